"""Prints each predictor's misses on a CSV trace, and its gain on parts of it.

Each part is replayed alone from a cold start, to show how the gain varies over
time and between clients.
"""
import csv
import io
import json
import os
import subprocess
import sys


def replay(command, rows, schemes, sizes):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    done = subprocess.run(
        [command, "sim", "--trace", "-", "--no-updates", "--item-size", "1024",
         "--scheme", schemes, "--cache-items", sizes, "--format", "json"],
        input=text.getvalue(), capture_output=True, text=True)
    # Each replay says what it read, which would break up the tables.
    if done.returncode:
        sys.exit(done.stderr)
    return {(run["cache_items"], run["scheme"]): run
            for run in json.loads(done.stdout)}


def gain(runs, size, scheme):
    run = runs[size, scheme]
    fewer = 1 - run["misses"] / runs[size, "uir"]["misses"]
    return f"{fewer:8.1%}{run['prefetches'] / run['queries']:18.3f}"


def parts(rows):
    half = len(rows) // 2
    clients = list(dict.fromkeys(row["client"] for row in rows))
    yield "first half", rows[:half]
    yield "second half", rows[half:]
    for name, start in ("even clients", 0), ("odd clients", 1):
        chosen = set(clients[start::2])
        yield name, [row for row in rows if row["client"] in chosen]


def main(command, path):
    if not os.path.exists(path):
        print(f"skipped: there is no {path}; set DATA")
        return
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    runs = replay(command, rows, "uir,cmip,follow,shared", "20,100")
    print("items  scheme  misses   fewer  prefetches/query  delay s"
          "  uplink kB  downlink MB  energy J")
    for (size, scheme), run in runs.items():
        print(f"{size:5}  {scheme:6}{run['misses']:8}"
              f"{gain(runs, size, scheme)}"
              f"{run['mean_delay_s']:9.2f}{run['uplink_bytes'] / 1e3:11.0f}"
              f"{run['downlink_bytes'] / 1e6:13.1f}{run['energy_j']:10.0f}")
    print(f"\n{'':12}{'follow, 20 items':>26}{'shared, 100 items':>26}")
    print(f"{'part':12}" + 2 * f"{'fewer':>8}{'prefetches/query':>18}")
    for name, part in parts(rows):
        small = replay(command, part, "uir,follow", "20")
        large = replay(command, part, "uir,shared", "100")
        print(f"{name:12}{gain(small, 20, 'follow')}"
              f"{gain(large, 100, 'shared')}")


if __name__ == "__main__":
    main(*sys.argv[1:])
