"""The predictors in `mobcache sim`."""
import json
import os
import random
import subprocess
import unittest

COMMAND = os.environ.get("MOBCACHE", "build/mobcache")
TRACE = os.path.join(os.environ.get("MOBCACHE_DATA", ""), "bu-small.csv")
FAULTS = "--loss 0.2 --duplicate 0.1 --reorder 0.1 --corrupt 0.05"


def simulate(options, trace="-", text=""):
    done = subprocess.run(
        [COMMAND, "sim", "--format", "json", "--trace", trace,
         *options.split()], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def browsing():
    """Each session opens the same page of four items, then random pages."""
    draw = random.Random(1)
    rows = ["time,client,item"]
    for session in range(12):
        for client in range(4):
            time = session * 9000 + client
            for page in [0] + draw.sample(range(1, 12), 4):
                rows += [f"{time},{client},{page * 4 + i}" for i in range(4)]
    return "\n".join(rows)


class Browsing(unittest.TestCase):
    def test_each_predictor_saves_misses_beside_any_marking(self):
        runs = simulate("--scheme uir,vp,avp-p --cache-items 10 --battery 500 "
                        "--predict none,cmip,follow,shared", text=browsing())
        misses = {(run["scheme"], run["predict"]): run["misses"]
                  for run in runs}
        self.assertEqual(len(misses), 12)
        for (scheme, predict), count in misses.items():
            if predict != "none":
                self.assertLess(count, 0.9 * misses[scheme, "none"], predict)

    def test_faults_leave_no_answer_stale_or_missing(self):
        for run in simulate("--scheme cmip,follow,shared --cache-items 2,10 "
                            "--predict none,shared --update-interval 5 "
                            f"--item-size 100 --mtu 64 {FAULTS}",
                            text=browsing()):
            self.assertEqual((run["answered"], run["stale_answers"]), (960, 0))


@unittest.skipUnless(os.path.exists(TRACE), "bu-small.csv is absent")
class BostonUniversity(unittest.TestCase):
    def replay(self, options):
        run, = simulate(f"--item-size 1024 {options}", TRACE)
        self.assertEqual((run["answered"], run["stale_answers"]), (118609, 0))
        return run["misses"], run["prefetches"] / run["queries"]

    def test_cmip_prefetches_and_is_never_stale(self):
        self.assertGreater(self.replay("--scheme cmip --cache-items 20")[1], 0)

    def test_follow_saves_14_percent_of_lrus_misses(self):
        misses, extra = self.replay(
            "--scheme follow --cache-items 20 --no-updates")
        self.assertLessEqual(misses, 0.86 * 30998)
        self.assertLessEqual(extra, 0.10)

    def test_shared_beats_an_infinite_private_cache(self):
        misses, extra = self.replay(
            "--scheme shared --cache-items 100 --no-updates")
        self.assertLess(misses, 21000)
        self.assertLessEqual(extra, 0.12)


if __name__ == "__main__":
    unittest.main()
