"""Runs cache_bench for each engine and size, and prints one table."""

import sys

from measure import instructions, run

REQUESTS = 10_000_000
COUNTED_REQUESTS = 1_000_000  # under callgrind, which is slow
ROUNDS = 5
SIZES = [(400, 2_000), (100_000, 1_000_000)]
ROWS = [("uthash", 1), ("uthash-tuned", 1), ("lru", 1), ("lru", 4096), ("lru", 2**32), ("sieve", 1)]


def compare(program, items, universe):
    commands = {row: (program, row[0], items, universe, row[1]) for row in ROWS}
    runs = {row: [] for row in ROWS}
    # Engines take turns, so that a busy spell hurts them alike.
    for _ in range(ROUNDS):
        for row in ROWS:
            misses, seconds, overhead = run(*commands[row], REQUESTS).stdout.split()
            runs[row].append((float(seconds), int(misses), float(overhead)))
    best = {row: min(runs[row]) for row in ROWS}
    if len({best[row][1] for row in ROWS if row[0] != "sieve"}) != 1:
        sys.exit("cache_bench: the LRUs disagree on the misses")

    print(f"\n{items:,} of {universe:,} items, {REQUESTS:,} requests, best of {ROUNDS}")
    print(f"{'engine':13}{'stride':>11}{'misses':>11}{'M req/s':>9}{'x uthash':>10}{'x tuned':>9}"
          f"{'instr/req':>11}{'B/entry':>9}")
    for row, (seconds, misses, overhead) in best.items():
        counted = instructions("replay", *commands[row], COUNTED_REQUESTS) / COUNTED_REQUESTS
        print(f"{row[0]:13}{row[1]:11}{misses:11,}{REQUESTS / seconds / 1e6:9.1f}"
              f"{best[ROWS[0]][0] / seconds:10.2f}{best[ROWS[1]][0] / seconds:9.2f}"
              f"{counted:11.0f}{overhead:9.1f}", flush=True)


if __name__ == "__main__":
    for size in SIZES:
        compare(sys.argv[1], *size)
