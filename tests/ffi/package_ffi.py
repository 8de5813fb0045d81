"""The package as installed, and the two hellos."""
import importlib.metadata
import os
import pathlib
import shutil
import subprocess
import sys
import tempfile
import unittest

import mobcache as mc
from cell import ROOT

LIBRARY = pathlib.Path(os.environ["MOBCACHE_LIBRARY"])
HELLO = [["0", "s:", "sunny", "(miss)"], ["4", "s:", "sunny", "(hit)"],
         ["20", "s:", "raining", "(miss)"]]
HELLO_PY = [sys.executable, "-B", "-P", ROOT / "examples/ffi/hello.py"]
HELLO_LUA = ROOT / "examples/ffi/hello.lua"


def run(command, cwd=None, **environment):
    return subprocess.run(command, cwd=cwd, env={**os.environ, **environment}, text=True,
                          capture_output=True, timeout=120)


class Package(unittest.TestCase):
    def assertSaysHello(self, result):
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertEqual([line.split() for line in result.stdout.splitlines()], HELLO)

    def test_it_has_the_librarys_version(self):
        self.assertEqual(importlib.metadata.version("mobcache"), mc.version())

    def test_hello_in_python(self):
        self.assertSaysHello(run(HELLO_PY))

    def test_hello_in_lua(self):
        self.assertSaysHello(run(["luajit", HELLO_LUA]))

    def test_hello_in_lua_with_every_loop_hot(self):
        self.assertSaysHello(run(["luajit", "-Ohotloop=1,hotexit=1", HELLO_LUA]))

    def test_the_library_is_found_on_the_loaders_path(self):
        # The package's source folder has no copy of the library.
        for command in HELLO_PY, ["luajit", HELLO_LUA]:
            self.assertSaysHello(run(["env", "-u", "MOBCACHE_LIBRARY", *command],
                                     LD_LIBRARY_PATH=str(LIBRARY.parent),
                                     PYTHONPATH=str(ROOT / "examples/ffi")))

    def test_a_missing_library_says_what_to_do(self):
        result = run(HELLO_PY, MOBCACHE_LIBRARY=f"{LIBRARY}.absent")
        self.assertRegex(result.stderr, "ImportError: .*absent.*MOBCACHE_LIBRARY")

    def test_a_users_mypy_sees_the_types(self):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copy(HELLO_PY[-1], folder)
            pathlib.Path(folder, "wrong.py").write_text(
                "import mobcache\n"
                "mobcache.Cache(max_item=1)\n"
                "mobcache.Cache(max_items=1).put(1, 'text')\n"
                "mobcache.Server(epoch=1, send=print, read=lambda id: id)\n")
            result = run(["mypy", "--strict", "hello.py", "wrong.py"], cwd=folder)
        places = {line.split(": ")[0] for line in result.stdout.splitlines() if ": error" in line}
        self.assertEqual(places, {"wrong.py:2", "wrong.py:3", "wrong.py:4"}, result.stdout)
