"""What each scheme is for, in short runs of the papers' workloads."""

import unittest

from tests.sim.command import data, row, rows, run

# A fifth of the clients, each five times as busy, in a world five times as fast.
BRISK = "--workload yin --clients 20 --query-interval 20 --update-interval 2 "
BATTERY = BRISK + "--battery 30 --warm-up 0 "


def product(result, wait):
    return result["energy_j"] * result[wait] / result["answered"]


class Published(unittest.TestCase):
    def test_vp_halves_uirs_energy_and_beats_no_prefetch_on_stretch(self):
        none, uir, vp = rows("--workload yin --update-interval 10 --np 50 "
                             "--scheme noprefetch,uir,vp")
        self.assertLessEqual(vp["energy_j"], uir["energy_j"] / 2)
        self.assertLess(vp["stretch"], none["stretch"])

    def test_par_halves_uirs_prefetches(self):
        uir, par = rows("--workload cao --update-interval 0.1 --cache-items 200 --delta 20 "
                        "--clients 20 --query-interval 20 --duration 4000 --scheme uir,par")
        self.assertLessEqual(par["prefetches"], uir["prefetches"] / 2)
        self.assertGreater(par["hit_ratio"], 0.8 * uir["hit_ratio"])

    def test_avp_t_lands_on_its_target_from_either_extreme(self):
        longest, shortest = (r["battery_life_s"] for r in rows(BATTERY + "--scheme vp --np 0,840"))
        self.assertGreater(longest, 1.2 * shortest)
        target = round((longest + shortest) / 2)
        aimed = BATTERY + f"--scheme avp-t --target-life {target} "
        for result in rows(aimed + "--np 0,840"):
            self.assertAlmostEqual(result["battery_life_s"] / target, 1, delta=0.01)
        poorly_gauged = row(aimed + "--gauge-step 0.05 --gauge-noise 0.03")
        self.assertAlmostEqual(poorly_gauged["battery_life_s"] / target, 1, delta=0.02)

    def test_avp_t_counts_its_target_from_the_end_of_the_warm_up(self):
        warmed = BATTERY.replace("--warm-up 0", "") + " --warm-up 5000 "
        longest, shortest = (r["battery_life_s"] for r in rows(warmed + "--scheme vp --np 0,840"))
        target = round((longest + shortest) / 2)
        result = row(warmed + f"--scheme avp-t --target-life {target}")
        self.assertAlmostEqual(result["battery_life_s"] / target, 1, delta=0.01)

    def test_avp_t_needs_a_target(self):
        done = run(BATTERY + "--scheme avp-t")
        self.assertEqual(done.returncode, 2)
        self.assertIn("--target-life", done.stderr)

    def test_avp_p_outlasts_uir_by_a_fifth(self):
        uir, vp, avp = (r["battery_life_s"] for r in rows(BATTERY + "--scheme uir,vp,avp-p"))
        self.assertGreaterEqual(avp, 1.2 * uir)
        self.assertGreater(avp, vp)

    def test_eviction_by_value_lowers_the_stretch_of_a_small_cache(self):
        for scheme in "uir", "par", "vp":
            lru, value = rows(BRISK + f"--duration 2000 --cache-bytes 30000 --scheme {scheme} "
                              "--evict lru,value")
            self.assertLess(value["stretch"], lru["stretch"], scheme)

    def test_each_combines_with_cmip_on_a_faulty_link(self):
        for result in rows("--workload cao --clients 20 --duration 3000 --loss 0.1 --item-size 500 "
                           "--disconnect 0.1 --cache-items 20 --predict cmip "
                           "--scheme par,vp,avp-p,auto"):
            self.assertEqual(result["answered"], result["queries"])
            self.assertGreater(result["prefetches"], 0)


class Auto(unittest.TestCase):
    def test_it_beats_the_published_schemes_on_yin(self):
        *others, auto = (product(r, "stretch") for r in
                         rows("--workload yin --warm-up 25000 --duration 5000 --np 200 "
                              "--scheme uir,vp,auto"))
        self.assertLess(auto, 0.75 * min(others))

    def test_it_beats_all_or_nothing_on_cao(self):
        *others, auto = (product(r, "mean_delay_s") for r in
                         rows("--workload cao --clients 20 --query-interval 20 --update-interval 2 "
                              "--duration 6000 --scheme noprefetch,uir,auto"))
        self.assertLess(auto, 0.95 * min(others))

    def test_it_is_no_worse_than_uir_on_a_real_trace(self):
        uir, auto = rows("--scheme uir,auto --trace", data("bu-small.csv"))
        self.assertLess(product(auto, "mean_delay_s"), 1.02 * product(uir, "mean_delay_s"))
