"""The gateway's table of devices. A label's heartbeat is 12 hours, so none goes silent here."""
import json
import shutil
import sqlite3
import subprocess
import time

import mobcache as mc
from from_the_manual import aes
from harness import PATIENCE_S, Channel, wait_until
from rig import Broker, Gateway
from servers import Redis
from shelf import FleetTest, Label


class OnEitherStore:
    def start_label(self):
        self.do("set", "tea", "1.00")
        self.do("assign", 7, "tea")
        self.assertEqual(self.state(7), "silent")
        self.gateway, label = self.start(), Label(self, 7)
        self.await_state(7, "current")
        self.assertEqual(label.display, {mc.name_id("tea"): b"1.00"})
        return label

    def assert_state(self, state):
        self.assertEqual(self.state(7), state)
        self.assertEqual(json.loads(self.fetch("/devices.json"))[0]["state"], state)

    def test_each_kind_of_change_makes_a_label_behind_until_a_call_reaches_it(self):
        label = self.start_label()
        for words, key, value in [(("set", "tea", "2.00"), "tea", b"2.00"),
                                  (("del", "tea"), "tea", b""),
                                  (("assign", 7, "tea", "jam"), "jam", b"")]:
            label.is_mute, calls = True, self.metric("calls_total")
            self.do(*words)
            self.assert_state("behind")
            wait_until(lambda: self.metric("calls_total") > calls)
            self.assert_state("behind")
            label.is_mute = False
            self.await_state(7, "current")
            self.assertEqual(label.display[mc.name_id(key)], value)

    def test_a_price_that_comes_back_is_not_taken_for_shown(self):
        label = self.start_label()
        label.is_mute = True
        self.do("set", "tea", "2.00")
        label.await_display("tea", b"2.00")
        label.stop()
        self.do("set", "tea", "1.00")
        for frame in label.sent:
            label.uplink.sendto(frame, label.gateway)
        self.channel.hear(3)
        self.assert_state("behind")

    def test_a_restart_keeps_the_table_and_sees_what_changed_meanwhile(self):
        self.start_label().stop()
        self.gateway.kill()
        self.gateway = self.start()
        self.do("set", "other", "3.00")
        self.assert_state("current")
        self.gateway.kill()
        self.do("del", "tea")
        self.start()
        self.assert_state("behind")

    def test_an_unassigned_label_is_listed_and_can_be_forgotten(self):
        self.start()
        label = Label(self, 2**64 - 1, data=b"\0\xff")
        self.await_state(2**64 - 1, "current")
        label.stop()
        row = self.devices()[2**64 - 1]
        self.assertEqual((row["keys"], row["data"], row["data_hex"], row["heartbeat_s"]),
                         ([], "0x00ff", "00ff", 43200))
        self.channel.hear(3)
        self.do("forget", 2**64 - 1)
        self.assertEqual(self.devices(), {})
        self.assertEqual(self.fetch("/devices.json"), "[]\n")

    def test_the_table_has_a_limit(self):
        self.do("assign", 0)
        self.fill_table(99_999)
        self.assertIn("is full", self.refusal("assign", 100_000, "tea"))
        self.assertIsNone(self.get("device/100000"))
        self.do("assign", 5, "tea")
        self.do("forget", 5)
        self.do("assign", 100_000, "tea")


class OnSqlite(OnEitherStore, FleetTest):
    def fill_table(self, count):
        with sqlite3.connect(self.db) as db:
            db.executemany("INSERT INTO devices VALUES (?, ?)",
                           ((id, f"{0:020} {id} 0 0 0 0 0 ") for id in range(1, count + 1)))
        db.close()

    def test_a_restored_backup_proves_nothing(self):
        label = self.start_label()
        self.gateway.kill()
        shutil.copy(self.db, self.home / "backup")
        self.do("set", "tea", "2.00")
        self.gateway = self.start()
        label.await_display("tea", b"2.00")
        label.is_mute = True
        self.gateway.kill()
        shutil.copy(self.home / "backup", self.db)
        self.assertEqual(self.state(7), "behind")
        label.is_mute = False
        self.start()
        self.await_state(7, "current")
        self.assertEqual(label.display, {mc.name_id("tea"): b"1.00"})

    def test_a_status_from_a_clock_that_was_ahead_is_replaced(self):
        self.do("assign", 7)
        with sqlite3.connect(self.db) as db:
            db.execute("UPDATE devices SET line = ?", (f"{2**62:020} 7 60 0 0 0 0 ",))
        db.close()
        self.assertEqual(self.state(7), "silent")
        self.start()
        Label(self, 7)
        self.await_state(7, "current")

    def test_a_wait_for_the_store_does_not_keep_later_statuses_from_it(self):
        self.do("assign", 7)
        self.start()
        # A request ends any pause, so the gateway's next look at the table meets the lock.
        self.fetch("/metrics")
        db = sqlite3.connect(self.db)
        db.execute("BEGIN EXCLUSIVE")
        time.sleep(1)
        db.close()
        unlocked_at = time.monotonic()
        Label(self, 7)
        self.await_state(7, "current")
        # The pause that suits the largest table is 10 s.
        self.assertLess(time.monotonic() - unlocked_at, 8)

    def test_a_value_that_is_not_drawn_is_not_shown(self):
        label = self.start_label()
        label.draws, heard = False, self.metric("statuses_total")
        self.do("set", "tea", "2.00")
        label.await_display("tea", b"2.00")
        wait_until(lambda: self.metric("statuses_total") > heard)
        self.assert_state("behind")

    def test_one_sealed_device_cannot_speak_for_another(self):
        path = self.make_keys()
        keys = {words[0]: bytes.fromhex(words[1]) for line in path.read_text().splitlines()
                if (words := line.split()) and not line.startswith("#")}
        gateway = self.start("--seal", path)
        for device, sealer in (7, 8), (9, 9):
            Label(self, device, seal=mc.Seal(device=sealer, aes=aes, downlink_key=keys["downlink"],
                                             device_key=mc.device_key(aes, keys["master"], sealer)))
        gateway.await_log("named another device")
        self.await_state(9, "current")
        self.assertEqual(list(self.devices()), [9])

    def test_bad_assignments_are_refused(self):
        for words, cause in [(["x", "tea"], "whole number"), ([7, "tea", "tea"], "twice"),
                             ([7, "a\nb"], "line break"), ([7, "device/7"], "itself"),
                             ([7, *range(65)], "at most 64"), ([7, ""], "1 to 256"),
                             ([7, *(f"{n:0250}" for n in range(17))], "4096")]:
            self.assertIn(cause, self.refusal("assign", *words))
        self.assertIn("no such store", self.refusal("devices"))
        self.do("assign", 7)
        self.do("set", "device/7", "tea\ntea")
        self.assertIn(b"twice", self.do("devices"))

    def test_each_device_has_a_retained_topic(self):
        broker = Broker(self)

        def retained(topic):
            done = subprocess.run(
                ["mosquitto_sub", "-h", "127.0.0.1", "-p", broker.port, "-C", "1", "-W", "1",
                 "--retained-only", "-t", f"mobcache-devices/{topic}"],
                capture_output=True, text=True, timeout=PATIENCE_S)
            return done.stdout.strip()

        self.assertIn("overlap", self.refusal("run", *broker.options, "--mqtt-devices", "shop/x",
                                              "--address", self.channel.address))
        broker.process.kill()
        self.do("assign", 7, 'a"#+/\x01')
        gateway, label = self.start(*broker.options), Label(self, 7)
        for _ in range(2):
            broker.start()
            wait_until(lambda: '"current"' in retained(7) and retained("gateway/1") == "online")
            self.assertEqual(json.loads(retained(7))["keys"], ['a"#+/\x01'])
            broker.process.kill()
        broker.start()
        label.stop()
        wait_until(lambda: retained(7))
        self.do("forget", 7)
        wait_until(lambda: not retained(7))
        gateway.kill()
        wait_until(lambda: retained("gateway/1") == "offline")


class OnRedis(OnEitherStore, FleetTest):
    def setUp(self):
        super().setUp()
        self.redis = Redis(self)
        self.store = *self.redis.options, "--state", self.home / "state"

    def fill_table(self, count):
        self.redis.call("EVAL", f"for id = 1, {count} do redis.call('HSET', KEYS[1], id, "
                        f"'{0:020} ' .. id .. ' 0 0 0 0 0 ') end", "1", "mobcache:devices")

    def test_two_cells_share_one_table(self):
        self.start_label()
        far = Channel(self)
        self.store = *self.redis.options, "--state", self.home / "far"
        Gateway(self, "--address", far.address, "--interval", "0.1", "--max-lag-ms", 2000)
        label = Label(self, 8, far)
        self.do("assign", 8, "tea")
        self.do("set", "tea", "2.00")
        wait_until(lambda: self.metric('devices{state="current"}') == 2)
        self.assertEqual(label.display, {mc.name_id("tea"): b"2.00"})

    def test_nothing_is_called_current_while_the_store_is_lost(self):
        self.start_label()
        self.redis.process.kill()
        with self.assertRaisesRegex(OSError, "503"):
            self.fetch("/")
        self.assertEqual(self.metric("store_up"), 0)
        self.assertNotIn("mobcache_devices", self.fetch("/metrics"))
