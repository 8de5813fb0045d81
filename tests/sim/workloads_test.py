"""The synthetic workloads, the faulty channel and the energy model."""

import unittest

from tests.sim.command import row, rows, run

SMALL = "--workload cao --clients 20 --duration 4000 "


class Workloads(unittest.TestCase):
    def test_cao_hit_ratios_match_an_independent_model(self):
        for options, expected in [("1 --cache-items 500 --scheme uir,ts", [0.565, 0.077]),
                                  ("1 --cache-items 20 --scheme uir", [0.348]),
                                  ("10 --cache-items 100 --scheme uir,ts", [0.753, 0.394])]:
            runs = rows("--workload cao --warm-up 30000 --duration 8000 "
                        f"--update-interval {options}")
            for result, ratio in zip(runs, expected, strict=True):
                self.assertAlmostEqual(result["hit_ratio"], ratio, delta=0.05)

    def test_every_scheme_gets_the_same_queries_and_answers_all(self):
        for workload in "cao", "yin", "wu":
            runs = rows(f"--workload {workload} --clients 4 --duration 4000 --disconnect 0.1 "
                        "--scheme ts,noprefetch,uir --loss 0,0.1")
            self.assertEqual(len({r[key] for r in runs for key in ("queries", "answered")}), 1)

    def test_rates_are_as_set(self):
        result = row(SMALL + "--query-interval 40 --update-interval 4")
        self.assertAlmostEqual(result["queries"], 20 * 4000 / 40, delta=150)
        self.assertAlmostEqual(result["updates"], 4000 / 4, delta=110)

    def test_a_hit_waits_half_the_gap_between_reports(self):
        ts, uir = rows("--workload wu --no-updates --disconnect 0 --reports 5 --duration 20000 "
                       "--scheme ts,uir")
        self.assertEqual((ts["misses"], uir["misses"]), (0, 0))
        self.assertAlmostEqual(ts["mean_delay_s"], 10, delta=0.5)
        self.assertAlmostEqual(uir["mean_delay_s"], 2, delta=0.1)
        self.assertAlmostEqual(uir["p99_delay_s"], 3.96, delta=0.05)
        self.assertAlmostEqual(uir["stretch"], uir["mean_delay_s"] / (256 * 8 / 100000), places=3)
        self.assertAlmostEqual(uir["queries"] / uir["query_batches"], 20, delta=0.5)

    def test_drift_costs_hits(self):
        still, drifting = rows("--workload yin --clients 10 --duration 20000 --drift 0,1")
        self.assertGreater(still["hit_ratio"], drifting["hit_ratio"] + 0.1)

    def test_only_drop_loses_the_cache(self):
        drop, check, catchup = rows("--workload wu --duration 20000 --disconnect 0.1 "
                                    "--disconnect-time 400 --reconnect drop,check,catchup")
        self.assertGreater(drop["cache_flushes"], 10)
        self.assertLess(drop["hit_ratio"], 0.2)
        self.assertGreater(min(check["hit_ratio"], catchup["hit_ratio"]), 0.95)
        self.assertLess(catchup["uplink_bytes"], check["uplink_bytes"] / 10)

    def test_priority_shortens_misses(self):
        self.assertLess(row(SMALL + "--priority")["mean_delay_s"], row(SMALL)["mean_delay_s"] / 2)

    def test_listening_less_wakes_less(self):
        always, irs, on_demand = rows(SMALL + "--listen always,irs,on-demand")
        self.assertGreater(always["wakeups"], 2 * irs["wakeups"])
        self.assertGreater(irs["wakeups"], on_demand["wakeups"])

    def test_a_storm_is_answered(self):
        result = row("--workload cao --clients 500 --query-interval 1e6 --storm 1000 --warm-up 100 "
                     "--duration 20")
        self.assertEqual((result["crowd"], result["queries"], result["answered"]), (500, 500, 500))

    def test_an_overloaded_cell_stops_and_says_so(self):
        overloaded = "--workload cao --clients 20 --query-interval 1 --duration 100 "
        stopped, drained = rows(overloaded + "--drain 10,1e6")
        self.assertEqual((stopped["queries"], stopped["measured_s"]), (drained["answered"], 110))
        self.assertLess(stopped["answered"], stopped["queries"])
        self.assertIn("still open", run(overloaded + "--drain 10").stderr)

    def test_push_waits_half_a_cycle(self):
        result = row(SMALL + "--items 200 --scheme push --warm-up 0")
        self.assertAlmostEqual(result["mean_delay_s"], 200 * 0.8 / 2, delta=6)
        self.assertEqual((result["hits"], result["uplink_bytes"]), (0, 0))
        self.assertEqual(result["rx_bytes"], result["queries"] * 10000)

    def test_a_sleep_that_came_to_nothing_holds_up_no_query(self):
        result = row("--workload wu --scheme push --duration 5000")
        self.assertAlmostEqual(result["mean_delay_s"], 100000 * 256 * 8 / 100000 / 2, delta=50)


class Faults(unittest.TestCase):
    BUSY = SMALL + "--update-interval 0.5 --item-size 300 --mtu 100 --disconnect 0.1 "

    def test_faults_cost_time_but_no_answer(self):
        for extra in "", "--full-values --priority ":
            runs = rows(self.BUSY + extra +
                        "--loss 0,0.1 --duplicate 0.2 --reorder 0,0.1 --corrupt 0,0.1")
            for result in runs:
                self.assertEqual(result["answered"], result["queries"])
            for result in runs[1:]:
                self.assertGreater(result["mean_delay_s"], runs[0]["mean_delay_s"])

    def test_the_oracle_fails_a_broken_client(self):
        self.assertEqual(run(self.BUSY + "--ignore-invalidations").returncode, 1)


class Energy(unittest.TestCase):
    def test_each_cost_adds_up(self):
        free = SMALL + "--warm-up 0 --rx-power 0 "
        sending = row(free)
        self.assertAlmostEqual(sending["energy_j"], 0.5 * sending["uplink_bytes"] * 8 / 14400, 5)
        fixed = row(free + "--tx-power 0 --wake-energy 1 --uplink-energy 1000")
        self.assertEqual(fixed["energy_j"], fixed["wakeups"] + 1000 * fixed["uplink_requests"])

    def test_the_receiver_is_on_for_little_more_than_it_hears(self):
        result = row(SMALL + "--tx-power 0")
        heard_j = 0.2 * result["rx_bytes"] * 8 / 100000
        self.assertTrue(heard_j < result["energy_j"] < heard_j * 1.1)

    def test_a_battery_run_ends_flat(self):
        [steady] = rows("--workload wu --disconnect 0 --no-updates --duration 20000")
        small, large = rows("--workload wu --disconnect 0 --no-updates --battery 1,2 "
                            "--gauge-step 5% --gauge-noise 2%")
        self.assertIsNone(steady["battery_life_s"])
        for result in small, large:
            self.assertEqual(result["energy_j"], result["battery"])
            self.assertAlmostEqual(result["battery"] / result["battery_life_s"] /
                                   (steady["energy_j"] / 20000), 1, delta=0.05)
