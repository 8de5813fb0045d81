"""The Python binding of the seal, with a real server and client."""
import dataclasses
import gc
import unittest

import mobcache as mc
from from_the_manual import START_OF_2025_US, aes

KEY, MASTER_KEY = bytes(range(16)), bytes(range(16, 32))
SECOND = 10**6


def air_time(size):
    return 50_000 + 5000 * size


class Binding(unittest.TestCase):
    def setUp(self):
        self.now, self.stored, self.sent = 0, [], []
        self.label = mc.Seal(device=9, aes=aes, downlink_key=KEY,
                             device_key=mc.device_key(aes, MASTER_KEY, 9))

    def start_server(self, save=None, **config):
        seal = mc.SealServer(gateway=1, aes=aes, downlink_key=KEY, master_key=MASTER_KEY,
                             clock=lambda: self.now, save=save or self.stored.append, counter=0,
                             wall_clock=lambda: START_OF_2025_US + 9 * SECOND + self.now)
        return mc.SealedServer(seal=seal, epoch=1, clock=lambda: self.now, send=self.sent.append,
                               read=lambda id: b"price %d" % id * 20, **config)

    def test_a_value_crosses_a_link_of_64_bytes_within_its_duty_cycle(self):
        link = mc.Link(air_time=air_time, duty_cycle_ppm=10_000)
        server = self.start_server(mtu=64, link=link, interval_us=300 * SECOND, reports=1)
        answers, origins, frames = [], [], []
        client = mc.Client(
            cache_items=4, mtu=64 - mc.SEAL_UPLINK_GROWTH, clock=lambda: self.now,
            send=lambda frame: origins.append(server.receive_from(self.label.wrap(frame))),
            answer=answers.append)
        client.attach(mc.ClientLink(uplink=mc.fit_uplink(link)))
        client.query([7])
        gc.collect()
        while not answers and self.now < 3600 * SECOND:
            server.poll()
            for frame in self.sent:
                frames.append((self.now, frame))
                client.receive(self.label.open(frame))
            self.sent.clear()
            self.now = max(self.now + 1, min(client.poll().poll_at_us, server.poll()))

        self.assertEqual([answer.value for answer in answers], [b"price 7" * 20])
        self.assertEqual({origin.device for origin in origins}, {9})
        self.assertLessEqual(self.label.stats().counter, self.stored[-1])
        for (at, frame), (next_at, _) in zip(frames, frames[1:]):
            self.assertLessEqual(len(frame), 64)
            self.assertNotIn(b"price", frame)
            self.assertGreaterEqual(next_at - at, 100 * air_time(len(frame)))

    def test_an_mtu_with_no_room_for_the_seal_is_named(self):
        with self.assertRaises(mc.Error) as caught:
            self.start_server(mtu=50)
        self.assertEqual(caught.exception.field, "mtu")

    def test_each_refusal_has_its_own_exception(self):
        self.start_server().poll()
        frame = self.sent[0]
        self.assertRaises(mc.Forged, self.label.open, frame[:-1])
        self.assertRaises(mc.Malformed, self.label.open, self.label.open(frame))
        self.assertRaises(mc.Replayed, self.label.open, frame)
        stats = self.label.stats()
        self.assertEqual((stats.malformed, stats.forged, stats.replayed), (1, 1, 1))

    def test_a_failed_save_is_raised_and_nothing_is_sent(self):
        def save(counter):
            raise OSError("disk full")
        self.assertRaisesRegex(OSError, "disk full", self.start_server(save).poll)
        self.assertRaisesRegex(OSError, "returned False", self.start_server(lambda _: False).poll)
        self.assertEqual(self.sent, [])

    def test_a_server_that_is_made_from_another_seals_each_frame_once(self):
        dataclasses.replace(self.start_server(), epoch=2).poll()
        self.assertEqual(len(self.label.open(self.sent[0])),
                         len(self.sent[0]) - mc.SEAL_DOWNLINK_GROWTH)

    def test_a_key_must_have_16_bytes_and_is_not_printed(self):
        self.assertRaisesRegex(ValueError, "downlink_key", mc.Seal, aes=aes, downlink_key=b"short")
        self.assertNotIn("_key", repr(self.label))


if __name__ == "__main__":
    unittest.main()
