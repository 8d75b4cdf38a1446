"""Samples through the feature engine, a block or a whole recording at a time."""

from collections.abc import Iterable
from dataclasses import replace

from drivers.errors import RecordingError
from drivers.signal import Block, Profile, Recording
from models.engine import FeatureEngine
from models.windows import SignalSpec, Windows, chain, concatenate


def engine_for(profile: Profile) -> FeatureEngine:
    return FeatureEngine(SignalSpec(profile.headset, profile.rate_hz, profile.channels))


def push(engine: FeatureEngine, block: Block) -> Windows:
    return engine.push(block.samples, block.poor_signal, block.gaps)


def windows_of(recording: Recording, start_s: float = 0.0, seconds: float | None = None) -> Windows:
    rate = recording.profile.rate_hz
    first = round(start_s * rate)
    last = None if seconds is None else first + round(seconds * rate)
    return push(engine_for(recording.profile), recording.block[first:last])


def spectra_of(recording: Recording) -> Windows:
    """Without the waveform, and a minute at a time, so that a long recording takes little memory."""
    engine, step = engine_for(recording.profile), round(60 * recording.profile.rate_hz)
    starts = range(0, max(len(recording.block), 1), step)
    return concatenate(
        [replace(push(engine, recording.block[at : at + step]), waveform=None) for at in starts]
    )


def opening_windows(recordings: Iterable[Recording], seconds: float) -> Windows:
    """The windows of the first `seconds` of one or more recordings taken in turn."""
    parts: list[Windows] = []
    for recording in recordings:
        part = windows_of(recording, seconds=min(seconds, recording.seconds))
        if parts and part.spec != parts[0].spec:
            raise RecordingError("The recordings differ in rate or electrodes; use files from one headset.")
        parts.append(part)
        seconds -= recording.seconds
        if seconds <= 0:
            break
    return chain(parts)
