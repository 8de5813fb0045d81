"""Breaks each rule of mutants.txt in a copy of lib/, and requires the campaign to notice.

usage: mutants.py FOLDER SOAK LINK_INPUT... -- COMPILER_COMMAND...

The broken file is linked ahead of the library, so it takes its namesake's place. A mutant is
caught only if the campaign fails at a seed that the unbroken library passes.
"""
import concurrent.futures
import os
import pathlib
import re
import subprocess
import sys

RULES = pathlib.Path(__file__).with_name("mutants.txt")
MOST_ANSWERS = 20_000_000


def read_mutants(only):
    """Returns (rule, broken source) pairs. Exits if any mutation no longer applies."""
    mutants, errors = [], []
    for paragraph in RULES.read_text().strip().split("\n\n")[1:]:
        rule, path, old, new = paragraph.split("\n")
        pattern = r"\s+".join(map(re.escape, old.split()))
        source, count = re.subn(pattern, lambda _: new, pathlib.Path("lib", path).read_text())
        if count != 1:
            errors.append(f"{rule}: lib/{path} has '{old}' {count} times, not once")
        if only in rule:
            mutants.append((rule, source))
    if errors or not mutants:
        sys.exit("\n".join(errors) or f"no rule says '{only}'")
    return mutants


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True)


def hunt(source, program, soak, link_inputs, compiler):
    """Returns whether the mutant was caught, and how."""
    copy = program.with_suffix(".c")
    copy.write_text(source)
    built = run(*compiler, "-w", "-Ilib", copy, *link_inputs, "-o", program)
    if built.returncode:
        return False, built.stderr
    failure = run(program, MOST_ANSWERS, 1, 1).stderr
    program.unlink()
    found = re.search(r"^seed (\d+): (.*)", failure)
    if not found:
        return False, failure or f"survived {MOST_ANSWERS:,} answers"
    if run(soak, 0, found[1], 1).returncode:
        return False, f"seed {found[1]} fails without the mutation"
    return True, found[0]


def main():
    split = sys.argv.index("--")
    folder, soak, *link_inputs = sys.argv[1:split]
    mutants = read_mutants(os.environ.get("RULE", ""))
    os.makedirs(folder, exist_ok=True)
    caught = 0
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        hunts = [pool.submit(hunt, source, pathlib.Path(folder, f"mutant{number}"), soak,
                             link_inputs, sys.argv[split + 1:])
                 for number, (_, source) in enumerate(mutants)]
        for (rule, _), each in zip(mutants, hunts):
            found, how = each.result()
            caught += found
            print(f"{'caught' if found else 'MISSED'}  {rule}\n        {how}", flush=True)
    print(f"{caught} of {len(mutants)} mutants caught")
    return caught != len(mutants)


if __name__ == "__main__":
    sys.exit(main())
