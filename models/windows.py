"""A capture as a series of one-second windows, the only form in which methods and the store see EEG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.quality import usable_windows

Array = NDArray[Any]

WINDOW_SECONDS = 1.0
# Windows start a whole number of samples apart, so at odd sample rates the usable time can fall just short of
# a round figure. A shortfall this small is overlooked.
_SLACK_SECONDS = 0.01
# These are the keys of a stored visit's arrays, so they must not change.
_STORED_FIELDS = ("start_s", "power", "muscle", "coherency", "verdicts")
_EXTRA_PREFIX = "extra:"


@dataclass(frozen=True)
class SignalSpec:
    """What the models need to know about the source of a signal."""

    headset: str  # a key of `models.kinds.KINDS`
    rate_hz: float
    channels: tuple[str, ...]  # the electrodes' names, in the order of the samples' columns


@dataclass(frozen=True)
class Windows:
    """The spectra and quality of a capture's windows, as `FeatureEngine` computes them.

    A window lasts one second, and a new one starts every half second. Every array has one row per window,
    whether or not that window is usable.

    Attributes:
        spec: The headset, sample rate and electrodes.
        start_s: When each window starts, in seconds from the first sample.
        power: The spectrum from 1 to 45 Hz in microvolts squared per hertz, of shape
            (windows, channels, 1 Hz bins).
        muscle: The power above the mains frequencies in the same unit, of shape (windows, channels). It is 0
            if the sample rate is too low to measure it.
        coherency: What each two electrodes share, of shape (windows, channel pairs, bands, 2). The last axis
            holds the real and the imaginary part.
        verdicts: A `Verdict` on each electrode's quality, of shape (windows, channels).
        waveform: The samples in microvolts, of shape (windows, channels, samples). It is never stored, so
            only a fresh capture has it.
        extras: What a method computed from the waveform, by name. It is stored with the spectra.
    """

    spec: SignalSpec
    start_s: Array
    power: Array
    muscle: Array
    coherency: Array
    verdicts: Array
    waveform: Array | None = None
    extras: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, rows: slice | Array) -> "Windows":
        """Select windows by a slice, an array of row numbers or a boolean mask."""
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in _STORED_FIELDS},
            waveform=None if self.waveform is None else self.waveform[rows],
            extras={name: values[rows] for name, values in self.extras.items()},
        )

    @property
    def usable(self) -> Array:
        """A boolean for each window, true if its quality is good enough to enrol or score."""
        return usable_windows(self.verdicts)

    @property
    def usable_seconds(self) -> float:
        """The time that the usable windows cover, with their overlaps counted once."""
        return float(self._usable_seconds_so_far()[-1]) if len(self) else 0.0

    def has(self, seconds: float) -> bool:
        """Say whether there are at least so many seconds of usable signal."""
        return self.usable_seconds >= seconds - _SLACK_SECONDS

    def first(self, seconds: float) -> "Windows":
        """Return the shortest beginning with so many usable seconds, or everything if there are fewer."""
        last_row = int(np.searchsorted(self._usable_seconds_so_far(), seconds - _SLACK_SECONDS))
        return self[: last_row + 1]

    def _usable_seconds_so_far(self) -> Array:
        """Return the usable time up to the end of each window, with overlaps counted once."""
        usable = self.usable
        since_last_usable = np.diff(self.start_s[usable], prepend=-np.inf)
        added = np.zeros(len(self))
        added[usable] = np.minimum(since_last_usable, WINDOW_SECONDS)
        return np.cumsum(added)

    def to_arrays(self) -> dict[str, Array]:
        """Return the arrays to store, by name. The waveform is left out, since raw EEG is never kept."""
        extras = {_EXTRA_PREFIX + name: values for name, values in self.extras.items()}
        return {name: getattr(self, name) for name in _STORED_FIELDS} | extras

    @classmethod
    def from_arrays(cls, spec: SignalSpec, arrays: Mapping[str, Array]) -> "Windows":
        """Rebuild windows from what `to_arrays` returned."""
        extras = {
            name.removeprefix(_EXTRA_PREFIX): values
            for name, values in arrays.items()
            if name.startswith(_EXTRA_PREFIX)
        }
        return cls(spec, **{name: arrays[name] for name in _STORED_FIELDS}, extras=extras)


def concatenate(parts: Sequence[Windows]) -> Windows:
    """Join successive outputs of one engine, keeping their start times.

    The result has a waveform only if every part has one. For separate recordings, use `chain`.
    """
    waveforms = [part.waveform for part in parts if part.waveform is not None]
    return Windows(
        parts[0].spec,
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in _STORED_FIELDS},
        waveform=np.concatenate(waveforms) if len(waveforms) == len(parts) else None,
        extras={name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras},
    )


def chain(recordings: Sequence[Windows]) -> Windows:
    """Join separate recordings end to end, shifting each one's start times to follow the one before.

    Each recording counts its times from zero, so without the shift their windows would seem to overlap.
    """
    shifted, offset = [], 0.0
    for windows in recordings:
        shifted.append(replace(windows, start_s=windows.start_s + offset))
        if len(windows):
            offset = float(shifted[-1].start_s[-1]) + WINDOW_SECONDS
    return concatenate(shifted)
