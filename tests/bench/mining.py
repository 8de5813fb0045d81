"""Counts the instructions that `mobcache mine` takes on three FIMI files.

Usage: mining.py COMMAND DATA_FOLDER
"""
import os
import re
import subprocess
import sys

# File, minimum count, itemsets, and the instructions recorded in the same way
# for Borgelt's fpgrowth 6.18, which Debian does not package.
CASES = [
    ("retail.dat", 89, 7589, 506e6),
    ("mushroom.dat", 813, 574431, 80e6),
    ("chess.dat", 1598, 1272932, 163e6),
]


def measure(command, path, least):
    result = subprocess.run(
        ["valgrind", "--tool=callgrind", f"--callgrind-out-file={os.devnull}",
         command, "mine", "--transactions", path, "--min-count", str(least),
         "--count-itemsets"], capture_output=True, text=True, check=True)
    collected = re.search(r"Collected : (\d+)", result.stderr)
    return int(result.stdout), int(collected[1])


def main(command, data):
    print("file           itemsets  mobcache  fpgrowth (recorded)  ratio")
    for name, least, expected, peer in CASES:
        path = os.path.join(data, name)
        if not os.path.exists(path):
            print(f"{name:13} skipped: not in {data}")
            continue
        count, ours = measure(command, path, least)
        if count != expected:
            sys.exit(f"{name}: {count} itemsets, not {expected}")
        print(f"{name:13} {count:9} {ours / 1e6:7.0f} M {peer / 1e6:18.0f} M "
              f"{ours / peer:6.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
