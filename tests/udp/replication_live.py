"""Backups, replicas and failovers: which of them start a new epoch, and which must not."""
from harness import Cell, Channel, wait_until
from servers import ITEMS, Redis, RedisTest, Sentinel


def replication_id(redis):
    return redis.info("replication")["master_replid"]


def free_the_backlog(redis):
    redis.call("CONFIG", "SET", "repl-backlog-ttl", "1")
    wait_until(lambda: redis.info("replication")["repl_backlog_active"] == "0")
    redis.call("CONFIG", "SET", "repl-backlog-ttl", "3600")


class WithoutSentinel(RedisTest):
    def test_a_backup_an_expired_backlog_and_a_first_replica_keep_the_caches(self):
        epoch = self.cell.stats()["epoch"]
        for event in (lambda: self.redis.call("--rdb", self.folder() / "backup.rdb"),
                      lambda: free_the_backlog(self.redis),
                      lambda: Redis(self).replicate(self.redis)):
            before = replication_id(self.redis)
            event()
            self.assertNotEqual(replication_id(self.redis), before)
            self.cell.set(1)
            self.assertEqual(self.cell.stats()["epoch"], epoch)
            self.assert_cache_kept()

    def test_a_cell_says_that_its_redis_has_become_a_replica(self):
        self.redis.replicate(Redis(self))
        self.cell.await_event("lost")
        newcomer = Cell(self, Channel(self), *self.redis.options, first_event="lost")
        self.assertIn("this Redis is a replica", newcomer.first_event)
        self.assertRegex(self.cell.command("set 1 lost"), "^error: ")
        self.client.ask(1)
        self.client.assert_silent()

    def assert_new_epoch_after_failing_back(self, then):
        """The same process is master again, but has lost a write, and no script saw it go."""
        other = Redis(self)
        other.replicate(self.redis)
        other.call("REPLICAOF", "NO", "ONE")
        saved = self.oracle.allowed[1][-1]
        self.cell.set(1)
        self.client.get(1)
        epoch = self.cell.stats()["epoch"]
        self.redis.lock_out(self.cell)
        self.redis.replicate(other)
        self.redis.call("REPLICAOF", "NO", "ONE")
        then()
        self.oracle.wrote(1, saved)
        position = self.redis.set(2)
        self.assertGreater(position["epoch"], epoch)
        self.redis.let_in()
        self.cell.await_position(position)
        self.assertEqual(self.client.get(*ITEMS), set())

    def test_failing_back_is_a_new_epoch_even_after_the_backlog_has_expired(self):
        self.assert_new_epoch_after_failing_back(lambda: free_the_backlog(self.redis))

    def test_failing_back_is_a_new_epoch_even_after_the_statistics_were_reset(self):
        self.assert_new_epoch_after_failing_back(lambda: self.redis.call("CONFIG", "RESETSTAT"))

    def test_a_new_epoch_is_higher_even_if_the_clock_is_behind(self):
        ahead = self.cell.stats()["epoch"] + 3600
        self.redis.call("HSET", "mobcache:items", "epoch", str(ahead))
        self.cell.await_count("epoch", ahead)
        self.client.get(1)
        self.redis.call("FLUSHALL")
        self.oracle.lose_everything()
        self.cell.await_count("epoch", ahead + 1)
        self.cell.set(1)
        self.client.get(*ITEMS)


class Failover(RedisTest):
    def store_options(self):
        self.replica = Redis(self)
        self.replica.replicate(self.redis)
        self.sentinel = Sentinel(self, self.redis)
        wait_until(lambda: "ok" in self.sentinel.call("SENTINEL", "REPLICAS", "shop"))
        return self.sentinel.options

    def write_what_the_replica_never_gets(self):
        wait_until(lambda: self.replica.call("HGET", "mobcache:items", "stamp") == ["8"])
        self.redis.call("ACL", "SETUSER", "default", "-psync", "-sync", "-slaveof", "-replicaof")
        self.redis.call("CLIENT", "KILL", "TYPE", "replica")
        replicated = self.oracle.allowed[1][-1]
        self.cell.set(1)
        self.client.get(1)
        self.oracle.wrote(1, replicated)
        self.epoch = self.cell.stats()["epoch"]

    def assert_served_from_the_replica(self):
        self.cell.await_count("epoch", self.epoch + 1)
        self.cell.await_position(self.replica.set(2))
        self.assertEqual(self.client.get(*ITEMS), set())
        self.cell.set(3)
        self.assertEqual(self.replica.script("get", "3")[2:], self.oracle.allowed[3][0].split())

    def test_a_cell_follows_when_the_master_dies(self):
        self.write_what_the_replica_never_gets()
        self.redis.process.kill()
        self.cell.await_event("lost")
        self.sentinel.call("SENTINEL", "SET", "shop", "down-after-milliseconds", "1500",
                           "failover-timeout", "5000")
        self.assert_served_from_the_replica()

    def test_a_cell_leaves_a_replaced_master_that_still_answers(self):
        self.write_what_the_replica_never_gets()
        wait_until(lambda: self.sentinel.call("SENTINEL", "FAILOVER", "shop") == ["OK"])
        self.assert_served_from_the_replica()
        self.assertEqual(self.redis.info("replication")["role"], "master")


class ThreeSentinels(RedisTest):
    def store_options(self):
        """The first is out of date: it names another Redis."""
        self.sentinels = [Sentinel(self, master) for master in (Redis(self), *[self.redis] * 2)]
        return [option for sentinel in self.sentinels for option in sentinel.options]

    def test_a_master_counts_only_while_a_majority_name_it(self):
        self.assertEqual(self.redis.call("HGET", "mobcache:items", "stamp"), ["8"])
        self.sentinels[2].process.stop()
        self.cell.await_event("no majority of the Sentinels")
        self.assertRegex(self.cell.command("set 1 lost"), "^error: ")
        self.client.ask(1)
        self.client.assert_silent()
        self.sentinels[2].process.resume()
        self.client.answers()
        self.assert_cache_kept()
