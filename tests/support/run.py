"""Runs Check programs and unittest modules on every core, and adds up their results."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor


def number(pattern, text):
    return sum(int(found) for found in re.findall(pattern, text))


def run(test):
    command = [sys.executable, "-B", "-m", "unittest", test] if test.endswith(".py") else [test]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, errors="replace")
    ran = number(r"(?:Checks:|\nRan) (\d+)", done.stdout)
    skipped = number(r"skipped=(\d+)", done.stdout)
    failed = number(r"(?:Failures: |Errors: |failures=|errors=)(\d+)", done.stdout)
    if done.returncode != 0 or ran + skipped == 0:
        failed = max(failed, 1)
        print(done.stdout)
    passed = max(ran - failed - skipped, 0)
    print(f"{'FAIL' if failed else 'ok':4} {test} ({passed} passed, {skipped} skipped)", flush=True)
    return passed, failed, skipped


def main():
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed, failed, skipped = map(sum, zip(*pool.map(run, sys.argv[1:])))
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
