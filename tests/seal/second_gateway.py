"""The label's firmware in QEMU, with its own gateway and others on its serial line.

Every step waits for an event, so a slow machine only makes it slow.
"""
import collections
import os
import pathlib
import re
import select
import subprocess
import tempfile
import time
import tty
import unittest

import mobcache as mc
from from_the_manual import aes

FIRMWARE = pathlib.Path(os.environ.get("MOBCACHE_BUILD", "build")) / "label.elf"
PRICES = b"sku/4006381333931/price", b"sku/5000112637922/price", b"sku/7622210449283/price"
KEY, MASTER_KEY, OTHER_KEY = bytes(range(16)), bytes(range(16, 32)), bytes(range(32, 48))
SERIAL_NUMBER = 77
ASSIGNMENTS = mc.name_id("device/1"), mc.name_id(f"device/{SERIAL_NUMBER}")
PATIENCE_S = 120
END, ESCAPE = b"\xc0", b"\xdb"


class Label:
    """The firmware, what it has printed, and the serial line that stands for the air."""

    def __init__(self, test, key_file=None):
        arguments = f",arg={key_file},arg={SERIAL_NUMBER}" if key_file else ""
        self.qemu = test.enterContext(subprocess.Popen(
            ["qemu-system-arm", "-M", "mps2-an386", "-nic", "none", "-display", "none",
             "-monitor", "none", "-serial", "pty", "-chardev", "stdio,id=out", "-kernel", FIRMWARE,
             "-semihosting-config", f"enable=on,target=native,chardev=out{arguments}"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0))
        test.addCleanup(self.qemu.kill)
        path = re.search(rb"/dev/\S+", self.qemu.stdout.readline())[0]
        self.line = os.open(path, os.O_RDWR | os.O_NOCTTY)
        test.addCleanup(os.close, self.line)
        tty.setraw(self.line)
        self.kiss_command = b"\0" if key_file else b""
        self.unread, self.drawn, self.refusals = b"", [], collections.Counter()

    def send(self, frame):
        escaped = frame.replace(ESCAPE, b"\xdb\xdd").replace(END, b"\xdb\xdc")
        os.write(self.line, END + self.kiss_command + escaped + END)

    def wait(self, seconds):
        """Notes what the label prints, and returns the frames that it sends."""
        ready = select.select([self.line, self.qemu.stdout], [], [], seconds)[0]
        if self.qemu.stdout in ready:
            first, _, rest = self.qemu.stdout.readline().strip().partition(b" ")
            if first == b"refused:":
                self.refusals[rest.decode()] += 1
            elif first in PRICES and not rest.startswith(b"("):
                self.drawn.append(rest)
        if self.line in ready:
            self.unread += os.read(self.line, 4096)
        *frames, self.unread = self.unread.split(END)
        frames = [frame.removeprefix(self.kiss_command) for frame in frames if frame]
        return [frame.replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", ESCAPE) for frame in frames]


class Gateway:
    """It publishes one price for all three items, under a key or without one."""

    def __init__(self, label, price, epoch, key=None):
        self.label, self.price, self.sent, self.senders = label, price, [], set()
        config = {"epoch": epoch, "send": self.send, "read": self.read, "mtu": 96,
                  "interval_us": 500_000, "reports": 1}
        self.server = mc.Server(**config) if key is None else mc.SealedServer(
            seal=mc.SealServer(gateway=1, aes=aes, downlink_key=key, master_key=MASTER_KEY,
                               save=int, counter=0), **config)
        self.server.attach(mc.Publisher())
        for name in PRICES:
            self.server.publish(mc.name_id(name))

    def read(self, id):
        return b"\n".join(PRICES) if id in ASSIGNMENTS else self.price

    def send(self, frame):
        self.sent.append(frame)
        self.label.send(frame)

    def set_price(self, price):
        self.price = price
        self.server.update(map(mc.name_id, PRICES))

    def take_turn(self, frames):
        for frame in frames:
            try:
                if isinstance(self.server, mc.SealedServer):
                    self.senders.add(self.server.receive_from(frame).device)
                else:
                    self.server.receive(frame)
            except (mc.Malformed, mc.Replayed):
                pass
        self.server.poll()


class Recording:
    """It plays frames again and again."""

    def __init__(self, label, frames):
        self.label, self.frames, self.next_at = label, collections.deque(frames), 0

    def take_turn(self, frames):
        if time.monotonic() >= self.next_at:
            self.label.send(self.frames[0])
            self.frames.rotate(-1)
            self.next_at = time.monotonic() + 0.1


class SecondGateway(unittest.TestCase):
    def run_until(self, label, stations, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            self.assertLess(time.monotonic(), deadline, (label.drawn, label.refusals))
            frames = label.wait(0.01)
            for station in stations:
                station.take_turn(frames)

    def run_until_refused(self, label, stations, *causes):
        label.refusals.clear()
        self.run_until(label, stations, lambda: all(label.refusals[one] >= 6 for one in causes))

    def test_a_label_without_keys_takes_a_strangers_price(self):
        label = Label(self)
        self.run_until(label, [Gateway(label, b"0.01", 9)], lambda: b"0.01" in label.drawn)

    def test_a_sealed_label_takes_only_its_own_gateways_prices(self):
        key_file = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory())) / "shop.keys"
        key_file.write_text(f"master {MASTER_KEY.hex()}\ndownlink {KEY.hex()}\n")
        label = Label(self, key_file)
        strangers = [Gateway(label, b"0.01", 9), Gateway(label, b"0.02", 10, OTHER_KEY)]
        refused = "cut short or damaged", "not sealed with this key"
        self.run_until_refused(label, strangers, *refused)
        self.assertEqual(label.drawn, [])

        own = Gateway(label, b"4.99", 1, KEY)
        self.run_until(label, [own, *strangers], lambda: len(label.drawn) >= 3)
        recording = Recording(label, own.sent)
        own.set_price(b"3.99")
        self.run_until(label, [own, *strangers], lambda: len(label.drawn) >= 6)
        self.assertEqual(own.senders, {SERIAL_NUMBER})

        self.run_until_refused(label, [recording, *strangers], *refused, "replayed or out of order")
        self.assertEqual(label.drawn, 3 * [b"4.99"] + 3 * [b"3.99"])


if __name__ == "__main__":
    unittest.main()
