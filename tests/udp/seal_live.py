"""Forgery and replay, through a relay that sees every datagram."""
import hmac
import os
import time

from harness import Cell, Client, LiveTest, Relay, wait_until

HEADER, SIGNATURE, REMEMBERED = 17, 64, 4096


def flip(data, at):
    changed = bytearray(data)
    changed[at] ^= 1
    return bytes(changed)


class Sealed(LiveTest):
    def setUp(self):
        super().setUp()
        self.server_key, self.client_key = self.make_keys()
        self.relay = Relay(self)
        self.cell = self.start_cell()
        self.cell.set(1, 2)
        self.client = self.start_client()
        self.client.get(1, 2)
        self.assertEqual(self.client.get(1, 2), {1, 2})

    def make_keys(self):
        folder = self.folder()
        paths = folder / "server.key", folder / "client.key"
        self.assertEqual(self.run_program("udp-keygen", *paths).returncode, 0)
        return paths

    def start_cell(self):
        return Cell(self, self.relay.source, "--key", self.server_key)

    def start_client(self):
        return Client(self, self.relay.channel, "--key", self.client_key)

    def update(self, item):
        """Waits for the relay too, which is part of the link."""
        self.cell.set(item)
        newer, _ = self.relay.source.hear(1)
        wait_until(lambda: newer in self.relay.down + self.relay.held)

    def recording(self):
        """From the client's welcome on."""
        first = [data[:1] for data in self.relay.down].index(b"W")
        return self.relay.down[first:first + 40]

    def with_mac(self, data):
        data += os.urandom(8)
        return data + hmac.digest(self.client_key.read_bytes()[32:], data, "sha512")[:32]

    def test_forgeries_are_dropped_and_counted(self):
        self.relay.hold()
        frame, request = self.relay.held[0], self.relay.up[-1]
        forged = [flip(frame, at) for at in (0, 1, HEADER - 1, HEADER, -1)]
        forged += [b"", frame[:-1], frame[HEADER:-SIGNATURE], request,
                   self.with_mac(frame[:-SIGNATURE] + bytes(24))]
        heard = self.client.stats()["frames"]
        self.relay.to_clients(*forged)
        self.client.await_count("forged", len(forged))
        self.assertEqual(self.client.stats()["frames"], heard)

        forged = [flip(request, at) for at in (0, 1, HEADER - 1, HEADER, -1)]
        forged += [b"", request[:-1], request[HEADER:-40], frame]
        self.relay.to_server(*forged)
        self.cell.await_count("forged", len(forged))
        self.relay.holding = False
        self.assertEqual(self.client.get(1, 2), {1, 2})

    def test_a_client_cannot_pose_as_the_server(self):
        impostor_key, _ = self.make_keys()
        impostor_key.write_bytes(impostor_key.read_bytes()[:64] + self.client_key.read_bytes()[32:])
        Cell(self, self.relay.channel, "--key", impostor_key).write("set 1 poison")
        self.client.await_count("forged", 10)
        self.assertEqual(self.client.get(1, 2), {1, 2})

    def test_keygen_never_replaces_a_key(self):
        before = self.server_key.read_bytes()
        again = self.run_program("udp-keygen", self.server_key, self.client_key)
        self.assertEqual(again.returncode, 2)
        self.assertEqual(self.server_key.read_bytes(), before)

    def test_replays_are_dropped_and_counted(self):
        self.relay.hold()
        frames, requests = self.recording()[:5], self.relay.up
        heard = self.client.stats()["frames"]
        self.relay.to_clients(*frames)
        self.client.await_count("replayed", len(frames))
        self.assertEqual(self.client.stats()["frames"], heard)
        self.relay.to_server(*requests)
        self.cell.await_count("replayed", len(requests))

    def test_a_client_that_has_just_started_believes_no_recording(self):
        self.relay.hold()
        self.update(1)
        newcomer, recording = self.start_client(), self.recording()
        self.relay.to_clients(*recording)
        newcomer.await_count("unproven", len(recording))
        self.assertEqual(newcomer.stats()["frames"], 0)
        self.relay.holding = False
        newcomer.get(1, 2)

    def test_a_server_that_has_just_started_believes_no_recording(self):
        self.relay.hold()
        requests, recording = list(self.relay.up), self.recording()
        self.cell.kill()
        self.oracle.lose_everything()
        self.cell = self.start_cell()
        self.update(2)
        self.relay.to_server(*requests)
        self.cell.await_count("unproven", len(requests))
        self.assertEqual(self.cell.stats()["requests"], 0)

        self.relay.holding = False
        self.assertEqual(self.client.get(1, 2), set())
        self.relay.hold()
        before = self.client.stats()
        self.relay.to_clients(*recording)
        self.client.await_count("unproven", before["unproven"] + len(recording))
        self.assertEqual(self.client.stats()["frames"], before["frames"])

    def test_frames_held_back_do_not_vouch(self):
        self.relay.hold()
        self.relay.source.hear(3)
        withheld = self.relay.held[:3]
        self.update(1)
        time.sleep(1.1)  # the seal's limit on delay
        self.client.ask(1)
        self.client.assert_silent()
        self.relay.to_clients(*withheld)
        self.client.assert_silent()
        self.relay.holding = False
        self.client.answers()

    def test_a_request_that_the_server_has_forgotten_is_still_refused(self):
        self.relay.hold()
        header = b"F" + self.relay.held[0][1:HEADER]
        requests = [self.with_mac(header + b"junk") for _ in range(REMEMBERED + 1)]
        for sent in range(0, len(requests), 64):
            batch = requests[sent:sent + 64]
            self.relay.to_server(*batch)
            self.cell.await_count("malformed", sent + len(batch))
        before = self.cell.stats()["unproven"]
        self.relay.to_server(requests[0], self.with_mac(header[:9] + b"\xff" * 8 + b"future"))
        self.cell.await_count("unproven", before + 2)
        self.assertEqual(self.cell.stats()["malformed"], len(requests))
        self.relay.holding = False
        self.client.get(3)
