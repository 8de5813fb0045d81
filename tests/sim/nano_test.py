"""--client nano: it shows every value on every link, at about the full client's cost."""

import re
import unittest

from tests.sim.command import row, rows, run

LABELS = "--workload labels --clients 20 --items 30 "


def link_names():
    return re.search("one of (.*), not", run("--link ?").stderr)[1].split(", ")


class Nano(unittest.TestCase):
    def assert_current(self, runs):
        for each in runs:
            with self.subTest(link=each["link"], loss=each["loss"]):
                self.assertGreater(each["changes_seen"], 0)
                self.assertEqual((each["stale_answers"], each["behind_at_end"]), (0, 0))

    def test_no_label_is_stale_or_behind_on_any_link(self):
        links = link_names()
        self.assertIn("lora-sf12", links)
        options = f"{LABELS} --client nano --update-interval 5000 --link {','.join(links)}"
        self.assert_current(rows(options + " --publish --loss 0,0.2"))
        self.assert_current(rows(options + " --publish --loss 0.2 --fade 900"))
        self.assert_current(rows(options + " --loss 0.2"))

    def test_it_needs_no_uplink(self):
        runs = rows(LABELS + "--client nano --link lora-sf9,802.15.4 --no-uplink --loss 0.2")
        self.assert_current(runs)
        self.assertEqual([each["uplink_requests"] for each in runs], [0, 0])

    def test_it_sends_statuses_under_the_seal(self):
        for link in ("lora-sf9", "802.15.4"):
            result = row(LABELS + f"--client nano --link {link} --publish --seal --status 43200 "
                         "--loss 0.1")
            self.assert_current([result])
            self.assertGreater(result["receipts_within_hour"], 0.97)

    def test_it_costs_about_what_the_full_client_does(self):
        for faults in ("--loss 0", "--loss 0.2", "--loss 0.2 --fade 900"):
            full, nano = rows("--workload labels --clients 1000 --items 200 --update-interval 173 "
                              f"--link lora-sf9 --publish --client full,nano {faults}")
            for figure in ("mean_lag_s", "mean_current_ua"):
                with self.subTest(faults=faults, figure=figure):
                    self.assertLess(nano[figure], 1.15 * full[figure])

    def test_a_value_that_it_cannot_hold_gives_no_figures(self):
        for link, size in ("plain", 256), ("lora-sf9", 120):
            with self.subTest(link=link):
                done = run(LABELS + f"--client nano --link {link} --item-size {size}")
                self.assertNotEqual(done.returncode, 0)
                self.assertIn("too large", done.stderr)
        self.assert_current(rows(LABELS + "--client nano --item-size 255"))

    def test_it_is_only_for_labels(self):
        for options in "--workload cao", "--workload labels --scheme poll":
            done = run(options + " --client nano")
            self.assertEqual(done.returncode, 2)
            self.assertIn("--client nano needs --workload labels", done.stderr)


if __name__ == "__main__":
    unittest.main()
