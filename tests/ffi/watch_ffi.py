"""Watches and publishing from Python."""
import unittest

import mobcache as mc
from cell import SECOND, Cell, throw


class Watching(unittest.TestCase):
    def setUp(self):
        self.cell, self.told = Cell(), []

    def join(self, **config):
        return self.cell.join(mc.Watches(max_watches=2, notice=self.take, crowd=1), **config)

    def take(self, notice, answer):
        self.told.append((notice, answer.tag, answer.status, answer.value))

    def assert_told_within(self, seconds, *notices):
        self.cell.run(seconds)
        self.assertEqual(self.told, list(notices))
        self.told.clear()

    def test_a_watch_tells_of_changes_and_of_silence(self):
        client = self.join()
        client.watch(7, tag=9, unconfirmed_us=100 * SECOND)
        self.assert_told_within(90, (mc.Notice.VALUE, 9, mc.Status.OK, b"value 7"))
        self.cell.change(7, None)
        self.assert_told_within(90, (mc.Notice.VALUE, 9, mc.Status.NOT_FOUND, b""))
        self.cell.sleep(client, 120)
        self.assert_told_within(60, (mc.Notice.UNCONFIRMED, 9, mc.Status.OK, b""),
                                (mc.Notice.CONFIRMED, 9, mc.Status.OK, b""))
        self.assertTrue(client.unwatch(7))
        self.assertFalse(client.unwatch(7))
        self.cell.change(7, b"new")
        self.assert_told_within(90)

    def test_a_client_with_no_uplink_gets_what_is_published(self):
        server = self.cell.server
        server.attach(mc.Publisher(cycle_ppm=mc.PPM // 10))
        server.publish(7)
        self.join(flags=mc.ClientFlag.NO_UPLINK).watch(7)
        self.assert_told_within(45, (mc.Notice.VALUE, 0, mc.Status.OK, b"value 7"))
        self.assertTrue(server.unpublish(7))
        self.assertFalse(server.unpublish(7))
        self.cell.change(7, b"new")
        self.assert_told_within(45, (mc.Notice.VALUE, 0, mc.Status.OK, b"new"))
        self.assertEqual(server.stats().requests, 0)

    def test_too_many_watches_raise(self):
        client = self.join()
        client.watch(1)
        client.watch(2)
        self.assertRaises(mc.NoRoom, client.watch, 3)
        self.assertRaises(mc.Invalid, self.cell.join().watch, 1)

    def test_an_exception_in_a_notice_comes_out_of_poll(self):
        client = self.cell.join(mc.Watches(max_watches=1, notice=lambda *_: throw(KeyError())))
        client.watch(7)
        self.assertRaises(KeyError, self.cell.run, 90)
        self.cell.run(90)
