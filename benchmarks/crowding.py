"""How evenly a kiosk gets its cues while other callers keep the daemon busy."""

import asyncio
import multiprocessing
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from itertools import cycle, islice, pairwise

import httpx

from authd.pictures import DECK
from authd.store import decisions
from benchmarks.rig import Daemon, daemon_with, wait_for

PACE = 1.5
_DECISIONS = 20_000
_GATHERING_SECONDS = 1  # for the crowd to connect before the kiosk does


@dataclass(frozen=True)
class Crowd:
    """Clients that each ask for `path` again and again, and read every answer as fast as they can."""

    clients: int
    path: str
    role: str | None = None
    tokens: int = 1


CROWDS = {
    "with no other caller": Crowd(0, "/"),
    "while 59 readers with one token catch up on the feed": Crowd(59, "/decisions", "observe"),
    "while 59 readers with a token each catch up": Crowd(59, "/decisions", "observe", tokens=59),
    "while one token follows the headset 59 times": Crowd(59, "/devices/desk/events", "enroll"),
    "while one token asks for the metrics on 300 connections": Crowd(300, "/metrics", "observe"),
    "while a caller with no token asks for `/healthz` on 300 connections": Crowd(300, "/healthz"),
}


@dataclass(frozen=True)
class Cues:
    opening_seconds: float
    shortest_gap: float
    longest_gap: float


def cues_beside(crowd: Crowd) -> Cues:
    """Time one deck of a challenge as the kiosk receives it, from a simulated headset in real time."""
    with daemon_with({"desk": {"driver": "simulated"}}, settle_seconds=0) as daemon:
        _fill_feed(daemon)
        daemon.start()
        wait_for(lambda: daemon.client.devices()[0]["state"] == "streaming")
        token = daemon.token("verify")
        with _gathered(crowd, daemon):
            return _time_cues(daemon.port, token)


def _fill_feed(daemon: Daemon) -> None:
    decided = decisions.Decided(
        "0" * 32, "badge-0042", "accept", ("pictures",), "desk", "simulated", "kiosk", "2027-01-01T00:00:00Z"
    )
    with daemon.writing() as transaction:
        for _ in range(_DECISIONS):
            decisions.record(transaction, decided)


def _time_cues(port: int, token: str) -> Cues:
    headers = {"Authorization": f"Bearer {token}"}
    body = f'{{"user_id": "nobody", "challenge": true, "on_page": false, "picture_seconds": {PACE}}}'
    # This client sends a request without waiting for its answer, and ends the challenge by closing.
    challenger = HTTPConnection("127.0.0.1", port)
    with httpx.Client(headers=headers, timeout=60, trust_env=False) as kiosk, closing(challenger):
        began = time.monotonic()
        with kiosk.stream("GET", f"http://127.0.0.1:{port}/devices/desk/cues") as stream:
            stream.raise_for_status()
            opening_seconds = time.monotonic() - began
            challenger.request("POST", "/verify", body, headers)
            arrivals = (time.monotonic() for line in stream.iter_lines() if line == "event: cue")
            gaps = [later - earlier for earlier, later in pairwise(islice(arrivals, len(DECK)))]
    return Cues(opening_seconds, min(gaps), max(gaps))


@contextmanager
def _gathered(crowd: Crowd, daemon: Daemon) -> Iterator[None]:
    """Run the crowd during the block, in a process of its own so that it cannot delay the kiosk's clock."""
    tokens = [daemon.token(crowd.role) if crowd.role else "" for _ in range(crowd.tokens)]
    process = multiprocessing.get_context("fork").Process(target=_run, args=(crowd, daemon.port, tokens))
    process.start()
    try:
        time.sleep(_GATHERING_SECONDS)
        yield
    finally:
        process.kill()
        process.join()


def _run(crowd: Crowd, port: int, tokens: list[str]) -> None:
    async def run_all() -> None:
        clients = (_keep_asking(port, crowd.path, token) for token in islice(cycle(tokens), crowd.clients))
        await asyncio.gather(*clients)

    asyncio.run(run_all())


async def _keep_asking(port: int, path: str, token: str) -> None:
    request = (
        f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n"
        "Last-Event-ID: 0\r\nConnection: close\r\n\r\n"
    )
    while True:
        with suppress(ConnectionError):
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            with closing(writer):
                writer.write(request.encode())
                while await reader.read(1 << 20):
                    pass
