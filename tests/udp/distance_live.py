"""A Redis that is far away, or holds more than a cell can send."""
import re

from harness import Cell, Client, Process
from servers import ITEMS, DelayingProxy, RedisTest

MISSES = range(100, 164)


class ThroughAProxy(RedisTest):
    def store_options(self):
        self.proxy = DelayingProxy(self, self.redis)
        return self.proxy.options

    def test_a_huge_value_is_never_fetched(self):
        self.redis.call("-x", "FCALL", "mobcache", "0", "set", "20", stdin="x" * 20_000_000)
        self.redis.script("set", "21", "x" * 4097)
        self.oracle.wrote(22, "y" * 4096)
        self.redis.script("set", "22", "y" * 4096)
        self.cell.set(1)
        self.redis.call("CONFIG", "RESETSTAT")
        self.assertEqual(self.client.command("get 20"), "20 too-large")
        self.assertNotIn("cmdstat_hget", self.redis.info("commandstats"))
        self.assertEqual(self.client.command("get 21"), "21 too-large")
        self.client.get(22)
        self.assert_cache_kept()
        self.assertNotIn(b"xxxx", self.proxy.received)
        self.cell.set(20)
        self.client.get(20)

    def test_64_misses_at_100_ms_are_read_once_and_in_one_batch(self):
        self.cell.set(*MISSES)
        self.redis.call("CONFIG", "RESETSTAT")
        self.proxy.round_trip_s = 0.1
        self.proxy.sent.clear()
        self.assertEqual(self.client.get(*MISSES), set())
        batches = re.findall(rb"\n(\d+v(?: \d+v)*)\r", self.proxy.sent)
        self.assertEqual(len(batches[0].split()), len(MISSES))
        reads = int(re.match(r"calls=(\d+)", self.redis.info("commandstats")["cmdstat_hget"])[1])
        self.assertIn(reads, range(len(MISSES), 2 * len(MISSES)))

    def test_more_values_than_fit_one_reply_all_arrive(self):
        others = [Client(self, self.channel) for _ in range(2)]
        for item in range(100, 292):
            self.oracle.wrote(item, value := f"{item:04}" * 1024)
            position = self.cell.write(f"set {item} {value}")
        self.cell.await_position(position)
        self.proxy.round_trip_s = 0.1
        for i, client in enumerate([self.client, *others]):
            client.ask(*range(100 + 64 * i, 164 + 64 * i))
        for client in self.client, *others:
            client.answers()

    def test_an_item_that_changes_within_every_round_trip_is_still_answered(self):
        self.oracle.wrote(9, "busy")
        Process(self, *self.redis.command_line("-r", "10000", "-i", "0.01",
                                               "FCALL", "mobcache", "0", "set", "9", "busy"))
        self.cell.await_count("stamp", len(ITEMS) + 1)
        self.proxy.round_trip_s = 0.03
        for _ in range(6):
            self.client.get(9)
        self.assertEqual(self.cell.stats()["shed"], 0)

    def test_a_check_of_cached_items_waits_for_their_stamps_and_fetches_no_value(self):
        self.cell.kill()
        position = self.redis.set(1)
        self.proxy.round_trip_s = 0.1
        self.proxy.received.clear()
        Cell(self, self.channel, *self.proxy.options).await_position(position)
        self.assert_cache_kept()
        self.assertEqual(set(re.findall(rb"item (\d) write", self.proxy.received)), {b"1"})

    def test_a_cell_says_when_redis_is_too_far_and_recovers(self):
        self.proxy.round_trip_s = 0.15
        self.cell.await_warning("holds frames back")
        self.proxy.round_trip_s = 0.3
        self.cell.await_event("lost the store: its round trip is longer than --max-lag-ms")
        self.assertGreater(self.cell.stats()["round_trip_us"], 250_000)
        self.client.ask(1)
        self.client.assert_silent()
        self.proxy.round_trip_s = 0
        self.assertEqual(self.client.answers(), {1})

    def test_a_longer_lag_bears_a_longer_round_trip(self):
        self.cell.kill()
        self.redis.set(9)
        self.oracle.forget_old_values()
        self.proxy.round_trip_s = 0.3
        Cell(self, self.channel, *self.proxy.options, "--max-lag-ms", "1000")
        self.client.get(9)
