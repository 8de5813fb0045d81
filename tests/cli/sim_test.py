"""`mobcache sim` as a command: options, errors, formats, sweeps and captures."""

import csv
import json
import os
import signal
import struct
import subprocess
import unittest

from tests.sim.command import row, rows, run, scratch

SMALL = "--workload cao --clients 5 --duration 1000 "


class Usage(unittest.TestCase):
    def test_help_and_version(self):
        for words, expected in [("--help", "  sim "), ("--version", "mobcache 1."),
                                ("sim -h", "--reconnect"), ("sim --help", "--trace-format")]:
            text = subprocess.check_output([os.environ["MOBCACHE"], *words.split()], text=True)
            self.assertIn(expected, text)

    def test_a_mistake_gets_one_line(self):
        cases = {
            "": "--workload or --trace",
            "--workload": "needs a value",
            "--workload cow": "cao, yin, wu",
            "--workload cao --trace -": "does not go with",
            "--trace /nonexistent": "/nonexistent",
            "--workload cao --clients 0": "--clients",
            "--workload cao --clients 1000001": "1000000",
            "--workload cao --clients 2.5": "whole number",
            "--workload wu --clients 1000000 --items 1e7 --cache-items 1e7": "GiB",
            "--workload wu --cache-items 200000": "--items",
            "--workload cao --battery 1e9": "cannot end",
            "--workload cao --duration 1e9": "1e9 seconds",
            SMALL + "--clients 6": "twice",
            SMALL + "--los 1": "unknown option '--los'",
            SMALL + "extra": "unexpected argument",
            SMALL + "--priority=no": "takes no value",
            SMALL + "--loss -0.1": "--loss",
            SMALL + "--loss nan": "--loss",
            SMALL + "--loss 0.1,": "--loss",
            SMALL + "--loss 1": "never end",
            SMALL + "--corrupt 100%": "never end",
            SMALL + "--loss 0.9999": "cannot end",
            SMALL + "--disconnect 1 --disconnect-time 0": "--disconnect-time",
            SMALL + "--downlink-rate 200": "raise --downlink-rate",
            SMALL + "--mtu 47": "48",
            SMALL + "--seed 18446744073709551616": "--seed",
            SMALL + "--seed 5..1": "rising",
            SMALL + "--seed 1..1000 --np 1..1000": "100000 runs",
            SMALL + "--max-item-size 100": "needs --trace",
            SMALL + "--link lora": "lora-sf9",
            SMALL + "--link lora-sf9 --interval 20": "off-times",
            SMALL + "--slot 3": "whole number of --slot",
            SMALL + "--duty-cycle 0": "--duty-cycle",
            SMALL + "--outage-at 5": "needs --outage-time",
            SMALL + "--outage-at 1000 --outage-time 5": "less than --duration",
            SMALL + "--scheme poll": "--workload labels",
            SMALL + "--watch 2": "--workload labels",
            "--workload labels --watch 101": "--items",
            "--workload labels --cache-items 2": "--watch",
            "--workload labels --scheme poll --no-uplink": "--no-uplink",
            "--workload labels --no-uplink --cycle 0": "--cycle",
            SMALL + "--drift 3": "yin",
            SMALL + "--shard 0/2": "--shard",
            SMALL + "--seed 1,2 --capture /dev/null": "one run",
            SMALL + "--scheme \x1b[2J": "\\x1B",
        }
        for options, cause in cases.items():
            with self.subTest(options):
                done = run(options)
                self.assertEqual((done.returncode, done.stdout), (2, ""))
                self.assertEqual(done.stderr.count("\n"), 1)
                self.assertIn(cause, done.stderr)

    def test_a_failed_run_leaves_the_others(self):
        done = run(SMALL + "--loss 0,0.9999 --format csv")
        self.assertEqual((done.returncode, len(done.stdout.splitlines())), (2, 2))
        self.assertIn("(--loss 0.9999)", done.stderr)


class Output(unittest.TestCase):
    def test_json_has_the_promised_fields(self):
        result = row(SMALL + "--seed 18446744073709551615")
        promised = """scheme queries answered hits misses hit_ratio mean_delay_s p99_delay_s stretch
            uplink_requests uplink_bytes downlink_bytes rx_bytes prefetches energy_j battery_life_s
            stale_answers""".split()
        self.assertLessEqual(set(promised), set(result))
        self.assertEqual((result["seed"], result["warm_up"]), (2**64 - 1, 1000))

    def test_the_formats_agree(self):
        result = row(SMALL)
        [line] = csv.DictReader(run(SMALL + "--format csv").stdout.splitlines())
        self.assertEqual(list(line), list(result))
        self.assertEqual(float(line["energy_j"]), result["energy_j"])
        table = run(SMALL).stdout
        self.assertIn("warm-up 1000 s", table)
        self.assertIn(f" {result['hit_ratio']:.3f} ", table)

    def test_a_path_stays_text(self):
        path = scratch(self, 'a "b",\n\x1b.txt')
        with open(path, "w") as trace:
            trace.write("1\n2\n")
        self.assertEqual(row("--trace", path)["trace"], path)
        self.assertNotIn("\x1b", run("--trace", path).stdout)

    def test_a_capture_holds_every_frame(self):
        path = scratch(self, "frames.pcap")
        result = row(SMALL + "--warm-up 0 --full-values --capture", path)
        with open(path, "rb") as capture:
            magic, *_, link_type = struct.unpack("<IHHiIII", capture.read(24))
            sent = [0, 0]
            while header := capture.read(16):
                packet = capture.read(struct.unpack("<IIII", header)[2])
                sent[packet[0]] += len(packet) - 1
        self.assertEqual((magic, link_type), (0xa1b2c3d4, 147))
        self.assertEqual(sent, [result["downlink_bytes"], result["uplink_bytes"]])

    def test_a_capture_spares_the_trace(self):
        path = scratch(self, "ids.txt")
        with open(path, "w") as trace:
            trace.write("1\n2\n")
        self.assertEqual(run("--trace", path, "--capture", path).returncode, 2)
        self.assertEqual(os.path.getsize(path), 4)


class Sweeps(unittest.TestCase):
    SWEEP = SMALL + "--loss 0.1 --seed 1..2,7 --scheme ts,uir "

    def test_each_run_is_as_if_made_alone(self):
        alone = [row(SMALL + f"--loss 0.1 --seed {seed} --scheme {scheme}")
                 for seed in (1, 2, 7) for scheme in ("ts", "uir")]
        self.assertEqual(len({result["energy_j"] for result in alone}), 6)
        self.assertEqual(rows(self.SWEEP + "--jobs 1"), alone)
        self.assertEqual(rows(self.SWEEP + "--jobs 3"), alone)

    def test_shards_share_out_the_rows(self):
        whole = rows(self.SWEEP)
        for count in 4, 7:
            for index in range(count):
                self.assertEqual(rows(self.SWEEP + f"--shard {index + 1}/{count}"),
                                 whole[index::count])

    def test_a_wide_figure_stays_apart_from_its_neighbour(self):
        lines = run("--workload cao --clients 1 --duration 100,1e5 --rx-power 0,1000").stdout
        self.assertEqual({len(line.split()) for line in lines.splitlines()[3:]}, {13})


class UnfinishedSweeps(unittest.TestCase):
    """The second run of each sweep would last for hours."""

    def start(self, options):
        words = "sim --workload cao --no-updates --warm-up 0 --duration 10,9e8 " + options
        process = subprocess.Popen(
            [os.environ["MOBCACHE"], *words.split()], stdout=subprocess.PIPE,
            stderr=subprocess.PIPE, bufsize=0, start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def test_ctrl_c_keeps_the_rows(self):
        for jobs in 1, 2:
            process = self.start(f"--format json --jobs {jobs}")
            opening = process.stdout.readline()
            os.killpg(process.pid, signal.SIGINT)
            rest, errors = process.communicate(timeout=60)
            self.assertEqual([r["duration"] for r in json.loads(opening + rest)], [10])
            self.assertEqual(process.returncode, -signal.SIGINT)
            self.assertEqual(errors, b"mobcache: interrupted after 1 of 2 runs\n")

    def test_a_closed_pipe_stops_the_workers(self):
        process = self.start("--format csv")
        self.assertIn(b"hit_ratio", process.stdout.readline())
        self.assertIn(b",cao,", process.stdout.readline())
        process.stdout.close()
        self.assertEqual(process.wait(timeout=60), -signal.SIGPIPE)
        self.assertRaises(ProcessLookupError, os.killpg, process.pid, 0)
