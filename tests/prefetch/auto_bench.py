"""Compares auto's energy times delay, or stretch, with every published scheme's best.

Usage: auto_bench.py COMMAND [SIM OPTION]...
"""

import json
import subprocess
import sys

CASES = [
    ("--workload cao --update-interval 10", "mean_delay_s", "10,20,30,40,50,70"),
    ("--workload yin --update-interval 10", "stretch", "10,25,50,100,200"),
    ("--workload yin --update-interval 100", "stretch", "50,100,200,300,400"),
]


def simulate(options):
    command, *more = sys.argv[1:]
    done = subprocess.run([command, "sim", *options.split(), *more, "--format", "json"],
                          stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def compare(case, wait, marks):
    def energy(run):
        return run["energy_j"] / run["answered"]

    def product(run):
        return energy(run) * run[wait]

    def best(scheme, option=None, values=None):
        sweep = f"--{option} {values}" if option else ""
        run = min(simulate(f"{case} --scheme {scheme} {sweep}"), key=product)
        setting = f"--{option} {run[option]}" if option else ""
        print(f"  {scheme:11}{setting:12}{energy(run):9.4f}{run[wait]:14.2f}{product(run):9.3f}",
              flush=True)
        return product(run)

    print(f"{case}\n  {'scheme':11}{'best at':12}{'J/query':>9}{wait:>14}{'product':>9}")
    published = [best(scheme) for scheme in ("ts", "noprefetch", "uir", "cmip")]
    published.append(best("par", "beta", "0.25,0.5,1,2"))
    published += [best(scheme, "np", marks) for scheme in ("vp", "simp")]
    print(f"  auto has {best('auto') / min(published):.2f} of the least product above\n")


if __name__ == "__main__":
    for each in CASES:
        compare(*each)
