"""Runs report_bench under callgrind for each size of cache, and prints one table."""

import sys

from measure import instructions, run

CACHES = [100, 5_000, 100_000]


def main(program):
    ids, size, empty, _ = map(int, run(program).stdout.split())
    print(f"\nIR of {ids:,} ids out of 100,000 over 10 intervals: {size:,} bytes in all its "
          f"frames, {size / ids:.2f} an id\nEmpty UIR: {empty} bytes")
    print(f"{'cached':>8}{'invalidated':>13}{'instr/id, client':>18}{'report handle':>15}")
    for items in CACHES:
        invalidated = int(run(program, items).stdout.split()[3])
        client, handle = (instructions(function + "*", program, items) / ids
                          for function in ("apply_at_client", "apply_by_handle"))
        print(f"{items:8,}{invalidated:13,}{client:18.1f}{handle:15.1f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
