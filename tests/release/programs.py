"""Runs a release's own programs on today's shared library, and its captures through today's
command. It also shows that the comparison of sizes can fail.

`make check-release` runs it, and names the folders and tools in the environment.
"""
import os
import pathlib
import shlex
import subprocess
import sys
import tempfile
import unittest

HERE = pathlib.Path(__file__).resolve().parent
RELEASE = pathlib.Path(os.environ["RELEASE"]).resolve()
TREE = RELEASE / "tree"
TODAY = pathlib.Path(os.environ["TODAY"]).resolve()
SONAME = "libmobcache.so.1"


def tool(name):
    return shlex.split(os.environ[name])


def run(*command, **environment):
    return subprocess.run(command, env={**os.environ, **environment}, text=True, timeout=300,
                          stdin=subprocess.DEVNULL, capture_output=True)


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))

    def output_of(self, *command, **environment):
        result = run(*command, **environment)
        self.assertEqual(result.returncode, 0, f"{command}\n{result.stdout}{result.stderr}")
        return result.stdout


class Callers(Case):
    def check_program(self, source):
        """The program is linked with the release, and finds a library by its soname alone."""
        program = self.folder / "program"
        self.output_of(*tool("CC"), f"-I{TREE}/include", TREE / source, TREE / "build" / SONAME,
                       "-o", program)
        self.assertIn(str(TODAY / SONAME), self.output_of("ldd", program, LD_LIBRARY_PATH=TODAY))
        self.assertEqual(self.output_of(program, LD_LIBRARY_PATH=TODAY),
                         self.output_of(program, LD_LIBRARY_PATH=TREE / "build"))

    def test_the_abi_caller(self):
        self.check_program("tests/abi/caller.c")

    def test_hello(self):
        self.check_program("examples/hello.c")

    def python(self, library_folder, *arguments):
        return self.output_of(sys.executable, "-B", *arguments, PYTHONPATH=TREE / "examples/ffi",
                              MOBCACHE_LIBRARY=library_folder / SONAME)

    def test_hello_in_python(self):
        hello = TREE / "examples/ffi/hello.py"
        self.assertEqual(self.python(TODAY, hello), self.python(TREE / "build", hello))

    def test_the_python_package_passes_its_own_tests(self):
        # The package's other tests hold it to one version's exports and metadata.
        for module in "handles_ffi.py", "safety_ffi.py":
            self.python(TODAY, "-m", "unittest", "discover", "-s", TREE / "tests/ffi", "-p", module)


class Captures(Case):
    CELL = ("--workload cao --clients 4 --items 200 --item-size 300 --full-values --mtu 200 "
            "--cache-items 20 --duration 1500 --warm-up 0 --query-interval 20 --window 2 "
            "--disconnect 0.2 --group-size 20 --loss 0.05")
    VARIANTS = [*(f"--reconnect {name}" for name in ("catchup", "check", "group", "gcore", "bits")),
                *(f"--scheme {name}" for name in ("ts", "vp", "cmip", "shared", "auto")),
                "--hot counted --rebroadcast --hot-items 10", "--priority"]

    def test_todays_dump_says_all_that_the_releases_did(self):
        capture, released = self.folder / "cell.pcap", TREE / "build/mobcache"
        for variant in self.VARIANTS:
            with self.subTest(variant):
                self.output_of(released, "sim", *self.CELL.split(), *variant.split(),
                               "--capture", capture)
                expected = self.output_of(released, "dump", capture).split()
                self.assertGreater(len(expected), 1000)
                # Each `in` consumes the iterator, so the words must come in the same order.
                words = iter(self.output_of(TODAY / "mobcache", "dump", capture).split())
                self.assertIsNone(next((word for word in expected if word not in words), None))


class GrownBlock(Case):
    """The release, with one struct enlarged, takes the place of today's library."""

    def compare_sizes(self, compiler, runner, released_object, struct):
        source = (TREE / "build/mobcache.c").read_text()
        opening = f"struct {struct} {{\n"
        self.assertEqual(source.count(opening), 1)
        grown, program = self.folder / "grown.c", self.folder / "sizes"
        grown.write_text(source.replace(opening, f"{opening}uint64_t grown;\n"))
        self.output_of(*compiler, "-w", "-O0", f"-I{TREE}/include", f"-I{TREE}/build", grown,
                       HERE / "sizes.c", HERE / "library.c", RELEASE / released_object,
                       "-o", program)
        result = run(*runner, program)
        self.assertNotEqual(result.returncode, 0)
        self.assertIn(f"{struct}_size grew", result.stdout)
        self.assertNotIn("mobcache_cache_size", result.stdout)

    def test_on_the_host(self):
        self.compare_sizes(tool("CC"), [], "host.o", "mobcache_server")

    def test_on_a_cortex_m4(self):
        self.compare_sizes(tool("ARM_PROGRAM"), tool("ARM_RUN"), "arm.o", "mobcache_client")


if __name__ == "__main__":
    unittest.main()
