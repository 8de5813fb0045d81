"""Runs Check programs and unittest modules on every core, and adds up their results."""

import os
import re
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor


def number(pattern, text):
    return sum(int(found) for found in re.findall(pattern, text))


def skip_reasons(text):
    """Check cannot skip, so a C test prints `skipped: REASON` and returns."""
    from_unittest = re.findall(r"""(?:^|\.\.\. )skipped ['"](.*)['"]$""", text, re.M)
    return from_unittest + re.findall(r"^skipped: (.*)$", text, re.M)


def run(test):
    unittest = [sys.executable, "-B", "-m", "unittest", "--verbose"]
    command = [*unittest, test] if test.endswith(".py") else [test]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, errors="replace")
    ran = number(r"(?:Checks:|\nRan) (\d+)", done.stdout)
    reasons = skip_reasons(done.stdout)
    reasons += ["no reason given"] * (number(r"skipped=(\d+)", done.stdout) - len(reasons))
    skipped = len(reasons)
    failed = number(r"(?:Failures: |Errors: |failures=|errors=)(\d+)", done.stdout)
    lines = []
    if done.returncode != 0 or ran + skipped == 0:
        failed = max(failed, 1)
        lines.append(done.stdout)
    passed = max(ran - failed - skipped, 0)
    lines.append(f"{'FAIL' if failed else 'ok':4} {test} ({passed} passed, {skipped} skipped)")
    lines += [f"     {count} skipped: {reason}" for reason, count in Counter(reasons).items()]
    # One write, so that the lines of two tests are not mixed.
    print("\n".join(lines) + "\n", end="", flush=True)
    return passed, failed, skipped


def main():
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed, failed, skipped = map(sum, zip(*pool.map(run, sys.argv[1:])))
    data = os.environ.get("MOBCACHE_DATA")
    if skipped and data and not os.path.isdir(data):
        print("No real traces are shipped. To run the tests that need them, add DATA=FOLDER.")
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
