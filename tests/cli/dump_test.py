"""`mobcache dump`, as a user runs it."""
import os
import re
import struct
import subprocess
import tempfile
import unittest
import zlib

COMMAND = os.environ.get("MOBCACHE", "build/mobcache")
GOLDEN = os.path.join(os.path.dirname(__file__), "..", "wire", "golden_test.c")
PACKED = os.path.join(os.path.dirname(__file__), "..", "link", "packed_test.c")


def dump(data, *arguments):
    done = subprocess.run([COMMAND, "dump", *(arguments or ["-"])], input=data, capture_output=True)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def sealed(*values):
    return bytes(values) + struct.pack("<I", zlib.crc32(bytes(values)))


def pcap(order, *frames):
    records = (struct.pack(order + "4I", 1, 2, len(f) + 1, len(f) + 1) + b"\0" + f for f in frames)
    return struct.pack(order + "I2H4I", 0xA1B2C3D4, 2, 4, 0, 0, 65536, 147) + b"".join(records)


class Dump(unittest.TestCase):
    def test_explains_the_golden_frames(self):
        with open(GOLDEN) as source:
            text = re.sub(r'"\s+"', "", source.read())
        status, out, _ = dump("\n".join(re.findall(r'"([0-9a-f]{16,})"', text)).encode())
        self.assertEqual(status, 0)
        for part in ["updated by 1004: 10 30 90 270", "complete after 1000", "id=5000 not_found",
                     "catchup_refused", "valid=01", "items: 300 5000", "until=1006 keys 5 300"]:
            self.assertIn(part, out)

    def test_explains_packed_frames(self):
        with open(PACKED) as source:
            text = re.sub(r'"\s+"', "", source.read())
        status, out, _ = dump("\n".join(re.findall(r'"(2[a4]4d[0-9a-f]+)"', text)).encode())
        self.assertEqual(status, 0)
        for part in ["5 frames", "grid_points=4", "ABSENT sequence=5 stamp=1001 id=5000",
                     "ITEM sequence=8 stamp=1002 id=6"]:
            self.assertIn(part, out)
        header = (0x2a, 0, 1, 0, 1, 0)
        self.assertIn(" outdated", dump(pcap("<", sealed(*header, 1, 5, 2, 7, 0)))[1])
        bad = [sealed(*header, 0), sealed(*header, 0, 10, 0), sealed(*header, 0, 5, 9, 7)]
        self.assertIn("3 frames, 3 damaged", dump(pcap("<", *bad))[1])

    def test_reads_what_the_simulator_captures(self):
        for options in (["--workload", "cao"], ["--workload", "yin", "--mtu", "64"]):
            with tempfile.NamedTemporaryFile() as capture:
                subprocess.run([COMMAND, "sim", *options, "--scheme", "uir", "--clients", "3",
                                "--duration", "600", "--capture", capture.name],
                               check=True, capture_output=True)
                status, out, _ = dump(b"", capture.name)
            self.assertEqual(status, 0)
            for kind in ["down", "up", " IR ", " UIR ", "SCHEDULE", "ITEM", "REQUEST"]:
                self.assertIn(kind, out)

    def test_counts_damage_and_skips_the_unknown(self):
        frames = [sealed(0x22, 0, 1, 0, 1, 0, 1, 0, 0, 0)[:-1], sealed(0x22, 0, 1, 0, 1, 0, 1),
                  sealed(0x37, 0, 1, 0, 1, 0, 9), sealed(0x42, 1), sealed(0x38, 0, 1, 99, 1, 7)]
        for order in "<>":
            status, out, _ = dump(pcap(order, *frames))
            self.assertEqual(status, 1)
            self.assertIn("5 frames, 2 damaged", out)
            self.assertIn("version=2", out)
            self.assertIn("unknown: number=99 bytes=07", out)

    def test_names_what_is_wrong_with_a_file(self):
        for data, cause in [(b"time,item\n", "-:1: neither"), (b"\n123\n", "-:2: an odd number"),
                            (pcap("<", b"abcdef")[:-1], "cut short"), (b"\xd4" * 24, "not a pcap"),
                            (b"00" * 65536, "longer than any frame")]:
            status, _, error = dump(data)
            self.assertEqual((status, error.count("\n")), (2, 1))
            self.assertIn(cause, error)
        self.assertIn("No such file", dump(b"", "/nonexistent")[2])
