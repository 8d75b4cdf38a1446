"""ThinkGear decoding against thinkgear-py3: in bulk, and from a pty in real time. All times are CPU times."""

import argparse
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

from benchmarks.corpus import print_table
from drivers.config import ThinkGearConfig
from drivers.device import Subscription
from drivers.thinkgear.parser import RATE_HZ, RAW_PACKET_BYTES, ThinkGearParser
from drivers.thinkgear.rows import Code
from drivers.thinkgear.source import HEADSET_BAUD, thinkgear_device

_BYTES_PER_SECOND = RATE_HZ * RAW_PACKET_BYTES + 36  # with the summary
_WRITE_BYTES = 64  # a full-speed USB packet
_HOP_ROWS = RATE_HZ // 2
_RAW = Code.RAW.value


@dataclass(frozen=True)
class Bulk:
    megabytes_per_second: float
    rival_megabytes_per_second: float
    samples: int
    rival_samples: int

    @property
    def times_as_fast(self) -> float:
        return self.megabytes_per_second / self.rival_megabytes_per_second


@dataclass(frozen=True)
class Streaming:
    """Shares of one core. `core_share` has a subscriber taking every sample, as during a capture."""

    core_share: float
    idle_core_share: float
    rival_core_share: float

    @property
    def share_of_rival(self) -> float:
        return self.core_share / self.rival_core_share


def bulk_decoding(capture: Path, repeats: int = 9) -> Bulk:
    """The best of several turns each."""
    data = capture.read_bytes()
    turns = [(_timed(_decode, data), _timed(_rival_decode, data)) for _ in range(repeats)]
    (seconds, samples), (rival_seconds, rival_samples) = map(min, zip(*turns, strict=True))
    return Bulk(len(data) / seconds / 1e6, len(data) / rival_seconds / 1e6, samples, rival_samples)


def streaming_cpu(capture: Path, seconds: float = 10.0) -> Streaming:
    """Each reader in turn has the same pty for `seconds`. Call it with no other thread at work."""
    with headset_on_pty(capture.read_bytes()) as port:
        device = thinkgear_device("benchmark", ThinkGearConfig(port=port))
        device.start()
        try:
            give_up = time.monotonic() + 30
            while device.status().state != "streaming" and time.monotonic() < give_up:
                time.sleep(0.05)

            def wait() -> int:
                before = device.status().samples
                time.sleep(0.5)
                return device.status().samples - before

            idle = _core_share(wait, seconds)
            capturing = _core_share(_half_seconds(device.subscribe()), seconds)
        finally:
            device.stop()
        with closing(serial.Serial(port, HEADSET_BAUD)) as link:
            rival = ThinkGearSerial()
            rival.connect(link)
            return Streaming(capturing, idle, _core_share(lambda: _raw_rows(rival), seconds))


def _half_seconds(subscription: Subscription) -> Callable[[], int]:
    """Reads as a capture does: it wakes when a window is complete, and ten times a second in between."""
    taken = 0

    def read() -> int:
        nonlocal taken
        rows = len(subscription.read(0.1, _HOP_ROWS - taken % _HOP_ROWS))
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("capture", type=Path, help="the bytes that a MindWave sent")
    capture = parser.parse_args().capture
    bulk, live = bulk_decoding(capture), streaming_cpu(capture)
    print_table(
        ["Measure", "eeg-authd", "thinkgear-py3", "Ratio"],
        [
            ["Samples decoded", str(bulk.samples), str(bulk.rival_samples), ""],
            [
                "Bulk decoding, MB/s",
                f"{bulk.megabytes_per_second:.1f}",
                f"{bulk.rival_megabytes_per_second:.1f}",
                f"{bulk.times_as_fast:.1f}",
            ],
            [
                "Share of a core, capturing",
                f"{live.core_share:.2%}",
                f"{live.rival_core_share:.2%}",
                f"{live.share_of_rival:.2f}",
            ],
            ["Share of a core, between captures", f"{live.idle_core_share:.2%}", "", ""],
        ],
    )


if __name__ == "__main__":
    main()
