"""A server and a client in one process, joined by two function calls and a pretend clock."""
import secrets

from mobcache import Answer, AnswerFlag, Client, Server

now_us = 0
weather = {7: b"sunny"}


def show(answer: Answer) -> None:
    how = "miss" if AnswerFlag.MISS in answer.flags else "hit"
    print(f"{now_us // 1_000_000:2} s: {answer.value.decode()} ({how})")


def broadcast(frame: bytes) -> None:
    client.receive(frame)


def ask(id: int) -> None:
    global now_us
    client.query([id])
    while client.stats().pending:
        now_us = min(client.poll().poll_at_us, server.poll())


# A server needs a fresh random nonce at each start, so that clients can tell its runs apart.
with (Server(nonce=secrets.randbits(64), clock=lambda: now_us, send=broadcast,
             read=weather.get) as server,
      Client(cache_items=100, clock=lambda: now_us, send=server.receive, answer=show) as client):
    ask(7)  # fetched from the server
    ask(7)  # from the cache, once a report has vouched for it
    weather[7] = b"raining"
    server.update([7])
    ask(7)  # never "sunny"
