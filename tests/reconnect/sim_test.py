"""The reconnection schemes in the simulator, and their frames in `mobcache dump`."""

import os
import subprocess
import unittest

from tests.sim.command import row, rows, run, scratch

WU = "--workload wu --disconnect 0.1 --disconnect-time 400 "
ALL = "--reconnect drop,check,group,gcore,bits,catchup "


class Reconnection(unittest.TestCase):
    def test_traffic_ranks_as_in_the_gcore_paper_and_catchup_takes_a_tenth(self):
        runs = rows(WU + "--duration 30000 --reconnect drop,group,gcore,catchup")
        drop, group, gcore, catchup = (r["uplink_bytes"] + r["rx_bytes"] for r in runs)
        self.assertLess(group, drop)
        self.assertLess(gcore, group)
        self.assertLess(catchup, gcore / 10)

    def test_a_faulty_link_with_tiny_frames_gives_no_stale_answer(self):
        runs = rows(WU + ALL + "--items 2000 --cache-items 200 --item-size 16 --group-size 10 "
                    "--update-interval 30 --clients 3 --duration 8000 --mtu 64 --loss 0.2 "
                    "--duplicate 0.1 --reorder 0.1")
        for result in runs:
            self.assertEqual((result["answered"], result["stale_answers"]), (result["queries"], 0))
        self.assertEqual(min(runs, key=lambda r: r["hit_ratio"])["reconnect"], "drop")

    def test_bits_refuses_sparse_ids(self):
        done = run("--trace - --reconnect bits", stdin="1\n9000000000\n")
        self.assertEqual(done.returncode, 2)
        self.assertIn("dense ids", done.stderr)

    def test_dump_explains_the_frames(self):
        for scheme, pattern in [("group", r"groups: since=\d+ until=\d+ of=4 groups 0 1 2 3\n"),
                                ("gcore", r"gcore: since=\d+ until=\d+ of=4 groups 0 1 2 3\n"),
                                ("bits", r"(?s)bits: lowest=0 highest=39\n.* ids=40 as_of=\d+ "
                                         r"sequences=.* first=0 marks( \d+:\d)+ next=40\n")]:
            capture = scratch(self, "frames.pcap")
            row(WU + "--items 40 --cache-items 40 --group-size 10 --warm-up 0 --duration 3000 "
                f"--reconnect {scheme} --capture", capture)
            done = subprocess.run([os.environ["MOBCACHE"], "dump", capture], capture_output=True,
                                  text=True, check=True)
            self.assertRegex(done.stdout, pattern)
