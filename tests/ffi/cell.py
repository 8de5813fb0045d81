"""A server and its clients on a perfect link and a pretend clock."""
import pathlib

import mobcache as mc

ROOT = pathlib.Path(__file__).resolve().parents[2]
SECOND = 1_000_000


class Cell:
    def __init__(self, **server):
        self.now = 0
        self.values = {id: b"value %d" % id for id in range(100)}
        self.awake, self.answers = [], []
        self.server = mc.Server(**{"epoch": 1, "clock": self.clock, "send": self.broadcast,
                                   "read": self.values.get, **server})

    def clock(self):
        return self.now

    def broadcast(self, frame):
        for client in self.awake:
            if not client.closed:
                client.receive(frame)

    def join(self, *policies, **config):
        client = mc.Client(**{"cache_items": 20, "clock": self.clock, "send": self.server.receive,
                              "answer": self.answers.append, **config})
        for policy in policies:
            client.attach(policy)
        self.awake.append(client)
        return client

    def run(self, seconds):
        end = self.now + seconds * SECOND
        while self.now < end:
            times = [client.poll().poll_at_us for client in self.awake if not client.closed]
            self.now = max(self.now + 1, min(self.server.poll(), end, *times))

    def ask(self, client, id, **options):
        self.answers.clear()
        client.query([id], **options)
        self.run(45)
        [answer] = self.answers
        return answer

    def change(self, id, value):
        self.values[id] = value
        self.server.update([id])

    def sleep(self, client, seconds):
        self.awake.remove(client)
        self.run(seconds)
        self.awake.append(client)


def throw(error):
    raise error
