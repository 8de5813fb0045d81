"""The commands on either store, and what a restart, a backup or an emptied store does."""
import re
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing

from harness import Client, wait_until
from names_live import FIRST, SECOND
from rig import PROGRAM, GatewayTest, downlink_frames
from servers import ROOT, Redis


class EitherStore:
    def watcher(self, key, first_reply):
        client = Client(self, self.channel)
        self.assertEqual(client.command(f"watch {key}"), f"{key} {first_reply}")
        return client

    def test_values_are_any_bytes_and_keys_keep_their_zeros(self):
        values = {"007": b"-5", "7": b"", "bytes": bytes(range(256)) * 400}
        self.do("set", "007", "-5")
        self.do("set", "7", "")
        self.do("set", "bytes", stdin=values["bytes"])
        self.assertEqual({key: self.get(key) for key in values}, values)
        self.do("del", "007")
        self.assertEqual([self.get(key) for key in ("007", "7", "never")], [None, b"", None])
        self.assertIn("standard input is empty", self.refusal("set", "7"))
        self.assertIn("--max-value-size", self.refusal("set", "7", "long", "--max-value-size", 3))

    def test_an_import_with_a_collision_changes_nothing(self):
        self.do("set", FIRST, "1")
        rows = f"a,1\n{SECOND},2\n".encode()
        self.assertIn("collides", self.refusal("import", "-", stdin=rows))
        self.assertIn("collides", self.refusal("get", SECOND))
        self.assertIsNone(self.get("a"))

    def test_20000_rows_are_published_and_the_same_again_sends_nothing(self):
        rows = [(f"{number:013}", f"{number % 997}.99") for number in range(20_000)]
        gateway = self.start("--publish", "--capture", self.capture, "--interval", "0.5",
                             "--reports", "1", "--window", "1", "--max-lag-ms", "5000")
        self.assertEqual(self.load(rows), b"20000 items, 20000 changed\n")
        sent = set()

        def has_sent_all():
            self.await_frames(2)
            sent.update(re.findall(r"\bid=(\d+) size=", self.dump()))
            return len(sent) == len(rows)
        wait_until(has_sent_all)
        self.assertNotIn("overloaded", gateway.log.read_text())
        wait_until(lambda: all(len(frame) < 60 for _, frame in downlink_frames(self.capture)[-4:]))

        before = len(self.dump().splitlines()) - 1
        self.assertEqual(self.load(rows), b"20000 items, 0 changed\n")
        self.await_frames(3)
        later = "\n".join(self.dump().splitlines()[before:])
        self.assertEqual(set(re.findall(r"stamp=(\d+)", later)), {"20000"})
        self.assertNotIn("size=", later)

    def test_a_restart_keeps_the_epoch_and_reports_just_what_was_missed(self):
        self.load([(1, "1.00"), (2, "2.00")])
        gateway = self.start()
        client = self.watcher(1, "is 1.00")
        self.assertEqual(client.command("get 2"), "2 miss 2.00")
        gateway.kill()
        self.do("set", 1, "0.50")
        self.assertEqual(self.start().epoch(), gateway.epoch())
        self.assertEqual(client.reply(), "1 is 0.50")
        self.assertEqual(client.command("get 2"), "2 hit 2.00")
        self.assertEqual([client.stats()[name] for name in ("gaps", "flushes")], [0, 0])

    def test_an_emptied_store_is_not_served_until_it_is_accepted(self):
        self.do("set", 1, "4.99")
        gateway = self.start()
        client = self.watcher(1, "is 4.99")
        gateway.stop()
        self.empty_the_store()
        self.do("set", 2, "a write that comes before the gateway looks")
        gateway.resume()
        gateway.await_log("came back empty")
        gateway.kill()
        self.start(first_words="came back empty")
        client.assert_silent()
        self.do("accept")
        self.assertEqual(client.reply(), "1 absent")


class Sqlite(EitherStore, GatewayTest):
    def empty_the_store(self):
        self.db.unlink()

    def test_writers_that_are_killed_lose_no_acknowledged_write_and_no_epoch(self):
        gateway = self.start()
        for number in range(20):
            self.do("set", "sure", number)
            with subprocess.Popen([PROGRAM, "set", *self.store, "unsure", str(number)]) as writer:
                try:
                    writer.wait(number / 1000)
                except subprocess.TimeoutExpired:
                    writer.kill()
            self.assertEqual(self.get("sure"), str(number).encode())
        epoch = int(re.search(r"epoch=(\d+)", gateway.log.read_text())[1])
        gateway.kill()
        self.assertEqual(self.start().epoch(), epoch)

    def test_a_restart_keeps_the_history_and_the_phase(self):
        options = "--interval", 1, "--reports", 1, "--publish", "--capture", self.capture
        self.load([(1, "1.00"), (2, "2.00")])
        gateway = self.start(*options)
        self.await_frames(1)
        self.do("set", 2, "0.50")
        wait_until(lambda: b"0.50".hex() in self.dump())
        gateway.kill()
        for offset in 0.3, 0.6:
            self.capture.unlink()
            time.sleep((offset - time.time()) % 1)
            gateway = self.start(*options)
            self.await_frames(3)
            gateway.kill()
            self.assertRegex(self.dump(), r"updated by 3: 2\n +complete after 2")
            self.assertNotIn("ITEM", self.dump())
            # Load can only make a report late, so the earliest one shows the phase.
            self.assertLess(min(at % 1 for at, _ in downlink_frames(self.capture)), 0.25)

    def check_restoring(self, restore):
        """The restored store reaches the old stamp again, by a write to another item."""
        self.do("set", 1, "old")
        gateway, backup = self.start(), self.folder()
        shutil.copytree(self.home, backup, dirs_exist_ok=True)
        self.do("set", 1, "lost")
        client = self.watcher(1, "is lost")
        gateway.kill()
        restore(backup)
        self.do("set", 2, "other")
        self.assertGreater(self.start().epoch(), gateway.epoch())
        self.assertEqual(client.reply(), "1 is old")

    def test_a_restored_file_starts_a_new_epoch(self):
        self.check_restoring(lambda backup: shutil.copy2(backup / self.db.name, self.db))

    def test_a_restored_folder_starts_a_new_epoch(self):
        def restore(backup):
            shutil.rmtree(self.home)
            shutil.copytree(backup, self.home)
        self.check_restoring(restore)

    def test_only_a_command_that_adds_something_makes_a_store(self):
        for words in ("del", 1), ("forget", 7), ("accept",):
            self.assertIn("no such store", self.refusal(*words))
        self.assertEqual(list(self.home.iterdir()), [])

    def test_a_file_that_is_no_store_is_named_and_left_alone(self):
        with closing(sqlite3.connect(self.db)) as other:
            other.execute("CREATE TABLE accounts (name)")
        for content, words in (self.db.read_bytes(), "not a store"), (b"text" * 99, "not a data"):
            self.db.write_bytes(content)
            self.assertIn(words, self.refusal("set", 1, "x"))
            self.assertEqual(self.db.read_bytes(), content)


class OnRedis(EitherStore, GatewayTest):
    def setUp(self):
        super().setUp()
        self.redis = Redis(self)
        self.store = *self.redis.options, "--state", self.home / "state"

    def empty_the_store(self):
        self.redis.call("FLUSHALL")

    def test_what_both_releases_stored_is_served_in_its_epoch(self):
        written = {1: "1_0_0", 2: "1_1_0", "sku/1/price": "1_1_0"}
        for key, release in written.items():
            position = self.redis.set(key, path=ROOT / f"tests/udp/store_{release}.lua")
        self.oracle.forget_old_values()
        stored = self.redis.call("HGETALL", "mobcache:items")
        self.assertEqual(self.start().epoch(), position["epoch"])
        Client(self, self.channel).get(*written)
        self.assertEqual(self.get("sku/1/price").decode(), self.oracle.allowed["sku/1/price"][0])
        self.assertCountEqual(self.redis.call("HGETALL", "mobcache:items"), stored)

    def test_a_full_redis_refuses_only_new_values(self):
        self.load([(key, "kept") for key in range(4)])
        self.redis.call("CONFIG", "SET", "maxmemory", "1")
        function = "FCALL", "mobcache", "0"
        self.assertEqual(self.redis.call(*function, "get", "1")[2:], ["kept"])
        self.assertEqual(self.redis.call(*function, "set", "1", "new")[0], "OOM")
        self.assertIn("OOM", self.refusal("set", 1, "new"))
        self.redis.call(*function, "del", "2")
        self.do("del", 3)
        self.assertEqual([self.get(key) for key in (1, 2, 3)], [b"kept", None, None])

    def test_a_new_master_that_lacks_replicas_is_explained(self):
        self.do("set", 1, "4.99")
        old_master = Redis(self)
        old_master.replicate(self.redis)
        old_master.call("REPLICAOF", "NO", "ONE")
        self.redis.replicate(old_master)
        self.redis.call("CONFIG", "SET", "min-replicas-to-write", "1")
        gateway = self.start(first_words="lost the store")
        self.redis.call("REPLICAOF", "NO", "ONE")
        gateway.await_log("attach a replica, or lower min-replicas-to-write")
        old_master.replicate(self.redis)
        gateway.await_log("serving")

    def test_the_manuals_rights_can_be_pasted_and_are_enough(self):
        page = (ROOT / "doc/reference/redis.md").read_text()
        line = re.search(r"^ACL SETUSER gateway .*", page, re.M)
        self.assertEqual(self.redis.call(stdin=line[0]), ["OK"])
        login = self.home / "login"
        login.write_text("gateway\nPASSWORD\n")
        self.store += "--redis-auth", login
        self.load([(1, "a"), ("name", "b")])
        self.do("del", 1)
        self.do("accept")
        self.start()
        self.watcher("name", "is b")
        self.assertEqual(self.redis.call("ACL", "LOG"), [])
