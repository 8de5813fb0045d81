"""A cell on a serial line: a pseudo-terminal, with a modem of the test's own at its far end."""
import os
import random
import select
import socket
import threading

from harness import BROADCAST, Cell, Channel, Client, LiveTest
from servers import Redis

END, ESCAPE = b"\xc0", b"\xdb"
MTU = 96


def slip_encode(frame):
    return END + frame.replace(ESCAPE, ESCAPE + b"\xdd").replace(END, ESCAPE + b"\xdc") + END


def slip_decode(line):
    return line.replace(ESCAPE + b"\xdc", END).replace(ESCAPE + b"\xdd", ESCAPE)


class Modem:
    """Passes frames between the line at `path` and a channel, with `noise` before each request."""

    def __init__(self, test, path, channel):
        self.channel, self.noise, self.sizes, self.running = channel, b"", set(), True
        self.line, self.device = os.openpty()
        path.unlink(missing_ok=True)
        path.symlink_to(os.ttyname(self.device))
        self.radio = socket.socket(type=socket.SOCK_DGRAM)
        self.radio.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self.radio.bind(("127.0.0.1", 0))
        self.thread = threading.Thread(target=self.run)
        self.thread.start()
        test.addCleanup(self.unplug)

    def run(self):
        unfinished = b""
        while self.running:
            ready = select.select([self.line, self.radio], [], [], 0.05)[0]
            if self.radio in ready:
                os.write(self.line, self.noise + slip_encode(self.radio.recv(2048)))
            if self.line in ready:
                *frames, unfinished = (unfinished + os.read(self.line, 4096)).split(END)
                for frame in map(slip_decode, filter(None, frames)):
                    self.sizes.add(len(frame))
                    self.radio.sendto(frame, (BROADCAST, self.channel.port))

    def unplug(self):
        if self.running:
            self.running = False
            self.thread.join()
            self.radio.close()
            os.close(self.line)
            os.close(self.device)


class SerialLine(LiveTest):
    def setUp(self):
        super().setUp()
        self.path, self.channel = self.folder() / "modem", Channel(self)
        self.modem = Modem(self, self.path, self.channel)

    def start_cell(self, *options):
        return Cell(self, self.channel, *options,
                    link=("--serial", self.path, "--baud", "460800", "--mtu", str(MTU)))

    def test_every_byte_value_gets_through_in_frames_of_the_mtu(self):
        redis, value = Redis(self), bytes(range(256))
        cell, client = self.start_cell(*redis.options), Client(self, self.channel)
        # The ids, too, put bytes on the uplink that SLIP or a terminal would treat specially.
        items = [0x03, 0x0a, 0x0d, 0x11, 0x13, 0xc0, 0xdb]
        cell.set(*items)
        client.get(*items)
        quoted = "".join(f"\\x{byte:02x}" for byte in value)
        epoch, stamp = redis.call(stdin=f'FCALL mobcache 0 set bytes "{quoted}"')
        cell.await_position({"epoch": int(epoch), "stamp": int(stamp)})
        printed = b"".join(b"\\x%02x" % byte if byte < 32 or byte in b"\x7f\\" else bytes([byte])
                           for byte in value)
        self.assertEqual(client.command("get bytes").encode(errors="surrogateescape"),
                         b"bytes miss " + printed)
        self.assertLessEqual(max(self.modem.sizes), MTU)
        self.assertEqual(cell.stats()["malformed"], 0)

    def test_garbage_on_the_line_costs_no_request(self):
        cell, client = self.start_cell(), Client(self, self.channel)
        noises = [random.Random(1).randbytes(3000), b"x" * 3000, ESCAPE, ESCAPE + b"x", END * 9,
                  b"boot v1.2\r\n", slip_encode(b"\x38\0\0 not a request")]
        cell.set(*range(len(noises)))
        for item, self.modem.noise in enumerate(noises):
            client.get(item)
        self.assertGreater(cell.stats()["malformed"], 0)

    def test_a_modem_that_is_unplugged_is_opened_again(self):
        cell, client = self.start_cell(), Client(self, self.channel)
        cell.set(1, 2)
        client.get(1, 2)
        # The link goes first, since the system may give the terminal's number to another program.
        self.path.unlink()
        self.modem.unplug()
        cell.await_warning("lost the serial line")
        position = cell.write(f"set 1 {self.oracle.invent(1)}")
        Modem(self, self.path, self.channel)
        cell.await_position(position)
        self.assertEqual(client.get(1, 2), {2})

    def test_sealed_datagrams_cross_it_too(self):
        keys = self.folder() / "server.key", self.folder() / "client.key"
        self.run_program("udp-keygen", *keys)
        self.start_cell("--key", keys[0]).set(1)
        Client(self, self.channel, "--key", keys[1]).get(1)

    def test_a_wrong_device_or_rate_is_named(self):
        plain = self.folder() / "plain"
        plain.touch()
        for options, named in [((plain,), "not a serial device"),
                               ((self.folder() / "absent",), "absent"),
                               ((self.path, "--baud", "100001"), "--baud"),
                               ((self.path, "--baud", "9600"), "--interval-ms")]:
            result = self.run_program("udp-server", "--serial", *options)
            self.assertEqual(result.returncode, 2)
            self.assertIn(named, result.stderr)
