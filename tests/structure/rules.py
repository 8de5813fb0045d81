"""Usage: rules.py OBJECT_FOLDER

Checks the import rules of doc/contributing/architecture.md. A module is a source file with its
header. It imports another if it includes that header, or if its object file uses one of the other's
symbols.
"""
import collections
import graphlib
import pathlib
import re
import subprocess
import sys

# The two ends of the protocol, and the small client.
CORES = ['client', 'server', 'nano']
# A folder imports only from itself and from earlier rows. Any folder not named holds policies.
FOLDERS = [['base'], ['wire', 'cache', 'name'], ['report', 'groups', 'mining', 'seal'],
           CORES, ['snapshot', 'link']]
ON_TOP = ['heap']
# Likewise for the client's parts. The rest of client/ calls the parts in order.
CLIENT_PARTS = [['view'], ['validity', 'hooks', 'link_hooks', 'roles'],
                ['wants', 'turns', 'assembly'],
                ['sync', 'listen', 'planner', 'schedule', 'uplink', 'rival']]
# The only headers of the cores that a policy may include.
POLICY_HEADERS = {'client/policy', 'client/roles', 'server/policy'}
CORE_PUBLIC_HEADERS = {'base', 'cache', 'client', 'link', 'report', 'server'}
WRITE = r'(?:\[[^]]*\])?\s*(?:[-+|&^*/]?=(?!=)|\+\+|--)'


def row_of(name, rows):
    return next((i for i, row in enumerate(rows) if name in row), len(rows))


def folder_of(module):
    return module.split('/')[-2]


def is_policy(module):
    return row_of(folder_of(module), FOLDERS) == len(FOLDERS) and folder_of(module) not in ON_TOP


def read_sources(root):
    """Returns each file's code, without comments, by its path below lib/."""
    return {str(path.relative_to(root)): re.sub(r'/\*.*?\*/', '', path.read_text(), flags=re.S)
            for path in sorted(root.rglob('*.[ch]'))}


def read_calls(sources, objects):
    """Returns the modules whose symbols each module uses."""
    owners, uses = {}, collections.defaultdict(set)
    for module in (name[:-2] for name in sources if name.endswith('.c')):
        listing = subprocess.run(['nm', '-g', objects / 'lib' / f'{module}.o'], check=True,
                                 text=True, stdout=subprocess.PIPE).stdout
        for kind, symbol in re.findall(r'(\w) (\w+)$', listing, re.M):
            if kind == 'U':
                uses[module].add(symbol)
            else:
                owners[symbol] = module
    return {module: {owners[s] for s in used if s in owners} for module, used in uses.items()}


def includes_of(code):
    return set(re.findall(r'#include "(.*)\.h"', code))


def find_circle(sources, calls):
    imports = collections.defaultdict(set)
    for name, code in sources.items():
        imports[name[:-2]] |= includes_of(code) | calls.get(name[:-2], set())
    try:
        graphlib.TopologicalSorter({m: used - {m} for m, used in imports.items()}).prepare()
    except graphlib.CycleError as error:
        yield 'these import each other: ' + ', '.join(error.args[1])


def check_import(module, used):
    folder, name = module.split('/')[-2:]
    other, other_name = used.split('/')[-2:]
    if (folder, used) == ('status', 'parts/watch/watches'):
        return
    if other == 'reception' and is_policy(module):
        return
    if other != folder and folder not in ON_TOP and \
            row_of(other, FOLDERS) >= row_of(folder, FOLDERS):
        yield f'{module} imports {used}, which is not below it'
    if folder == other == 'client' and \
            row_of(other_name, CLIENT_PARTS) > row_of(name, CLIENT_PARTS):
        yield f'{module} imports {used}, which is above it'
    if folder in CORES and used == 'client/roles':
        yield f'{module} names policies'


def check_code(name, code):
    module = name[:-2]
    if is_policy(module):
        for used in includes_of(code) - POLICY_HEADERS:
            if folder_of(used) in CORES:
                yield f'{name} is a policy, and may not include {used}.h'
        if re.search(r'\bmobc_node|\bcache->|\(mobcache_cache \*\)', code):
            yield f'{name} is a policy, and may not look inside a cache'
    if folder_of(module) in CORES:
        allowed = CORE_PUBLIC_HEADERS | {folder_of(module)}
        for header in set(re.findall(r'#include <mobcache/(\w+)', code)) - allowed:
            yield f'{name} names policies, by including {header}.h'
    if folder_of(module) not in ('client', 'snapshot', 'link'):
        return
    for part in sum(CLIENT_PARTS, []):
        owned = rf'\b{part}(?:\.|->)[\w.]+{WRITE}'
        if module != f'client/{part}' and re.search(owned, code):
            yield f'{name} writes to the state of {part}'
    if module != 'client/wants' and re.search(rf'\bwant->\w+{WRITE}', code):
        yield f'{name} writes to a want'
    changes_validity = (rf'\bposition->\w+{WRITE}|mobc_cache_(store|expire)|mobc_entry_set_stamp|'
                        r'mobc_entry_invalidate|mobc_entry_set\([^;]*_VALID')
    if module != 'client/validity' and re.search(changes_validity, code):
        yield f'{name} changes what is valid'


def violations(sources, calls):
    yield from find_circle(sources, calls)
    for name, code in sources.items():
        yield from check_code(name, code)
        for used in includes_of(code) | calls.get(name[:-2], set()):
            yield from check_import(name[:-2], used)


def main(objects):
    sources = read_sources(pathlib.Path('lib'))
    found = sorted(set(violations(sources, read_calls(sources, pathlib.Path(objects)))))
    if found:
        sys.exit('\n'.join(found))
    print(f'{len(sources)} files keep the import rules')


if __name__ == '__main__':
    main(*sys.argv[1:])
