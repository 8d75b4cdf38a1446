"""One connection to a Muse's LSL stream."""

from functools import partial
from typing import Any

import numpy as np

from drivers.config import LslConfig
from drivers.device import Device
from drivers.electrodes import listing
from drivers.errors import DeviceError
from drivers.fillers import FillerFilter
from drivers.lsl.library import load_pylsl
from drivers.lsl.search import OPEN_SECONDS, StreamSearch
from drivers.lsl.stamps import GapFinder, RateCheck
from drivers.lsl.streams import Layout
from drivers.signal import Block
from drivers.source import Connection, Deadline, Lost, Searching, Silence

RIVAL_SECONDS = 0.7  # how long a second matching stream is given to show itself
_BUFFER_SECONDS = 360  # of signal, which a fast replay delivers in a few seconds; emptied at every read
_PULL_ROWS = 2048
_MOST_PULLS = 64
_HOLD_SECONDS = 0.3


def lsl_device(name: str, config: LslConfig) -> Device:
    return Device(name, config.driver, partial(read_lsl, StreamSearch(config)))


def read_lsl(search: StreamSearch) -> Connection:
    pylsl = load_pylsl()
    stream, layout = yield from search.find(RIVAL_SECONDS)
    name = listing([stream.name()])
    # With recovery on, liblsl would silently join this stream to any later one that looks the same.
    inlet = pylsl.StreamInlet(stream, max_buflen=_BUFFER_SECONDS, recover=False)
    try:
        inlet.open_stream(timeout=OPEN_SECONDS)
        yield layout.profile
        yield from _samples(inlet, layout, name)
    except (pylsl.util.LostError, pylsl.util.TimeoutError):
        raise DeviceError(f"The LSL stream {name} has vanished; restart the Muse bridge.") from None
    finally:
        inlet.close_stream()


def _samples(inlet: Any, layout: Layout, name: str) -> Connection:
    rate_hz = layout.profile.rate_hz
    gaps, rate, fillers = GapFinder(rate_hz), RateCheck(rate_hz), FillerFilter(len(layout.columns))
    nothing = Block.of(np.empty((0, len(layout.columns))))
    silence, hold = Silence(), Deadline(_HOLD_SECONDS)
    while True:
        parts = []
        for _ in range(_MOST_PULLS):
            values, stamps = inlet.pull_chunk(timeout=0.0, max_samples=_PULL_ROWS, as_numpy=True)
            if len(stamps):
                rate.count(stamps)
                missing = gaps.missing_before(stamps)
                if lost := int(missing.sum()):
                    yield Lost(lost)
                parts.append(
                    fillers.push(Block.of(values[:, layout.columns] * layout.microvolts, missing > 0))
                )
            if len(stamps) < _PULL_ROWS:
                break
        if parts:
            silence.renew()
            hold.renew()
        if silence.passed():
            raise DeviceError(
                f"The LSL stream {name} is silent: no data arrives; check the Muse and its bridge."
            )
        if rate.excessive_hz:
            yield Searching(
                f"The LSL stream {name} sends about {rate.excessive_hz:.0f} samples a second, but declares "
                f"a rate of {rate_hz:g}; it may repeat packets, so restart or replace the Muse bridge.",
                "failed",
            )
        elif parts:
            yield parts[0] if len(parts) == 1 else Block.join(parts)
        else:
            yield fillers.flush() if hold.passed() else nothing
