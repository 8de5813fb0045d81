"""Runs `mobcache sim` for the tests."""

import json
import os
import subprocess
import tempfile
import unittest


def run(options, *more, stdin=""):
    return subprocess.run([os.environ["MOBCACHE"], "sim", *options.split(), *more], input=stdin,
                          capture_output=True, text=True, timeout=600)


def rows(options, *more, stdin=""):
    """The runs' JSON objects. Any failure, and so any stale answer, raises."""
    done = run(options, *more, "--format", "json", stdin=stdin)
    if done.returncode != 0:
        raise AssertionError(f"exit {done.returncode}: {done.stderr}")
    return json.loads(done.stdout)


def row(options, *more, stdin=""):
    [only] = rows(options, *more, stdin=stdin)
    return only


def data(name):
    path = os.path.join(os.environ.get("MOBCACHE_DATA", ""), name)
    if not os.path.exists(path):
        raise unittest.SkipTest(f"no {name}")
    return path


def scratch(test, name):
    folder = tempfile.TemporaryDirectory()
    test.addCleanup(folder.cleanup)
    return os.path.join(folder.name, name)
