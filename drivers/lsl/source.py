"""One connection to a Muse's LSL stream."""

import socket
from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np

from drivers.config import LslConfig
from drivers.device import Device
from drivers.electrodes import listing
from drivers.errors import DeviceError
from drivers.fillers import FillerFilter
from drivers.lsl.library import add_peers, known_peers, load_pylsl
from drivers.lsl.stamps import GapFinder
from drivers.lsl.streams import PRIVATE_PREFIX, Layout, muse_layout
from drivers.signal import Block
from drivers.source import Connection, Deadline, Lost, Searching

RIVAL_SECONDS = 0.7  # how long a second matching stream is given to show itself
_FORGET_SECONDS = 1.5
_OPEN_SECONDS = 2.0
_BUFFER_SECONDS = 360  # of signal, which a fast replay delivers in a few seconds; emptied at every read
_PULL_ROWS = 2048
_MOST_PULLS = 64
_HOLD_SECONDS = 0.3
_LOOKING = Searching("Looking at the LSL streams; wait a moment.", "connecting")


def lsl_device(name: str, config: LslConfig) -> Device:
    add_peers(config.peers)
    return Device(name, config.driver, partial(read_lsl, config))


def read_lsl(config: LslConfig) -> Connection:
    pylsl = load_pylsl()
    if not known_peers().issuperset(config.peers):
        raise DeviceError("LSL was started without this device's `peers`; restart the daemon.")
    stream = yield from _find(pylsl, config)
    name = listing([stream.name()])
    if stream.channel_format() == pylsl.cf_string:
        raise DeviceError(f"The LSL stream {name} carries text; choose the Muse's stream with `name`.")
    # With recovery on, liblsl would silently join this stream to any later one that looks the same.
    inlet = pylsl.StreamInlet(stream, max_buflen=_BUFFER_SECONDS, recover=False)
    try:
        layout = _layout(inlet.info(timeout=_OPEN_SECONDS))
        inlet.open_stream(timeout=_OPEN_SECONDS)
        yield layout.profile
        yield from _samples(inlet, layout, name)
    except (pylsl.util.LostError, pylsl.util.TimeoutError):
        raise DeviceError(f"The LSL stream {name} has vanished; restart the Muse bridge.") from None
    finally:
        inlet.close_stream()


def is_headset_stream(stream: Any) -> bool:
    return stream.type().casefold() == "eeg" and not stream.source_id().startswith(PRIVATE_PREFIX)


def _matches(stream: Any, config: LslConfig) -> bool:
    if config.source_id and config.source_id.startswith(PRIVATE_PREFIX):
        return bool(stream.source_id() == config.source_id)
    # Another device's peers widen discovery for the whole process.
    in_scope = config.peers or not known_peers() or stream.hostname() == socket.gethostname()
    named = config.name in (None, stream.name()) and config.source_id in (None, stream.source_id())
    return bool(in_scope) and named and is_headset_stream(stream)


def _find(pylsl: Any, config: LslConfig) -> Generator[Searching, None, Any]:
    """Filters here and not in the query, which liblsl builds without escaping."""
    wanted = " and ".join(
        f"{key} {value!r}" for key in ("name", "source_id") if (value := getattr(config, key))
    )
    absent = Searching(f"No LSL stream of EEG{wanted and ' with ' + wanted} is found; start the Muse bridge.")
    unique = (config.source_id or "").startswith(PRIVATE_PREFIX)
    resolver = pylsl.ContinuousResolver(forget_after=_FORGET_SECONDS)
    rivals, first_answers = Deadline(RIVAL_SECONDS), Deadline(RIVAL_SECONDS)
    while True:
        streams = [stream for stream in resolver.results() if _matches(stream, config)]
        if not streams:
            rivals.renew()
            yield absent if first_answers.passed() else _LOOKING
        elif len(streams) > 1:
            names = listing([f"{stream.source_id() or stream.name()}" for stream in streams])
            raise DeviceError(f"Several LSL streams match ({names}); choose one with `name` or `source_id`.")
        elif unique or rivals.passed():
            return streams[0]
        else:
            yield _LOOKING


def _layout(info: Any) -> Layout:
    labels, units = [], []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        labels.append(channel.child_value("label"))
        units.append(channel.child_value("unit"))
        channel = channel.next_sibling()
    return muse_layout(info.name(), info.source_id(), info.nominal_srate(), labels, units)


def _samples(inlet: Any, layout: Layout, name: str) -> Connection:
    gaps, fillers = GapFinder(layout.profile.rate_hz), FillerFilter(len(layout.columns))
    nothing = Block.of(np.empty((0, len(layout.columns))))
    silence, hold = Deadline(), Deadline(_HOLD_SECONDS)
    while True:
        parts = []
        for _ in range(_MOST_PULLS):
            values, stamps = inlet.pull_chunk(timeout=0.0, max_samples=_PULL_ROWS, as_numpy=True)
            if len(stamps):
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
            yield parts[0] if len(parts) == 1 else Block.join(parts)
        elif silence.passed():
            raise DeviceError(
                f"The LSL stream {name} is silent: no data arrives; check the Muse and its bridge."
            )
        else:
            yield fillers.flush() if hold.passed() else nothing
