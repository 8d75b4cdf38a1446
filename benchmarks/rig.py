"""A daemon in a process of its own, and simulated headsets that the benchmark feeds by hand."""

import json
import os
import queue
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from authd.capture.features import windows_of
from authd.client import Client, ClientError
from authd.settings import StoreSettings
from authd.store import signals, tokens, users, visits
from authd.store.core import Transaction, new_id, open_store
from authd.system.sockets import listen
from drivers.players import LslPlayer, Player, ThinkGearPlayer
from drivers.signal import Block, Headset
from drivers.simulator import simulate, simulated_profile
from models.fingerprint import fingerprint

COMMAND = [sys.executable, "-m", "authd"]
Table = Mapping[str, object]
_DISTINCT_PEOPLE = 100
_UNPACED = 1000


def wait_for(condition: Callable[[], object], seconds: float = 600) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The daemon never got there.")
        time.sleep(0.01)


class Process:
    """What a running program uses."""

    def __init__(self, process: subprocess.Popen[bytes] | None = None) -> None:
        self._process = process

    def stop(self) -> float:
        """Returns the seconds from SIGTERM to exit."""
        began = time.monotonic()
        if self._process:
            self._process.terminate()
            self._process.wait()
        return time.monotonic() - began

    def core_share(self, seconds: float) -> float:
        began, before = time.monotonic(), self._cpu_seconds()
        time.sleep(seconds)
        return (self._cpu_seconds() - before) / (time.monotonic() - began)

    def megabytes(self, field: str = "VmRSS") -> float:
        line = next(
            line for line in (self._proc / "status").read_text().splitlines() if line.startswith(field)
        )
        return int(line.split()[1]) * 1024 / 1e6

    def threads_and_descriptors(self) -> tuple[int, int]:
        return len(os.listdir(self._proc / "task")), len(os.listdir(self._proc / "fd"))

    @property
    def _proc(self) -> Path:
        assert self._process is not None
        return Path("/proc", str(self._process.pid))

    def _cpu_seconds(self) -> float:
        fields = (self._proc / "stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Daemon(Process):
    def __init__(self, folder: Path, devices: Mapping[str, Table], policy: Table) -> None:
        super().__init__()
        with listen("127.0.0.1", 0) as probe:
            port = probe.getsockname()[1]
        tables = {"server": {"port": port}, "policy": {"headset_failures": 10**6, **policy}}
        self._config = folder / "config.toml"
        self._config.write_text(
            "".join(
                f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
                for name, table in (tables | {f"devices.{name}": devices[name] for name in devices}).items()
            )
        )
        self._store = StoreSettings(state_dir=folder / "state")
        self.port: int = port
        self.client = Client(f"http://127.0.0.1:{port}", self.token("admin"))

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        with closing(open_store(self._store)) as store, store.write() as transaction:
            yield transaction

    def token(self, role: str) -> str:
        with self.writing() as transaction:
            return tokens.create(transaction, role, "")[1]

    def fill(self, headset: Headset, count: int) -> None:
        """Enrol `headset-0` and on, straight into the store, and fill the replay history."""
        kept = []
        for person in range(min(count, _DISTINCT_PEOPLE)):
            heard = windows_of(simulate(headset, person, 60))
            windows = replace(heard, waveform=None)
            kept.append(visits.Visit(windows, fingerprint(heard), "relax", "enrolment", "simulated"))
        with self.writing() as transaction:
            for number in range(count):
                users.save(transaction, user := users.User(f"{headset}-{number}"))
                # With one date, a person's copies would all count as the site's first people.
                copy = replace(kept[number % len(kept)], id=new_id(), created_at=time.time())
                visits.add(transaction, user, copy, max_visits=2)
            for number in range(signals.COMPARED_FROM_ANYONE):
                attempt = fingerprint(windows_of(simulate(headset, number, 20)))
                signals.remember(transaction, f"earlier-{number}", headset, attempt)

    def start(self) -> float:
        """Returns the seconds until it answered."""
        began = time.monotonic()
        command = [*COMMAND, "serve", "--config", str(self._config)]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_for(self._answers, 60)
        return time.monotonic() - began

    def await_idle(self) -> None:
        """Templates are prepared in the background after a start."""
        wait_for(lambda: self.core_share(1) < 0.2)

    def _answers(self) -> bool:
        with suppress(ClientError):
            return bool(self.client.request("GET", "/healthz"))
        return False


@contextmanager
def daemon_with(devices: Mapping[str, Table], **policy: object) -> Iterator[Daemon]:
    # On disk, since the temporary folder may be memory, where a synced write costs nothing.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        daemon = Daemon(Path(folder), devices, policy)
        try:
            yield daemon
        finally:
            daemon.stop()
            daemon.client.close()


class Feed:
    """A pty or LSL outlet that sends each block as soon as it is given."""

    def __init__(self, headset: Headset) -> None:
        self.profile = simulated_profile(headset)
        self.sent = 0
        self._blocks: queue.SimpleQueue[Block | None] = queue.SimpleQueue()
        blocks = iter(self._blocks.get, None)
        self._player: Player
        if headset == "mindwave":
            self._player = terminal = ThinkGearPlayer(blocks, self.profile, _UNPACED)
            self.settings = {"driver": "thinkgear", "port": terminal.port}
        else:
            self._player = outlet = LslPlayer(blocks, self.profile, _UNPACED, source_id=uuid.uuid4().hex)
            self.settings = {"driver": "lsl", "source_id": outlet.source_id}
        self._player.start()

    def send(self, block: Block) -> None:
        self.sent += len(block)
        self._blocks.put(block)

    def close(self) -> None:
        self._blocks.put(None)
        self._player.stop()


def in_real_time(feeds: Mapping[Feed, Block], pieces_per_second: int = 64) -> float:
    """Sends blocks of one duration side by side, and returns when the last sample left."""
    began = sent_at = time.monotonic()
    pieces = max(
        round(len(block) / feed.profile.rate_hz * pieces_per_second) for feed, block in feeds.items()
    )
    for piece in range(pieces):
        time.sleep(max(0.0, began + (piece + 1) / pieces_per_second - time.monotonic()))
        sent_at = time.monotonic()
        for feed, block in feeds.items():
            feed.send(block[len(block) * piece // pieces : len(block) * (piece + 1) // pieces])
    return sent_at
