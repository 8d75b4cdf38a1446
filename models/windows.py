"""One-second windows of a capture: the only form in which methods and the store see EEG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.quality import usable_windows

Array = NDArray[Any]

WINDOW_SECONDS = 1.0
# Hops are whole samples, so at odd rates the coverage can fall a hair short of a round figure.
_SLACK_SECONDS = 0.01
_STORED = ("start_s", "power", "muscle", "coherency", "verdicts")
_EXTRA_PREFIX = "extra:"


@dataclass(frozen=True)
class SignalSpec:
    headset: str
    rate_hz: float
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Windows:
    """Every array has one row per window, usable or not."""

    spec: SignalSpec
    start_s: Array
    power: Array  # window, channel, 1 Hz bin; microvolts squared per hertz
    muscle: Array  # window, channel; the same unit, above the mains; 0 if the rate is too low to tell
    coherency: Array  # window, channel pair, band, real and imaginary part
    verdicts: Array  # window, channel; a `Verdict`
    waveform: Array | None = None  # window, channel, sample; never stored
    extras: Mapping[str, Array] = field(default_factory=dict)  # what a method keeps beside the spectra

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, rows: slice | Array) -> "Windows":
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in _STORED},
            waveform=None if self.waveform is None else self.waveform[rows],
            extras={name: values[rows] for name, values in self.extras.items()},
        )

    @property
    def usable(self) -> Array:
        return usable_windows(self.verdicts)

    @property
    def usable_seconds(self) -> float:
        return float(self._coverage()[-1]) if len(self) else 0.0

    def has(self, seconds: float) -> bool:
        return self.usable_seconds >= seconds - _SLACK_SECONDS

    def first(self, seconds: float) -> "Windows":
        """The shortest beginning with that much usable signal, or everything if there is less."""
        return self[: int(np.searchsorted(self._coverage(), seconds - _SLACK_SECONDS)) + 1]

    def _coverage(self) -> Array:
        """Usable seconds up to each window, counting overlaps once."""
        usable = self.usable
        added = np.zeros(len(self))
        added[usable] = np.minimum(np.diff(self.start_s[usable], prepend=-np.inf), WINDOW_SECONDS)
        return np.cumsum(added)

    def to_arrays(self) -> dict[str, Array]:
        """Everything but the waveform."""
        extras = {_EXTRA_PREFIX + name: values for name, values in self.extras.items()}
        return {name: getattr(self, name) for name in _STORED} | extras

    @classmethod
    def from_arrays(cls, spec: SignalSpec, arrays: Mapping[str, Array]) -> "Windows":
        extras = {
            name.removeprefix(_EXTRA_PREFIX): values
            for name, values in arrays.items()
            if name.startswith(_EXTRA_PREFIX)
        }
        return cls(spec, **{name: arrays[name] for name in _STORED}, extras=extras)


def concatenate(parts: Sequence[Windows]) -> Windows:
    """Join successive outputs of one engine."""
    waveforms = [part.waveform for part in parts if part.waveform is not None]
    return Windows(
        parts[0].spec,
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in _STORED},
        waveform=np.concatenate(waveforms) if len(waveforms) == len(parts) else None,
        extras={name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras},
    )


def chain(recordings: Sequence[Windows]) -> Windows:
    """Join separate recordings end to end, so that no windows of two of them overlap."""
    shifted, offset = [], 0.0
    for windows in recordings:
        shifted.append(replace(windows, start_s=windows.start_s + offset))
        if len(windows):
            offset = float(shifted[-1].start_s[-1]) + WINDOW_SECONDS
    return concatenate(shifted)
