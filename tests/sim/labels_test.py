"""The labels workload: watches, publishing, and the polling that they are compared with."""

import unittest

from tests.sim.command import row, rows, run

SHOP = ("--workload labels --clients 1000 --items 200 --item-size 8 --update-interval 173 "
        "--link lora-sf9 --interval 300 --warm-up 21600 --duration 21600 ")
SMALL = "--workload labels --clients 20 --items 30 --interval 60 --update-interval 50 "
SMALL += "--warm-up 600 --duration 12000 "


class Labels(unittest.TestCase):
    def assertCaughtUp(self, result):
        self.assertGreater(result["changes_due"], 0)
        self.assertEqual((result["changes_seen"], result["behind_at_end"], result["stale_answers"]),
                         (result["changes_due"], 0, 0))


class Figures(Labels):
    def test_a_fleet_server_is_charged_for_the_bytes_of_small_values(self):
        options = SMALL + "--link lora-sf7 --publish --item-size 16 "
        self.assertEqual(row(options), row(options + "--full-values"))

    def test_every_scheme_gets_the_same_changes(self):
        results = rows(SMALL + "--loss 0.1 --scheme watch,poll,uir,push")
        self.assertEqual(len({(r["changes_due"], r["measured_s"]) for r in results}), 1)
        for result in results:
            self.assertCaughtUp(result)

    def test_changes_are_summed_over_their_watchers(self):
        result = row(SMALL + "--watch 30")
        self.assertEqual(result["changes_due"], 20 * result["updates"])

    def test_a_label_that_misses_changes_is_counted(self):
        done = run(SMALL + "--ignore-invalidations")
        self.assertIn("60 watches lacked their last value", done.stderr)
        result = row(SMALL + "--ignore-invalidations")
        self.assertEqual((result["behind_at_end"], result["changes_seen"]), (60, 0))

    def test_other_workloads_have_no_such_figures(self):
        result = row("--workload cao --clients 1 --duration 100")
        for name in "changes_due", "changes_seen", "mean_lag_s", "p99_lag_s", "behind_at_end":
            self.assertIsNone(result[name])

    def test_labels_outlast_every_fault(self):
        for result in rows(SMALL + "--loss 0.2 --duplicate 0.1 --reorder 0.1 --corrupt 0.05 "
                           "--disconnect 0.05 --disconnect-time 900 --clock-error 5000 "
                           "--outage-at 3000 --outage-time 2000 --collisions yes "
                           "--item-size 8,3000 --cycle 0,0.1 --scheme watch,poll"):
            self.assertCaughtUp(result)

    def test_lags_spread_evenly_over_the_interval(self):
        result = row(SMALL + "--scheme poll")
        self.assertAlmostEqual(result["p99_lag_s"], 0.99 * 60, delta=1)
        self.assertTrue(result["p99_lag_s"] < result["max_lag_s"] < 60.1, result["max_lag_s"])

    def test_a_fade_cuts_both_directions_at_once_and_for_long(self):
        for scheme in "poll", "watch":
            spread, faded = rows(SMALL + f"--scheme {scheme} --loss 0.2 --fade 0,1500")
            self.assertCaughtUp(faded)
            self.assertGreater(faded["p99_lag_s"], max(1500, 2 * spread["p99_lag_s"]))
        polled = row("--workload labels --clients 20 --interval 60 --duration 12000 --no-updates "
                     "--scheme poll --loss 0.2 --fade 1500")
        self.assertLess(polled["downlink_bytes"] / 2, 0.9 * 20 * 200)  # of 200 check-ins each
        self.assertIn("--fade needs --loss", run(SMALL + "--fade 10").stderr)

    def test_years_follow_from_the_mean_current(self):
        asleep = SMALL + "--rx-power 33e-6 --sleep-power 33e-6 --tx-power 0 "
        self.assertAlmostEqual(row(asleep + "--battery-mah 876.6")["life_years"], 10)
        self.assertIsNone(row(asleep)["life_years"])

    def test_columns_that_are_newer_than_1_1_come_last(self):
        names = run(SMALL + "--format csv").stdout.splitlines()[0].split(",")
        self.assertEqual(names.index("item_bytes"), 116)
        self.assertEqual(names, list(row(SMALL)))

    def test_a_battery_ends_the_run(self):
        for result in rows("--workload labels --clients 3 --watch 40 --battery 0.5 "
                           "--scheme watch,poll"):
            self.assertAlmostEqual(result["energy_j"], 1.5)
            self.assertIsNone(result["behind_at_end"])


class Polling(Labels):
    def test_a_check_in_costs_its_two_frames_and_no_more(self):
        result = row("--workload labels --link lora-sf9 --clients 1 --no-updates --scheme poll "
                     "--sleep-power 0 --duration 30000")
        self.assertEqual((result["uplink_bytes"], result["downlink_bytes"]), (100 * 8, 100 * 2))
        coulombs = 0.123904 * 46.5e-3 + 0.103424 * 6.1e-3 + 20e-6  # with the TCXO and a wake-up
        self.assertAlmostEqual(result["energy_j"], 100 * 3.3 * coulombs)

    def test_its_lag_is_half_an_interval_even_with_loss(self):
        clear, lossy = rows(SMALL + "--scheme poll --loss 0,0.2")
        self.assertAlmostEqual(clear["mean_lag_s"], 30, delta=2)
        self.assertAlmostEqual(lossy["mean_lag_s"], 30, delta=2)
        self.assertAlmostEqual(lossy["uplink_requests"] / clear["uplink_requests"], 1 / 0.8**2,
                               delta=0.05)

    def test_it_asks_again_only_for_missing_frames(self):
        clear, lossy = rows(SMALL + "--scheme poll --item-size 5000 --mtu 100 --loss 0,0.2")
        self.assertAlmostEqual(lossy["downlink_bytes"] / clear["downlink_bytes"], 1 / 0.8,
                               delta=0.05)

    def test_it_wins_where_frames_are_cheap_and_values_are_not_shared(self):
        poll, watch = rows("--workload labels --link 802.15.4 --clients 5 --items 1000 "
                           "--interval 40 --update-interval 10 --duration 10000 "
                           "--publish --scheme poll,watch")
        self.assertLess(poll["energy_j"], watch["energy_j"])


class Shop(Labels):
    def test_watches_beat_polling(self):
        poll = row(SHOP + "--scheme poll --collisions no")
        watch = row(SHOP + "--scheme watch --publish")
        self.assertCaughtUp(watch)
        self.assertLessEqual(watch["energy_j"], 0.45 * poll["energy_j"])
        self.assertLessEqual(watch["mean_lag_s"], 1.5 * poll["mean_lag_s"])
        self.assertLessEqual(watch["downlink_air_s"], 0.01 * watch["measured_s"])
        self.assertEqual(watch["uplink_requests"], 0)

    def test_every_label_catches_up_despite_loss_and_collisions(self):
        spread, faded = rows(SHOP + "--scheme watch --publish --loss 0.2 --fade 0,900")
        self.assertGreater(faded["uplink_collisions"], 0)
        self.assertCaughtUp(spread)
        self.assertCaughtUp(faded)

    def test_every_label_catches_up_with_no_uplink(self):
        result = row(SHOP + "--scheme watch --publish --loss 0.2 --no-uplink")
        self.assertEqual(result["uplink_requests"], 0)
        self.assertCaughtUp(result)
