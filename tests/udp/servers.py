"""Real Redis servers and Sentinels for the live tests, and a proxy that delays their replies."""
import contextlib
import pathlib
import queue
import socket
import subprocess
import threading
import time

from harness import PATIENCE_S, Cell, Channel, Client, LiveTest, Process, wait_until

ROOT = pathlib.Path(__file__).parents[2]
SCRIPT = ROOT / "examples/udp/store.lua"
ITEMS = range(1, 9)
UNTOUCHED = set(ITEMS) - {1, 2}


class Server:
    """A redis-server on a free port. The tests log in as `tester`, and cells as they are told."""

    def __init__(self, test, ready_words, settings, *arguments):
        self.test, self.ready_words, self.arguments = test, ready_words, arguments
        self.folder = test.folder()
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = str(probe.getsockname()[1])
        self.address = f"127.0.0.1:{self.port}"
        (self.folder / "config").write_text("\n".join([
            "bind 127.0.0.1", f"port {self.port}", f'dir "{self.folder}"',
            "user tester on nopass ~* &* +@all", *settings, ""]))
        self.start()

    def start(self):
        self.process = Process(self.test, "redis-server", self.folder / "config", *self.arguments)
        while self.ready_words not in (line := self.process.reply()):
            self.test.assertNotEqual(line, "exited", "redis-server did not start")

    def command_line(self, *words):
        return ["redis-cli", "-h", "127.0.0.1", "-p", self.port, "--user", "tester",
                "--pass", "any", "--no-auth-warning", *words]

    def call(self, *words, stdin=""):
        return subprocess.run(self.command_line(*words), input=stdin, check=True, text=True,
                              capture_output=True, timeout=PATIENCE_S).stdout.split()

    def info(self, section):
        return dict(word.split(":", 1) for word in self.call("INFO", section) if ":" in word)


class Redis(Server):
    def __init__(self, test, *settings):
        super().__init__(test, "Ready to accept",
                         ['save ""', "repl-diskless-sync no", *settings])
        self.options = ("--redis", self.address)

    def script(self, *words, path=SCRIPT):
        return self.call("--eval", path, "mobcache:items", "mobcache:log", ",", *words)

    def set(self, item, path=SCRIPT):
        epoch, stamp = self.script("set", str(item), self.test.oracle.invent(item), path=path)
        return {"epoch": int(epoch), "stamp": int(stamp)}

    def replicate(self, master):
        self.call("REPLICAOF", "127.0.0.1", master.port)
        wait_until(lambda: self.info("replication")["master_link_status"] == "up")

    def lock_out(self, cell):
        self.call("ACL", "SETUSER", "default", "off")
        self.call("CLIENT", "KILL", "USER", "default")
        cell.await_event("lost")

    def let_in(self):
        self.call("ACL", "SETUSER", "default", "on")


class Sentinel(Server):
    """It needs no other to agree, and is too patient to fail over until a test says so."""

    def __init__(self, test, master, *settings):
        super().__init__(test, "+monitor", [
            f"sentinel monitor shop 127.0.0.1 {master.port} 1",
            "sentinel down-after-milliseconds shop 600000", *settings], "--sentinel")
        self.options = ("--master", "shop", "--sentinel", self.address)


class DelayingProxy:
    """Adds `round_trip_s` to each exchange with a Redis, and counts what passes."""

    def __init__(self, test, redis):
        self.redis, self.round_trip_s = redis, 0
        self.sent, self.received = bytearray(), bytearray()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.options = ("--redis", f"127.0.0.1:{self.listener.getsockname()[1]}")
        self.sockets, self.threads = [], []
        self.acceptor = threading.Thread(target=self.accept)
        self.acceptor.start()
        test.addCleanup(self.close)

    def spawn(self, job, *arguments):
        def run():
            with contextlib.suppress(OSError):  # either end may hang up
                job(*arguments)
        self.threads.append(threading.Thread(target=run))
        self.threads[-1].start()

    def accept(self):
        with contextlib.suppress(OSError):  # the listener is shut down
            while True:
                near = self.listener.accept()[0]
                far = socket.create_connection(("127.0.0.1", int(self.redis.port)))
                self.sockets += near, far
                for source, sink, record in (near, far, self.sent), (far, near, self.received):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    under_way = queue.Queue()
                    self.spawn(self.take, source, under_way, record)
                    self.spawn(self.deliver, under_way, sink)

    def take(self, source, under_way, record):
        try:
            while data := source.recv(1 << 16):
                record += data
                under_way.put((time.monotonic() + self.round_trip_s / 2, data))
        finally:
            under_way.put(None)

    def deliver(self, under_way, sink):
        for due, data in iter(under_way.get, None):
            time.sleep(max(0, due - time.monotonic()))
            sink.sendall(data)
        sink.shutdown(socket.SHUT_WR)

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.acceptor.join()
        for end in self.sockets:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        for thread in self.threads:
            thread.join()
        for end in self.listener, *self.sockets:
            end.close()


class RedisTest(LiveTest):
    """A cell on a Redis, and a client that has cached the items."""

    def setUp(self):
        super().setUp()
        self.redis = Redis(self)
        self.channel = Channel(self)
        self.cell = Cell(self, self.channel, *self.store_options())
        self.cell.set(*ITEMS)
        self.client = Client(self, self.channel)
        self.client.get(*ITEMS)

    def store_options(self):
        return self.redis.options

    def assert_cache_kept(self):
        self.assertEqual(self.client.get(*ITEMS) & UNTOUCHED, UNTOUCHED)
        self.assertEqual(self.client.stats()["flushes"], 0)
