"""Hot components and request counters in `mobcache sim`."""
import json
import os
import subprocess
import tempfile
import unittest

COMMAND = os.environ.get("MOBCACHE", "build/mobcache")


def run(options, text=""):
    return subprocess.run([COMMAND, *options.split()], input=text,
                          capture_output=True, text=True)


def simulate(options, text=""):
    done = run(f"sim --format json {options}", text)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


class HotComponents(unittest.TestCase):
    def test_delay_ranks_ideal_hybrid_pure(self):
        ideal, counted, hybrid, pure = (
            result["mean_delay_s"] for result in simulate(
                "--workload cao --update-interval 100 --hot-interval 0.01 "
                "--duration 1000 --hot ideal,counted,hybrid,pure"))
        self.assertLess(ideal, hybrid)
        self.assertLess(counted, hybrid)
        self.assertLess(hybrid, pure)

    def test_faults_leave_no_part_stale_and_no_query_open(self):
        for result in simulate(
                "--workload cao --clients 10 --items 200 --item-size 300 "
                "--query-interval 10 --duration 1000 --hot hybrid,ideal "
                "--mtu 100,1200 --disconnect 0.1 --loss 0.2 --duplicate 0.2 "
                "--reorder 0.2 --corrupt 0.05"):
            self.assertGreater(result["queries"], 100)
            self.assertEqual(result["answered"], result["queries"])
            self.assertEqual(result["stale_answers"], 0)

    def test_a_traces_sparse_ids_are_joined(self):
        text = "".join(f"{i * 7919 % 50 * 10 ** 15}\n" for i in range(100))
        result, = simulate(
            "--trace - --hot ideal --hot-items 10 --no-updates", text)
        self.assertEqual((result["answered"], result["misses"]), (100, 50))

    def test_too_many_changes_are_refused_at_once(self):
        done = run("sim --workload cao --hot hybrid --hot-interval 0.00001")
        self.assertEqual(done.returncode, 2)
        self.assertIn("--hot-interval", done.stderr)

    def test_rebroadcast_saves_requests(self):
        options = "--workload cao --duration 3000 --update-interval 5"
        plain, = simulate(options)
        helped, = simulate(f"{options} --rebroadcast")
        self.assertLess(helped["misses"], plain["misses"])

    def test_dump_explains_components_hints_and_advice(self):
        with tempfile.TemporaryDirectory() as folder:
            capture = os.path.join(folder, "frames.pcap")
            simulate("--trace - --hot hybrid --scheme shared --no-updates "
                     f"--cache-items 2 --capture {capture}",
                     "\n".join("5 6 7 5 10 11 12 13 14".split()))
            done = run(f"dump {capture}")
        self.assertEqual(done.returncode, 0, done.stderr)
        for text in (" all ends from=0\n    id=5 bytes=0000000000000000\n",
                     "hints: told=2 5 6 7\n", "after 5: 6 7\n"):
            self.assertIn(text, done.stdout)


if __name__ == "__main__":
    unittest.main()
