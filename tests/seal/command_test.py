"""`mobcache sim --seal`, and `mobcache dump` on sealed frames."""
import os
import pathlib
import re
import struct
import subprocess
import sys
import tempfile
import unittest

ROOT = pathlib.Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests" / "sim"))
from command import row, run  # noqa: E402

LABELS = "--workload labels --clients 10 --items 50 --update-interval 600 --publish"
MANUAL_KEYS = re.search(r"```\n(master .*?)```", (ROOT / "doc/security.md").read_text(), re.S)[1]
GOLDEN = "\n".join(re.findall(r"\| sealed \w+ \| `(\w+)`",
                              (ROOT / "doc/reference/seal-format.md").read_text()))


def captured(path):
    """Yields each frame's time in seconds, whether it goes up, and its bytes."""
    data = path.read_bytes()[24:]
    while data:
        seconds, microseconds, size, _ = struct.unpack("<4I", data[:16])
        yield seconds + microseconds / 1e6, data[16] == 1, data[17:16 + size]
        data = data[16 + size:]


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))

    def dump(self, source="-", keys=None, stdin=GOLDEN):
        options = []
        if keys is not None:
            (self.folder / "keys").write_text(keys)
            options = ["--seal", self.folder / "keys"]
        return subprocess.run([os.environ["MOBCACHE"], "dump", *options, source], input=stdin,
                              capture_output=True, text=True)


class Simulator(Case):
    def test_sealed_labels_stay_current_on_every_kind_of_link(self):
        faults = "--loss 0.1 --corrupt 0.05 --duplicate 0.1 --reorder 0.1"
        for link in "lora-sf9", "lora-sf12", "802.15.4", "lorawan-b":
            for more in "", "--no-uplink", faults:
                with self.subTest(link=link, more=more):
                    result = row(f"{LABELS} --link {link} --seal --duration 20000 {more}")
                    self.assertGreater(result["changes_seen"], 0)
                    self.assertEqual(result["behind_at_end"], 0)

    def test_the_seal_works_with_the_optional_parts(self):
        common = ("--workload cao --seal --clients 5 --items 200 --duration 1500 "
                  "--disconnect 0.2 --loss 0.05")
        for more in ("--repair --item-size 3000", "--reconnect bits", "--reconnect gcore",
                     "--scheme shared", "--hot hybrid", "--mtu 64 --item-size 100",
                     "--outage-at 100 --outage-time 300"):
            with self.subTest(more=more):
                result = row(f"{common} {more}")
                self.assertGreater(result["answered"], 0)
                self.assertEqual(result["answered"], result["queries"])

    def test_each_idle_report_costs_ten_more_bytes(self):
        idle = "--workload cao --clients 1 --query-interval 1e6 --no-updates --duration 2000"
        extra = row(f"{idle} --seal")["downlink_bytes"] - row(idle)["downlink_bytes"]
        self.assertAlmostEqual(extra / 10, 2000 / 4, delta=1)

    def test_a_busy_sealed_link_keeps_its_mtu_and_its_duty_cycle(self):
        path = self.folder / "air.pcap"
        result = row("--workload labels --clients 20 --items 40 --update-interval 20 --publish "
                     "--item-size 100 --mtu 64 --downlink-rate 2000 --duty-cycle 0.01 "
                     "--interval 600 --reports 1 --duration 6000 --seal --capture", path)
        self.assertGreater(result["downlink_air_share"], 0.007)
        frames = list(captured(path))
        self.assertIn(max(len(frame) for _, _, frame in frames), range(60, 65))
        self.assertTrue(all(frame[0] >> 6 == (2 if up else 3) for _, up, frame in frames))

        self.assertIn(f" 0 damaged, {len(frames)} sealed", self.dump(path).stdout)
        opened = self.dump(path, MANUAL_KEYS)
        self.assertEqual(opened.returncode, 0)
        self.assertIn("ITEM", opened.stdout)
        self.assertIn("REQUEST", opened.stdout)

    def test_a_sealed_label_on_lora_listens_no_longer_than_a_plain_one_of_release_1_1(self):
        result = row("--workload labels --clients 20 --items 200 --update-interval 173 "
                     "--link lora-sf9 --publish --seal --duration 345600")
        self.assertLessEqual(result["rx_on_s"] / 20 / 4, 128)
        self.assertGreater(result["rx_on_s"] / 20 / 4, 64)

    def test_a_link_that_is_too_small_is_named(self):
        done = run("--workload cao --seal --mtu 63")
        self.assertIn("--seal needs an --mtu of at least 64", done.stderr)


class Dump(Case):
    def test_without_the_key_a_frame_is_sealed_and_not_damaged(self):
        done = self.dump()
        self.assertEqual(done.returncode, 0)
        self.assertEqual(done.stdout.splitlines(), [
            f"   22 B SEALED gateway=5 counter={31_536_000_000 * 64 + 5}",
            f"   27 B SEALED device={0x01020304} heard={31_536_000_000 // 1024} count=0",
            "2 frames, 0 damaged, 2 sealed; give --seal KEYS to open them"])

    def test_with_the_key_each_frame_is_explained_even_if_repeated(self):
        done = self.dump(keys=MANUAL_KEYS, stdin=f"{GOLDEN}\n{GOLDEN}")
        self.assertEqual(done.returncode, 0)
        self.assertEqual(re.findall("ABSENT|REQUEST", done.stdout), 2 * ["ABSENT", "REQUEST"])
        self.assertTrue(done.stdout.endswith("4 frames, 0 damaged\n"))

    def test_the_next_key_opens_frames_too(self):
        swapped = re.sub("next|downlink", lambda old: "downlink" if old[0] == "next" else "next",
                         MANUAL_KEYS)
        self.assertEqual(self.dump(keys=f"# shop 1\r\n\n{swapped.rstrip()}").returncode, 0)

    def test_with_other_keys_nothing_opens(self):
        done = self.dump(keys=f"master {'A1' * 16}\ndownlink {'b2' * 16}\n")
        self.assertEqual(done.returncode, 1)
        self.assertEqual(done.stdout.count("under another key"), 2)

    def test_a_bad_key_file_is_refused_without_quoting_it(self):
        key, other = "ab" * 16, "cd" * 16
        for text, fault in [("", "no master key"), (f"master {key}", "no downlink key"),
                            (f"master {key}\ndownlink {key}", "must differ"),
                            (f"master {key}\ndownlink {other}\nnext {key}", "must differ"),
                            (f"master {key}\nmaster {other}", "twice"),
                            (f"master {key[1:]}", "32 hex digits"), (f"master {key}0", "32 hex"),
                            (key, "does not start with"), ("#" + key * 9, "too long"),
                            (f"master\0{key}\n", "not text")]:
            with self.subTest(fault=fault):
                done = self.dump(keys=text)
                self.assertEqual(done.returncode, 2)
                self.assertIn(fault, done.stderr)
                self.assertNotIn("abab", done.stderr)


if __name__ == "__main__":
    unittest.main()
