"""Counts the instructions of a report that ends many queries, and requires them to be linear."""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).parents[1] / "bench"))
from measure import instructions  # noqa: E402

FEW, MANY = 256, 4096


def main(program):
    is_linear = True
    for name, per_query in ("a query for each item", lambda _: 1), ("one query for all", int):
        few, many = (instructions("send_report", program, count, per_query(count)) / count
                     for count in (FEW, MANY))
        print(f"{name}: {few:.0f} instructions an item for {FEW}, and {many:.0f} for {MANY}")
        is_linear &= many < 1.25 * few
    return not is_linear


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
