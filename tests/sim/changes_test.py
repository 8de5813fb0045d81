"""Planning: labels that follow a table of changes."""

import os
import subprocess
import unittest

from tests.sim.command import row, rows, run, scratch

LABELS = "--workload labels --publish --clients 10 --changes - "
DAY = 86400


def table(changes):
    return "time,item\n" + "".join(f"{time},{key}\n" for time, key in changes)


class Table(unittest.TestCase):
    def test_each_row_is_one_change(self):
        export = ("Time,SKU,Price\n2024-03-04 06:00:00,100001,1.99\n2024-03-04 09:00:00,0042,2.50\n"
                  "2024-03-05 07:00:00,100001,1.49\n2024-03-04 12:00:00,milk,0.99\n")
        for result in rows(LABELS + "--link lora-sf9 --scheme watch,poll,uir", stdin=export):
            self.assertEqual([result[name] for name in ("updates", "items", "changes_due",
                                                        "changes_seen", "measured_s")],
                             [4, 3, 40, 40, 2 * DAY])
        self.assertIn("4 changes to 3 items", run(LABELS, stdin=export).stderr)

    def test_keys_that_change_once_raise_no_doubt(self):
        done = run(LABELS, stdin="time,sku,price\n1,7,1.5\n2,8,1.5\n3,9,2.5\n4,10,1.5\n")
        self.assertEqual((done.returncode, done.stderr.count("warning")), (0, 0), done.stderr)

    def test_other_columns_lose_no_row_without_a_word(self):
        export = "time,item,action,size\n1,7,promotion,XL\n2,8,update,M\n3,9,delete,0.5 l\n"
        for columns in "", "--columns item=2,time=1":
            self.assertEqual(row(LABELS + columns, stdin=export)["updates"], 3)
        self.assertIn("2 changes to 2 items, over 1 s; 1 line passed over",
                      run(LABELS + "--columns op=action,size=none", stdin=export).stderr)

    def test_the_first_change_waits_half_an_interval(self):
        for result in rows(LABELS + "--link lora-sf9 --interval 300,3600", stdin=table([(0, 1)])):
            self.assertAlmostEqual(result["max_lag_s"], result["interval"] / 2, delta=1)

    def test_a_duration_cuts_the_table_and_further_items_never_change(self):
        result = row(LABELS + "--duration 1000 --items 5 --watch 5",
                     stdin=table([(0, 0), (999, 2), (1000, 1)]))
        self.assertEqual((result["updates"], result["changes_seen"], result["behind_at_end"]),
                         (2, 20, 0))

    def test_names_cost_more_air_than_numbers(self):
        numbers, names = (row(LABELS + "--link lora-sf9",
                              stdin=table((400 * i, f"{prefix}{i}") for i in range(200)))
                          for prefix in ("", "item-"))
        self.assertGreater(names["downlink_air_s"], 1.1 * numbers["downlink_air_s"])

    def test_mistakes_are_named(self):
        two = table([(0, 1), (5, 2)])
        path = scratch(self, "changes.csv")
        with open(path, "w") as file:
            file.write(two)
        for options, text, cause in [
                (LABELS, "item\n1\n2\n", "no column of times"),
                (LABELS, "", "empty"),
                (LABELS + "--items 1", two, "number of keys"),
                (LABELS + "--update-interval 5", two, "does not go with --changes"),
                (LABELS + "--battery 5", two, "does not go with --changes"),
                ("--workload cao --changes -", two, "needs --workload labels"),
                (f"--workload labels --changes {path} --capture {path}", "", "would overwrite")]:
            with self.subTest(cause):
                done = run(options, stdin=text)
                self.assertEqual((done.returncode, done.stdout), (2, ""))
                self.assertIn(cause, done.stderr)


class Planning(unittest.TestCase):
    def test_a_batch_lags_far_more_than_the_same_changes_spread_out(self):
        spread, batch = (row(LABELS + "--link lora-sf9 --watch 20",
                             stdin=table((step * i, i) for i in range(500))) for step in (172, 0))
        self.assertEqual(spread["changes_seen"], batch["changes_seen"])
        self.assertLess(spread["mean_lag_s"], 200)
        self.assertGreater(batch["mean_lag_s"], 1500)

    def test_one_command_compares_links_intervals_and_polling(self):
        done = run("--workload labels --publish --clients 40 --changes - "
                   "--link lora-sf7,lora-sf9 --interval 300,900 "
                   "--scheme watch,poll --battery-mah 600", stdin=table([(0, 1), (9000, 2)]))
        titles, *lines = done.stdout.splitlines()[2:]
        self.assertRegex(titles, "link +interval +scheme .* lag s +worst s .* air % .* years")
        self.assertEqual([line.split()[:3] for line in lines],
                         [[link, interval, scheme] for link in ("lora-sf7", "lora-sf9")
                          for interval in ("300", "900") for scheme in ("watch", "poll")])
        [warning] = [line for line in done.stderr.splitlines() if "warning" in line]
        self.assertRegex(warning, "one gateway may use 1% .--link lora-sf9. .--interval 300")

    def test_a_link_that_is_too_slow_is_named_before_any_run(self):
        """The run would take hours, so the warning can only have come first."""
        path = scratch(self, "changes.csv")
        with open(path, "w") as file:
            file.write(table((0, key) for key in range(3000)))
        options = (f"sim --workload labels --publish --changes {path} --link lora-sf9,lora-sf12 "
                   "--warm-up 9e8 --jobs 1")
        with subprocess.Popen([os.environ["MOBCACHE"], *options.split()], text=True,
                              stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            warning = next(line for line in process.stderr if "warning" in line)
            process.terminate()
        self.assertRegex(warning, "cannot carry these changes.*--link lora-sf12")

    def test_a_warm_up_that_is_too_short_is_named(self):
        changes = table((i, i) for i in range(100))
        self.assertNotIn("no value", run(LABELS + "--link lora-sf9", stdin=changes).stderr)
        self.assertIn("30 watches still had no value",
                      run(LABELS + "--link lora-sf9 --warm-up 0", stdin=changes).stderr)
