"""The test runner says why a test was skipped."""
import pathlib
import subprocess
import sys
import tempfile
import unittest

RUNNER = pathlib.Path(__file__).resolve().parents[1] / "support/run.py"
MODULE = '''
import unittest

@unittest.skip("there's no radio")
class Radio(unittest.TestCase):
    def test_one(self): pass
    def test_two(self): pass

class Disk(unittest.TestCase):
    def test_skips(self):
        """This has a description."""
        self.skipTest("no disk")
    def test_passes(self): pass
'''
PROGRAM = """#!/bin/sh
echo 'skipped: no trace'
echo '100%: Checks: 3, Failures: 0, Errors: 0'
"""


class Runner(unittest.TestCase):
    def test_each_skip_is_counted_with_its_reason(self):
        with tempfile.TemporaryDirectory() as folder:
            pathlib.Path(folder, "module.py").write_text(MODULE)
            pathlib.Path(folder, "program").write_text(PROGRAM)
            pathlib.Path(folder, "program").chmod(0o755)
            output = subprocess.check_output([sys.executable, RUNNER, "module.py", "./program"],
                                             cwd=folder, text=True, timeout=60)
        lines = {line.strip() for line in output.splitlines()}
        self.assertLessEqual({"2 skipped: there's no radio", "1 skipped: no disk",
                              "1 skipped: no trace", "3 passed, 0 failed, 4 skipped"}, lines)
