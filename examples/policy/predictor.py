"""The predictor of predictor.c in Python, tried on a user who goes round twelve pages."""
import secrets

from mobcache import Client, Event, EventKind, Policy, Server

CHAIN_LENGTH = 4
PAGES = {id: b"page %d" % id for id in range(12)}


class Predictor:
    """A miss also asks for the chain of items that followed it the last time."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.successors: dict[int, int] = {}
        self.previous: int | None = None

    def on_event(self, event: Event) -> None:
        if event.kind == EventKind.QUERY:
            self.learn(event.id)
        if event.kind == EventKind.MISS:
            self.prefetch_successors(event.id)

    def learn(self, id: int) -> None:
        if self.previous is not None and self.previous != id:
            self.successors[self.previous] = id
        self.previous = id

    def prefetch_successors(self, id: int) -> None:
        for _ in range(CHAIN_LENGTH):
            if id not in self.successors:
                return
            id = self.successors[id]
            self.client.prefetch(id)


def count_hits(predicts: bool) -> int:
    """The cache holds half of the pages, so each is evicted before its next turn."""
    now_us = 0

    def broadcast(frame: bytes) -> None:
        client.receive(frame)

    with (Server(nonce=secrets.randbits(64) | 1, clock=lambda: now_us, send=broadcast,
                 read=PAGES.get) as server,
          Client(cache_items=6, clock=lambda: now_us, send=server.receive,
                 answer=lambda answer: None) as client):
        if predicts:
            client.attach(Policy(event=Predictor(client).on_event))
        for turn in range(100):
            client.query([turn % len(PAGES)])
            while client.stats().pending:
                now_us = min(client.poll().poll_at_us, server.poll())
        return client.stats().hits


if __name__ == "__main__":
    print(f"hits in 100 queries: {count_hits(False)} alone, {count_hits(True)} with the predictor")
