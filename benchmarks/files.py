"""How the time and memory to read a recording grow with its length."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.simulator import simulate
from drivers.thinkgear.encoder import ThinkGearEncoder

SHORT_MINUTES, LONG_MINUTES = 10, 100


def _capture(file: Path, seconds: float) -> None:
    file.write_bytes(ThinkGearEncoder().encode(simulate("mindwave", 0, seconds).block))


def _edf(file: Path, seconds: float) -> None:
    write_edf(file, simulate("muse", 0, seconds))


def _table(file: Path, seconds: float) -> None:
    recording = simulate("muse", 0, seconds)
    stamps = 1.7e9 + np.arange(len(recording.block)) / recording.profile.rate_hz
    header = ",".join(["timestamps", *recording.profile.channels])
    np.savetxt(file, np.c_[stamps, recording.block.samples], "%.3f", ",", header=header, comments="")


WRITERS: dict[str, Callable[[Path, float], None]] = {
    "ThinkGear capture": _capture,
    "Muse EDF": _edf,
    "muselsl CSV": _table,
}


def reading(kind: str, minutes: int) -> tuple[float, float]:
    """CPU seconds, the best of three, and the most megabytes allocated."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "simulated")
        WRITERS[kind](file, 60 * minutes)
        seconds = []
        for _ in range(3):
            began = time.process_time()
            read_recording(file)
            seconds.append(time.process_time() - began)
        tracemalloc.start()
        read_recording(file)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return min(seconds), peak / 1e6
