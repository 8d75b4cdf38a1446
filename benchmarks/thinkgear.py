"""ThinkGear decoding against thinkgear-py3: in bulk, and from a pty in real time. All times are CPU times."""

import io
import multiprocessing
import os
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import serial
from thinkgear import ThinkGearProtocol
from thinkgear.serial import ThinkGearSerial

from drivers.config import ThinkGearConfig
from drivers.device import Subscription
from drivers.thinkgear.parser import RATE_HZ, RAW_PACKET_BYTES, ThinkGearParser
from drivers.thinkgear.rows import Code
from drivers.thinkgear.source import HEADSET_BAUD, thinkgear_device

_BYTES_PER_SECOND = RATE_HZ * RAW_PACKET_BYTES + 36  # with the summary
_WRITE_BYTES = 64  # a full-speed USB packet
_LOOK_ROWS = 10 * RATE_HZ
_RAW = Code.RAW.value


@dataclass(frozen=True)
class Bulk:
    megabytes_per_second: float
    rival_megabytes_per_second: float

    @property
    def times_as_fast(self) -> float:
        return self.megabytes_per_second / self.rival_megabytes_per_second


@dataclass(frozen=True)
class Streaming:
    """Shares of one core. Ours has a subscriber taking every sample, as during a capture."""

    core_share: float
    rival_core_share: float


def bulk_decoding(capture: Path, repeats: int = 9) -> Bulk:
    """The best of several turns each."""
    data = capture.read_bytes()
    turns = [(_timed(_decode, data), _timed(_rival_decode, data)) for _ in range(repeats)]
    (seconds, samples), (rival_seconds, rival_samples) = map(min, zip(*turns, strict=True))
    if samples < rival_samples:
        raise RuntimeError(f"Only {samples} samples were decoded, against {rival_samples}.")
    return Bulk(len(data) / seconds / 1e6, len(data) / rival_seconds / 1e6)


def streaming_cpu(capture: Path, seconds: float = 10.0) -> Streaming:
    """Each reader in turn has the same pty for `seconds`. Call it with no other thread at work."""
    with headset_on_pty(capture.read_bytes()) as port:
        device = thinkgear_device("benchmark", ThinkGearConfig(port=port))
        device.start()
        try:
            give_up = time.monotonic() + 30
            while device.status().state != "streaming" and time.monotonic() < give_up:
                time.sleep(0.05)
            capturing = _core_share(_as_a_capture(device.subscribe()), seconds)
        finally:
            device.stop()
        with closing(serial.Serial(port, HEADSET_BAUD)) as link:
            rival = ThinkGearSerial()
            rival.connect(link)
            return Streaming(capturing, _core_share(lambda: _raw_rows(rival), seconds))


def _as_a_capture(subscription: Subscription) -> Callable[[], int]:
    """Wakes when a look is complete, and ten times a second in between."""
    taken = 0

    def read() -> int:
        nonlocal taken
        rows = len(subscription.read(0.1, _LOOK_ROWS - taken % _LOOK_ROWS))
        taken += rows
        return rows

    return read


def _timed(decode: Callable[[bytes], int], data: bytes) -> tuple[float, int]:
    start = time.thread_time()
    samples = decode(data)
    return time.thread_time() - start, samples


def _decode(data: bytes) -> int:
    return len(ThinkGearParser().feed(data, final=True).block)


def _rival_decode(data: bytes) -> int:
    rival = ThinkGearProtocol()
    read = io.BytesIO(data).read
    rival._recv = lambda size=1: read(size)
    samples = 0
    with suppress(IndexError, OSError):  # how it meets the end of its input
        while True:
            samples += _raw_rows(rival)
    return samples


def _raw_rows(rival: ThinkGearProtocol) -> int:
    rows = rival.read()
    return 1 if rows and rows[0].code == _RAW else 0


def _core_share(read: Callable[[], int], seconds: float) -> float:
    start, cpu, samples = time.monotonic(), time.process_time(), 0
    while (elapsed := time.monotonic() - start) < seconds:
        samples += read()
    if samples < 0.9 * RATE_HZ * elapsed:
        raise RuntimeError(f"Only {samples} samples came in {elapsed:.1f} s; run this on a quieter machine.")
    return (time.process_time() - cpu) / elapsed


@contextmanager
def headset_on_pty(data: bytes) -> Iterator[str]:
    """Another process does the writing, so that its CPU time is not counted."""
    context = multiprocessing.get_context("spawn")
    ports: multiprocessing.Queue[str] = context.Queue()
    writer = context.Process(target=_play, args=(data, ports), daemon=True)
    writer.start()
    try:
        yield ports.get(timeout=60)
    finally:
        writer.terminate()
        writer.join()


def _play(data: bytes, ports: "multiprocessing.Queue[str]") -> None:
    master, slave = os.openpty()
    tty.setraw(slave)
    ports.put(os.ttyname(slave))
    due = time.monotonic()
    while True:
        for start in range(0, len(data), _WRITE_BYTES):
            due += os.write(master, data[start : start + _WRITE_BYTES]) / _BYTES_PER_SECOND
            time.sleep(max(0.0, due - time.monotonic()))
