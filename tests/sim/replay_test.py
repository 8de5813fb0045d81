"""Trace replay, against known miss counts and traces small enough to work out."""

import unittest

from tests.sim.command import data, row, rows, run


class RealTraces(unittest.TestCase):
    BU = "--scheme uir --item-size 1024 --trace"

    def test_browsing_has_the_models_misses(self):
        runs = rows("--no-updates --cache-items 20,100 " + self.BU, data("bu-small.csv"))
        self.assertEqual([(r["queries"], r["answered"], r["misses"]) for r in runs],
                         [(118609, 118609, 30998), (118609, 118609, 23761)])

    def test_browsing_with_updates_and_loss(self):
        result = row("--loss 0.2 --cache-items 100 " + self.BU, data("bu-small.csv"))
        self.assertEqual((result["answered"], result["stale_answers"]), (118609, 0))
        self.assertGreater(result["updates"], 0)

    def test_evictions_match_libcachesim(self):
        runs = rows("--no-updates --cache-items 100,1000,5000 --evict lru,sieve --trace",
                    data("cloudphysics-ids.txt"))
        self.assertEqual([r["misses"] for r in runs], [100215, 98130, 94823, 93975, 91527, 89798])

    def test_reads_and_writes(self):
        result = row("--trace", data("cloudphysics-rw.csv"))
        self.assertEqual((result["answered"], result["updates"], result["stale_answers"]),
                         (46974, 66898, 0))


class SmallTraces(unittest.TestCase):
    REWRITTEN = "time,op,item\n0,read,a\n100,read,a\n150,write,a\n200,read,a\n"

    def test_a_write_costs_a_miss(self):
        result = row("--trace -", stdin=self.REWRITTEN)
        self.assertEqual((result["hits"], result["misses"], result["updates"]), (1, 2, 1))

    def test_no_updates_drops_the_writes(self):
        self.assertEqual(row("--trace - --no-updates", stdin=self.REWRITTEN)["misses"], 1)

    def test_order_places_writes_that_have_no_times(self):
        trace = "op,item\nread,a\nread,a\nwrite,a\nread,a\nread,a\n"
        self.assertEqual(row("--trace -", stdin=trace)["misses"], 2)

    def test_a_deleted_item_is_answered_as_missing(self):
        trace = "time,op,item\n0,read,a\n100,delete,a\n200,read,a\n300,write,a\n400,read,a\n"
        self.assertEqual(row("--trace -", stdin=trace)["answered"], 3)

    def test_the_oracle_catches_a_client_that_ignores_invalidations(self):
        done = run("--trace - --ignore-invalidations", stdin=self.REWRITTEN)
        self.assertEqual((done.returncode, done.stderr.splitlines()[-1]),
                         (1, "mobcache: 1 answer was stale"))

    def test_duration_cuts_the_trace(self):
        self.assertEqual(row("--trace - --duration 120", stdin=self.REWRITTEN)["queries"], 2)

    def test_an_idle_client_switches_off(self):
        off, on = rows("--trace - --no-updates --idle-off 100,0", stdin="time,item\n0,a\n40000,a\n")
        self.assertAlmostEqual(on["wakeups"], 40000 / 4, delta=10)
        self.assertLess(off["wakeups"], 40)
        self.assertEqual((off["hits"], on["hits"]), (1, 1))

    def test_items_larger_than_the_cache_are_answered(self):
        trace = "time,item,size\n0,a,300000\n500,b,0\n600,b,50\n700,a,300000\n"
        for extra in "", " --full-values":
            result = row("--trace - --no-updates --cache-bytes 1000" + extra, stdin=trace)
            self.assertEqual((result["answered"], result["hits"]), (4, 1))

    def test_sleeps_delay_a_trace(self):
        steady, sleepy = rows("--trace - --disconnect 0,1 --disconnect-time 1000",
                              stdin="1\n" * 101)
        self.assertEqual(sleepy["answered"], 101)
        self.assertAlmostEqual(sleepy["measured_s"] - steady["measured_s"], 100000, delta=30000)
