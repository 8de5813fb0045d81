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
BROADCAST = "127.255.255.255"
PATIENCE_S = 60
ENVIRONMENT = {name: value for name, value in os.environ.items()
               if not name.startswith(("MOBCACHE_REDIS_", "MOBCACHE_SENTINEL_"))}


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError("the condition never came true")
        time.sleep(0.01)


def fields(line):
    return {name: int(value) for name, value in (word.split("=") for word in line.split()[1:])}


class Process:
    def __init__(self, test, *command, environment=None):
        self.test = test
        self.log = test.folder() / "stderr"
        with self.log.open("w") as log:
            self.popen = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                          stderr=log, bufsize=1, encoding="utf-8",
                                          errors="surrogateescape",
                                          env={**ENVIRONMENT, **(environment or {})})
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

    def await_warning(self, words):
        wait_until(lambda: words in self.log.read_text())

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
        self.test.assertFalse(crashed, f"{self.popen.args}: {self.log.read_text()}")


class Oracle:
    """The values written, each unique. It knows nothing of the library's stamps."""

    def __init__(self):
        self.serial = itertools.count()
        self.allowed = {}  # by key: the last value that cells are known to have, and any later

    def invent(self, item):
        value = f"item {item} write {next(self.serial)}"
        self.wrote(item, value)
        return value

    def wrote(self, item, value):
        self.allowed.setdefault(item, [None]).append(value)

    def forget_old_values(self):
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
    def __init__(self, test, channel, *options, link=None, first_event="serving",
                 environment=None):
        super().__init__(test, BUILD / "udp-server", *(link or ("--address", channel.address)),
                         "--interval-ms", "100", *options, environment=environment)
        self.channel = channel
        self.first_event = self.await_event(first_event)

    def await_event(self, words):
        while words not in (event := self.events.get(timeout=PATIENCE_S)):
            pass
        return event

    def write(self, line):
        reply = self.command(line)
        self.test.assertRegex(reply, "^ok ")
        return fields(reply)

    def set(self, *items):
        for item in items:
            position = self.write(f"set {item} {self.test.oracle.invent(item)}")
        self.await_position(position)

    def await_position(self, position):
        """An answer may lag by the link's delay, so wait until no older frame is under way."""
        wait_until(lambda: position.items() <= self.stats().items())
        self.channel.hear(1)
        self.test.oracle.forget_old_values()


class Client(Process):
    def __init__(self, test, channel, *options):
        super().__init__(test, BUILD / "udp-client", "--address", channel.address,
                         "--timeout-ms", str(PATIENCE_S * 1000), *options)
        self.stats()  # it is listening

    def ask(self, *items):
        self.asked = items
        self.tell("get " + " ".join(map(str, items)))

    def answers(self):
        """Has the oracle judge each answer, and returns the keys that were hits."""
        hits, answered = set(), []
        for _ in self.asked:
            item, kind, value = (self.reply().split(" ", 2) + [None])[:3]
            item = int(item) if item.isdigit() else item
            self.test.assertIn(kind, ("hit", "miss", "absent"))
            self.test.assertIn(value, self.test.oracle.allowed.get(item, [None]), "stale")
            answered.append(item)
            if kind == "hit":
                hits.add(item)
        self.test.assertCountEqual(answered, self.asked)
        return hits

    def get(self, *items):
        self.ask(*items)
        return self.answers()

    def assert_silent(self, seconds=0.4):
        time.sleep(seconds)
        self.test.assertEqual(list(self.replies.queue), [])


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
                              text=True, timeout=PATIENCE_S, env=ENVIRONMENT)
