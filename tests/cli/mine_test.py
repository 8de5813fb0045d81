"""`mobcache mine`, as a user runs it."""
import csv
import io
import json
import os
import subprocess
import unittest

COMMAND = os.environ.get("MOBCACHE", "build/mobcache")
DATA = os.environ.get("MOBCACHE_DATA", "")

# Song and Cao's Tables 3 and 6.
TIMES = """0 20 140 280 420 500 600 820 920 1000 2100 2200 2300 2400 2500
    3000 3900 4000 4500 6000 6200 6400 7500 7600 7700 7800 7900 8000 8100 8200
    9300 9400 9500 9600 9700 9800 9900 10000 10800""".split()
ITEMS = """0 1 2 422 1 2 423 10369 10370 10371 0 1 2 422 1 2 1384 1390 1385
    0 1 2 0 1 2 422 1 2 1384 1385 0 1 2 422 1 2 1384 9800 8744""".split()
SAMPLE = "time,item\n" + "".join(f"{t},{i}\n" for t, i in zip(TIMES, ITEMS))
TABLE_6 = """\
support  confidence  rule
      5      100.0%  => 0
      5      100.0%  => 1
      5      100.0%  => 2
      4       80.0%  => 422
      4       80.0%  0 => {1, 2, 422}
      4       80.0%  1 => {0, 2, 422}
      4       80.0%  2 => {0, 1, 422}
      4      100.0%  422 => {0, 1, 2}
      3      100.0%  1384 => {0, 1, 2, 422}
9 rules from 5 sessions
"""
COUNTS = {
    "retail.dat": {882: 159, 45: 19242, 89: 7589},
    "mushroom.dat": {3250: 565, 1625: 53583, 813: 574431},
    "chess.dat": {2557: 8227, 1918: 254944, 1598: 1272932},
}


def run(arguments, text=""):
    if isinstance(arguments, str):
        arguments = arguments.split()
    return subprocess.run([COMMAND, "mine", *arguments], input=text,
                          capture_output=True, text=True, timeout=120)


class MineTest(unittest.TestCase):
    def output(self, arguments, text=""):
        result = run(arguments, text)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout

    def parsed(self, arguments, text):
        return json.loads(self.output(arguments + " --format json", text))

    def rows(self, arguments, text):
        output = self.output(arguments + " --format csv", text)
        return list(csv.DictReader(io.StringIO(output)))

    def test_sample_gives_table_6(self):
        for thresholds in ("", "--minsup 60% --minconf 80%", "--min-count 3"):
            self.assertEqual(self.output("--trace - " + thresholds, SAMPLE),
                             TABLE_6)

    def test_sample_has_31_itemsets(self):
        self.assertEqual(self.output("--trace - --count-itemsets", SAMPLE),
                         "31\n")
        listing = "--trace - --itemsets"
        found = {frozenset(each["items"]): each["support"]
                 for each in self.parsed(listing, SAMPLE)["itemsets"]}
        self.assertEqual(len(found), 31)
        self.assertEqual(found[frozenset(["2", "422"])], 4)
        self.assertEqual(len(self.rows(listing, SAMPLE)), 5 * 2 ** 4)
        self.assertIn("31 itemsets from 5", self.output(listing, SAMPLE))

    def test_csv_and_json_carry_the_same_rules(self):
        rules = self.parsed("--trace -", SAMPLE)["rules"]
        self.assertEqual(rules[4], {
            "kind": "on_miss", "item": "0", "prefetch": ["1", "2", "422"],
            "support": 4, "out_of": 5, "confidence": 0.8})
        self.assertEqual(self.rows("--trace -", SAMPLE), [
            {key: str(value) for key, value in dict(r, prefetch=item).items()}
            for r in rules for item in r["prefetch"] or [""]])

    def test_thresholds_are_exact(self):
        text = "1 2\n" * 7 + "1 3\n" * 18
        for minsup, count in (("28%", 5), ("28.0001%", 3), ("0", 5)):
            self.assertEqual(self.output(
                f"--transactions - --count-itemsets --minsup {minsup}", text),
                f"{count}\n")

    def test_sessions_are_per_client_and_of_reads(self):
        text = ("time,client,item,op\n0,ann,a,read\n1,bob,b,read\n"
                "500,ann,w,write\n1000,ann,c,read\n1001.5,bob,d,read\n")
        for options, sessions, items in (
                ("", 3, "abcd"), ("--client ann", 1, "ac"),
                ("--gap 999", 4, "abcd"), ("--sessions 2", 2, "bd")):
            found = self.parsed(
                "--trace - --itemsets --min-count 1 " + options, text)
            named = {i for each in found["itemsets"] for i in each["items"]}
            self.assertEqual((found["sessions"], named),
                             (sessions, set(items)), options)

    def test_one_long_session(self):
        text = "time,item\n" + "".join(f"{i},{i}\n" for i in range(2000))
        table = self.output("--trace -", text)
        self.assertEqual(table.count("and 1979 more}"), 2000)
        self.assertTrue(table.endswith("4000 rules from 1 session\n"))
        count = run("--trace - --count-itemsets", text)
        self.assertEqual((count.returncode, count.stdout), (1, ""))
        self.assertIn("2^64", count.stderr)

    def test_a_search_that_is_cut_short_says_so(self):
        rules = run("--trace - --budget 1 --format json", SAMPLE)
        self.assertFalse(json.loads(rules.stdout)["exact"])
        self.assertIn("cut short", rules.stderr)
        count = run("--trace - --budget 1 --count-itemsets", SAMPLE)
        self.assertEqual((count.returncode, count.stdout), (1, ""))

    def test_an_empty_result_names_a_threshold_that_gives_one(self):
        text = "a b\na c\nd e\n"
        for options, advice, better in (
                ("--minsup 90%", "lower --minsup to 66.6%", "--minsup 66.6% --itemsets"),
                ("--min-count 3 --itemsets", "lower --min-count to 2", "--min-count 2 --itemsets"),
                ("", "lower --minconf to 66.6%", "--minconf 66.6%")):
            result = run("--transactions - " + options, text)
            self.assertEqual(result.returncode, 0)
            self.assertIn(advice, result.stderr)
            result = run("--transactions - " + better, text)
            self.assertRegex(result.stdout, "1 (rule|itemset) from 3")
            self.assertNotIn("lower", result.stderr)

    def test_baskets_given_as_a_trace_point_to_transactions(self):
        for text in "4 5 6\n4\n5 6 7 8\n", "tea jam\ntea\njam rye tea\n", "tea,jam\njam,rye\n":
            self.assertIn("--transactions", run("--trace -", text).stderr)

    def test_it_says_what_it_read(self):
        self.assertEqual(run("--trace -", SAMPLE).stderr.splitlines(), [
            "mobcache: read standard input as csv: item=item time=time",
            "mobcache: 39 accesses (0 writes), 1 client, 13 items, over 3 h"])
        self.assertIn("2 transactions, 3 items", run("--transactions -", "1 2\n1 3\n").stderr)

    def test_keys_stay_text(self):
        keys = ["=1+1", 'a "b", c\\', "\x1b[2J", "caf\u00e9"]
        text = io.StringIO()
        csv.writer(text).writerows([("time", "item"), *enumerate(keys)])
        text = text.getvalue()
        rules = self.parsed("--trace -", text)["rules"]
        self.assertEqual([rule["item"] for rule in rules], keys * 2)
        cells = [row["item"] for row in self.rows("--trace -", text)]
        self.assertEqual(cells[:2], ["'=1+1", keys[1]])
        for listing in ("--trace -", "--trace - --itemsets"):
            self.assertNotIn("\x1b", self.output(listing, text))

    def test_mistakes_get_one_line_and_status_2(self):
        for arguments, cause in (
                ("", "--trace"),
                ("--trace - --transactions -", "either"),
                ("--trace - --minsup 60", "--minsup"),
                ("--trace - --minconf -1%", "--minconf"),
                ("--trace - --min-count 0", "--min-count"),
                ("--trace - --min-count 2 --minsup 5%", "not both"),
                ("--trace - --itemsets --count-itemsets", "not both"),
                ("--trace - --format xml", "--format"),
                ("--trace - --client nobody", "nobody"),
                ("--transactions - --gap 5", "--gap"),
                ("--transactions no-such-file", "no-such-file"),
                ("--frobnicate", "--frobnicate")):
            result = run(arguments, SAMPLE)
            self.assertEqual((result.returncode, result.stdout), (2, ""))
            self.assertEqual(result.stderr.count("\n"), 1, result.stderr)
            self.assertIn(cause, result.stderr)

    @unittest.skipUnless(os.path.isdir(DATA), "DATA has no FIMI files, such as retail.dat")
    def test_fimi_counts(self):
        for name, counts in COUNTS.items():
            for least, count in counts.items():
                self.assertEqual(self.output([
                    "--transactions", os.path.join(DATA, name), "--min-count",
                    str(least), "--count-itemsets"]), f"{count}\n")


if __name__ == "__main__":
    unittest.main()
