"""The binding's declarations against the headers, the compiler and the library."""
import ctypes
import enum
import os
import re
import shlex
import subprocess
import tempfile
import unittest

import mobcache as mc
from cell import ROOT
from mobcache._calls import CALLBACKS, EXPORTS
from mobcache._structs import STRUCTS

HEADERS = re.sub(r"/\*.*?\*/", "", "".join(
    path.read_text() for path in sorted(ROOT.glob("include/mobcache/*.h"))), flags=re.S)
SCALARS = {"uint32_t": ctypes.c_uint32, "uint64_t": ctypes.c_uint64, "size_t": ctypes.c_size_t,
           "mobcache_status": ctypes.c_int32, "float": ctypes.c_float, "void": None}


def ctype_of(declaration):
    """The ctypes type for a C type. Bytes and opaque handles are behind void pointers."""
    base, depth = re.search(r"(?:const )?(?:struct )?(\w+)", declaration)[1], declaration.count("*")
    if base in STRUCTS or base in CALLBACKS or (base in SCALARS and not (base == "void" and depth)):
        ctype = {**SCALARS, **STRUCTS, **CALLBACKS}[base]
    else:
        ctype, depth = ctypes.c_char_p if base == "char" else ctypes.c_void_p, depth - 1
    for _ in range(depth):
        ctype = ctypes.POINTER(ctype)
    return ctype


def signature(returns, parameters):
    return ctype_of(returns), [ctype_of(one) for one in parameters.split(",") if one != "void"]


def evaluate(expressions):
    """What the compiler makes of each integer expression, modulo 2**64."""
    prints = "".join(f'printf("%llu\\n", (unsigned long long)({one}));\n' for one in expressions)
    source = f"#include <mobcache/mobcache.h>\n#include <stdio.h>\nint main(void) {{\n{prints}}}\n"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*shlex.split(os.environ.get("CC", "cc")), f"-I{ROOT}/include", "-xc", "-",
                        "-o", f"{folder}/probe"], input=source, text=True, check=True)
        return dict(zip(expressions, map(int, subprocess.check_output(f"{folder}/probe").split())))


def constants():
    """Goal.DELAY is MOBCACHE_GOAL_DELAY, and QueryFlag.JOIN is MOBCACHE_QUERY_JOIN."""
    found = {}
    for name in mc.__all__:
        value = getattr(mc, name)
        if isinstance(value, int):
            found[f"MOBCACHE_{name}"] = value
        elif isinstance(value, enum.EnumMeta):
            words = re.findall("[A-Z][a-z]*", re.sub("(Flag|Kind|Mode|State)$", "", name))
            family = "EVENT_FLAG_" if name == "EventFlag" else "_".join(words).upper() + "_"
            for member in value.__members__.values():
                found[f"MOBCACHE_{family.removeprefix('STATUS_')}{member.name}"] = member.value
    return found


class Declarations(unittest.TestCase):
    maxDiff = None

    def assertSame(self, ours, theirs):
        self.assertTrue(theirs)
        self.assertEqual({name: (ours.get(name), theirs.get(name)) for name in {*ours, *theirs}
                          if ours.get(name) != theirs.get(name)}, {})

    def test_every_struct_has_the_headers_fields(self):
        theirs = {name: [(field.replace("*", " ").split()[-1], ctype_of(field))
                         for field in body.split(";")[:-1]]
                  for body, name in re.findall(r"typedef struct[\w ]*\{(.*?)\} (\w+);", HEADERS,
                                               re.S)}
        self.assertSame({name: struct._fields_ for name, struct in STRUCTS.items()}, theirs)

    def test_layouts_are_the_compilers(self):
        ours = {}
        for name, struct in STRUCTS.items():
            ours[f"sizeof({name})"] = ctypes.sizeof(struct)
            ours[f"_Alignof({name})"] = ctypes.alignment(struct)
            for field, _ in struct._fields_:
                ours[f"offsetof({name}, {field})"] = getattr(struct, field).offset
                ours[f"sizeof((({name} *)0)->{field})"] = getattr(struct, field).size
        self.assertSame(ours, evaluate(ours))

    def test_every_constant_is_the_compilers(self):
        names = re.findall(r"(MOBCACHE_\w+) =", HEADERS)
        names += re.findall(r"#define (MOBCACHE_(?!VERSION)\w+) (?:\d|UINT)", HEADERS)
        self.assertSame({name: value % 2**64 for name, value in constants().items()},
                        evaluate(names))

    def test_every_function_has_the_headers_signature(self):
        theirs = {name: signature(returns, parameters) for returns, name, parameters in re.findall(
            r"^MOBCACHE_API ([\w\s*]+?)(mobcache_\w+)\((.*?)\);", HEADERS, re.S | re.M)}
        self.assertSame({name: (function.restype, list(function.argtypes))
                         for name, function in EXPORTS.items()}, theirs)

    def test_every_callback_has_the_headers_signature(self):
        theirs = {name: signature(returns, parameters) for returns, name, parameters in re.findall(
            r"typedef (\w+) \(\*(\w+)\)\((.*?)\);", HEADERS, re.S)}
        self.assertSame({name: (ctype._restype_, list(ctype._argtypes_))
                         for name, ctype in CALLBACKS.items()}, theirs)

    def test_every_export_is_bound(self):
        table = subprocess.check_output(
            ["nm", "-D", "--defined-only", os.environ["MOBCACHE_LIBRARY"]], text=True)
        self.assertEqual(set(EXPORTS), set(re.findall(r" T (\w+)", table)))
