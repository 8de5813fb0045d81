"""Processes, an oracle and a relay for the live tests. All traffic stays on loopback.

Tests wait for events, never for a time by which something should have happened, so a slow machine
only makes them slow. The one exception, `assert_silent`, can only err toward passing.
"""
import itertools
import os
import pathlib
import queue
import select
import signal
import socket
import subprocess
import tempfile
import threading
import time
import unittest

BUILD = pathlib.Path(os.environ.get("MOBCACHE_BUILD", "build"))
SCRIPT = pathlib.Path(__file__).parents[2] / "examples/udp/store.lua"
BROADCAST = "127.255.255.255"
PATIENCE_S = 60


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError("the condition never came true")
        time.sleep(0.01)


def fields(line):
    return {name: int(value) for name, value in (word.split("=") for word in line.split()[1:])}


class Process:
    def __init__(self, test, *command):
        self.test = test
        self.popen = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                      text=True, bufsize=1)
        self.replies, self.events = queue.Queue(), queue.Queue()
        self.reader = threading.Thread(target=self.read)
        self.reader.start()
        self.killed = False
        test.addCleanup(self.close)

    def read(self):
        for line in self.popen.stdout:
            is_event = line.startswith(("serving", "lost"))
            (self.events if is_event else self.replies).put(line.rstrip("\n"))
        self.replies.put("exited")

    def tell(self, line):
        self.popen.stdin.write(line + "\n")

    def reply(self):
        return self.replies.get(timeout=PATIENCE_S)

    def command(self, line):
        self.tell(line)
        return self.reply()

    def stats(self):
        return fields(self.command("stats"))

    def await_count(self, name, count):
        wait_until(lambda: self.stats()[name] >= count)

    def stop(self):
        self.popen.send_signal(signal.SIGSTOP)
        os.waitpid(self.popen.pid, os.WUNTRACED)

    def resume(self):
        self.popen.send_signal(signal.SIGCONT)

    def kill(self):
        self.killed = True
        self.popen.kill()
        self.popen.wait()

    def close(self):
        crashed = not self.killed and self.popen.poll()
        self.kill()
        self.reader.join()
        self.popen.stdout.close()
        self.popen.stdin.close()
        self.test.assertFalse(crashed, self.popen.args)


class Oracle:
    """The values written, each unique. It knows nothing of the library's stamps."""

    def __init__(self):
        self.serial = itertools.count()
        self.allowed = {}  # by id: the last value that cells are known to have, and any later

    def invent(self, item):
        value = f"item {item} write {next(self.serial)}"
        self.wrote(item, value)
        return value

    def wrote(self, item, value):
        self.allowed.setdefault(item, [None]).append(value)

    def settle(self):
        self.allowed = {item: values[-1:] for item, values in self.allowed.items()}

    def lose_everything(self):
        self.allowed = {}


class Channel:
    """A free broadcast port, with a listener of the test's own."""

    def __init__(self, test):
        self.tap = socket.socket(type=socket.SOCK_DGRAM)
        test.addCleanup(self.tap.close)
        self.tap.bind((BROADCAST, 0))
        self.tap.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.tap.settimeout(PATIENCE_S)
        self.port = self.tap.getsockname()[1]
        self.address = f"{BROADCAST}:{self.port}"

    def hear(self, count):
        """Waits for that many datagrams from now on, and returns the last with its sender."""
        while select.select([self.tap], [], [], 0)[0]:
            self.tap.recv(2048)
        return [self.tap.recvfrom(2048) for _ in range(count)][-1]


class Cell(Process):
    def __init__(self, test, channel, *options):
        super().__init__(test, BUILD / "udp-server", "--address", channel.address,
                         "--interval-ms", "100", *options)
        self.channel = channel
        self.await_event("serving")

    def await_event(self, word):
        while not self.events.get(timeout=PATIENCE_S).startswith(word):
            pass

    def write(self, line):
        reply = self.command(line)
        self.test.assertRegex(reply, "^ok ")
        return fields(reply)

    def set(self, *items):
        for item in items:
            position = self.write(f"set {item} {self.test.oracle.invent(item)}")
        self.settle(position)

    def settle(self, position):
        """An answer may lag by the link's delay, so wait until no older frame is under way."""
        wait_until(lambda: position.items() <= self.stats().items())
        self.channel.hear(1)
        self.test.oracle.settle()


class Client(Process):
    def __init__(self, test, channel, *options):
        super().__init__(test, BUILD / "udp-client", "--address", channel.address,
                         "--timeout-ms", str(PATIENCE_S * 1000), *options)
        self.stats()  # it is listening

    def ask(self, *items):
        self.asked = items
        self.tell("get " + " ".join(map(str, items)))

    def answers(self):
        """Has the oracle judge each answer, and returns the ids that were hits."""
        hits, answered = set(), []
        for _ in self.asked:
            item, kind, value = (self.reply().split(" ", 2) + [None])[:3]
            self.test.assertIn(kind, ("hit", "miss", "absent"))
            self.test.assertIn(value, self.test.oracle.allowed.get(int(item), [None]), "stale")
            answered.append(int(item))
            if kind == "hit":
                hits.add(int(item))
        self.test.assertCountEqual(answered, self.asked)
        return hits

    def get(self, *items):
        self.ask(*items)
        return self.answers()

    def assert_silent(self, seconds=0.4):
        time.sleep(seconds)
        self.test.assertEqual(list(self.replies.queue), [])


class Redis:
    def __init__(self, test):
        self.test = test
        self.folder = test.folder()
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = str(probe.getsockname()[1])
        self.options = ("--redis", f"127.0.0.1:{self.port}")
        self.start()

    def start(self):
        self.process = Process(self.test, "redis-server", "--bind", "127.0.0.1", "--port",
                               self.port, "--dir", self.folder, "--save", "",
                               "--user", "tester", "on", "nopass", "~*", "+@all")
        while "Ready to accept" not in (line := self.process.reply()):
            self.test.assertNotEqual(line, "exited", "redis-server did not start")

    def call(self, *words):
        return subprocess.run(["redis-cli", "-h", "127.0.0.1", "-p", self.port, "--user", "tester",
                               "--pass", "any", "--no-auth-warning", *words],
                              check=True, capture_output=True, text=True).stdout.split()

    def script(self, *words):
        return self.call("--eval", SCRIPT, "mobcache:items", "mobcache:log", ",", *words)

    def set(self, item):
        epoch, stamp = self.script("set", str(item), self.test.oracle.invent(item))
        return {"epoch": int(epoch), "stamp": int(stamp)}

    def lock_out(self, cell):
        self.call("ACL", "SETUSER", "default", "off")
        self.call("CLIENT", "KILL", "USER", "default")
        cell.await_event("lost")

    def let_in(self):
        self.call("ACL", "SETUSER", "default", "on")


class Relay:
    """Stands between a cell and the clients of `self.channel`, and records what passes."""

    def __init__(self, test):
        self.source, self.channel = Channel(test), Channel(test)
        self.down, self.up = [], []
        self.holding, self.running = False, True
        self.held = []
        self.inlet = socket.socket(type=socket.SOCK_DGRAM)
        self.inlet.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.inlet.bind((BROADCAST, self.source.port))
        self.outlet = socket.socket(type=socket.SOCK_DGRAM)
        self.outlet.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self.outlet.bind(("127.0.0.1", 0))
        self.thread = threading.Thread(target=self.run)
        self.thread.start()
        test.addCleanup(self.close)

    def run(self):
        while self.running:
            for ready in select.select([self.inlet, self.outlet], [], [], 0.05)[0]:
                data, sender = ready.recvfrom(2048)
                if ready is self.inlet:
                    self.server = sender
                if self.holding:
                    self.held += [data] if ready is self.inlet else []
                elif ready is self.inlet:
                    self.to_clients(data)
                    self.down.append(data)
                else:
                    self.to_server(data)
                    self.up.append(data)

    def hold(self):
        self.holding = True
        wait_until(lambda: self.held)

    def to_clients(self, *datagrams):
        for data in datagrams:
            self.outlet.sendto(data, (BROADCAST, self.channel.port))

    def to_server(self, *datagrams):
        for data in datagrams:
            self.outlet.sendto(data, self.server)

    def close(self):
        self.running = False
        self.thread.join()
        self.inlet.close()
        self.outlet.close()


class LiveTest(unittest.TestCase):
    def setUp(self):
        self.oracle = Oracle()

    def folder(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        return pathlib.Path(folder.name)

    def run_program(self, name, *options, stdin=""):
        return subprocess.run([BUILD / name, *options], input=stdin, capture_output=True,
                              text=True, timeout=PATIENCE_S)
