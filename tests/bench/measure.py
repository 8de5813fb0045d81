"""What the benchmarks share."""

import re
import subprocess
import tempfile


def run(*command):
    return subprocess.run([str(word) for word in command], check=True, text=True,
                          capture_output=True)


def instructions(function, *command):
    """Callgrind's count inside the functions that match, or in the whole process for None."""
    scope = [f"--toggle-collect={function}"] if function else []
    with tempfile.NamedTemporaryFile() as profile:
        log = run("valgrind", "--tool=callgrind", *scope, f"--callgrind-out-file={profile.name}",
                  *command).stderr
    return int(re.search(r"Collected : (\d+)", log)[1])
