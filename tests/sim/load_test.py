"""What a replay says and does when its trace does not fit the link."""

import unittest

from tests.sim.command import row, rows, run

REPLAY = "--trace - --no-updates "


def trace(*reads):
    return "time,client,item,size\n" + "".join("%s,%s,%s,%s\n" % read for read in reads)


def warnings(options, text):
    return [line for line in run(REPLAY + options, stdin=text).stderr.splitlines()
            if "warning" in line]


class TooLarge(unittest.TestCase):
    FILM = trace((0, "ann", "film", 45000000), (100, "bob", "page", 2000))

    def test_the_librarys_limit(self):
        text = trace((0, "ann", "disk", 2**28), (100, "ann", "page", 2000))
        result = row(REPLAY + "--full-values", stdin=text)
        self.assertEqual((result["answered"], result["misses"], result["too_large"]), (2, 2, 1))
        self.assertEqual(result["mean_delay_s"], result["max_delay_s"])
        [warning] = warnings("", text)
        self.assertRegex(warning, r"256 MiB.*disk \(268 MB\).*--item-size")

    def test_only_a_lossy_link_has_a_limit(self):
        clean, lossy = rows(REPLAY + "--loss 0,0.1", stdin=self.FILM)
        self.assertEqual((clean["too_large"], lossy["too_large"]), (0, 1))
        self.assertGreater(clean["downlink_bytes"], 45000000)
        self.assertLess(lossy["downlink_bytes"], 100000)
        done = run(REPLAY + "--loss 0.1", stdin=self.FILM)
        self.assertRegex(done.stderr, r"--loss.*film \(45 MB\).*--item-size")
        self.assertIn("too large", done.stdout)

    def test_an_item_that_fits_once_may_not_fit_often(self):
        reads = [(1000 * i, f"c{i}", f"map{i}", 5000000) for i in range(20)]
        self.assertEqual(row(REPLAY + "--loss 0.1", stdin=trace(reads[0]))["too_large"], 0)
        self.assertEqual(row(REPLAY + "--loss 0.1", stdin=trace(*reads))["too_large"], 20)

    def test_the_users_limit(self):
        runs = rows(REPLAY + "--max-item-size 1999,2000", stdin=self.FILM)
        self.assertEqual([r["too_large"] for r in runs], [2, 1])

    def test_a_write_can_take_an_item_over_the_limit_and_back(self):
        text = ("time,op,item,size\n0,get,a,50\n100,set,a,999\n200,get,a,\n300,set,a,50\n"
                "400,get,a,\n")
        result = row("--trace - --max-item-size 100", stdin=text)
        self.assertEqual((result["answered"], result["too_large"]), (3, 1))


class Warnings(unittest.TestCase):
    def test_a_trace_that_fits_gets_none(self):
        self.assertEqual(warnings("", trace(*[(60 * i, "ann", i % 3, 900) for i in range(50)])), [])

    def test_an_item_that_holds_the_link(self):
        text = trace((0, "ann", "manual", 2500000), (5000, "ann", "page", 100))
        [warning] = warnings("--seed 1,2", text)
        self.assertRegex(warning, r"manual \(2.5 MB\) needs about 200 s.*--downlink-rate")
        self.assertEqual(warnings("--downlink-rate 1e6", text), [])

    def test_overload_counts_only_what_no_cache_can_answer(self):
        distinct = trace(*[(2 * i, f"c{i}", i, 100000) for i in range(91)])
        self.assertIn("364000 bit/s to a downlink of 100000", warnings("", distinct)[0])
        repeated = trace(*[(5 * i, f"c{i % 2}", "same", 100000) for i in range(91)])
        self.assertEqual(warnings("", repeated), [])

    def test_a_replay_that_falls_behind(self):
        burst = trace(*[(i / 10, "ann", i, 100) for i in range(21)])
        [warning] = warnings("--seed 1,2", burst)
        self.assertRegex(warning, "in 2 runs.*a trace of 2 s took 420 s.*--interval")
        self.assertEqual(warnings("--interval 0.1 --reports 1 --mtu 200", burst), [])

    def test_a_trace_without_times_cannot_fall_behind(self):
        self.assertEqual(warnings("", "".join(f"k{i}\n" for i in range(50))), [])

    def test_a_run_that_cannot_end_names_its_query(self):
        done = run(REPLAY + "--loss 0.9999", stdin=trace((0, "ann", "page", 9000)))
        self.assertEqual(done.returncode, 2)
        self.assertRegex(done.stderr, r"cannot end: a query for page \(9 kB\).*--loss")
