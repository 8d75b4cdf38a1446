"""Twenty times a second, what each electrode shows of the face. The same however the input is split."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.bridging import bridged, can_bridge
from models.hum import hann, hum_model
from models.quality import LARGEST_UV, OFF_HEAD_POOR_SIGNAL
from models.windows import Array, SignalSpec

FRAME_SECONDS = 0.25
_HOP_SECONDS = 0.05
_MUSCLE_HZ = (18, 46)
_DEAD_UV = 0.3  # less than any skin gives: the signal is flat, or held at a rail


@dataclass(frozen=True)
class Frames:
    """Each array has a row per frame and a column per electrode, and is NaN where nothing was heard."""

    hop_seconds: float
    muscle: Array  # microvolts, as a root mean square
    level: Array  # microvolts, without hum or muscle

    @property
    def times(self) -> Array:
        """Of each frame's middle, in seconds from the first sample."""
        return FRAME_SECONDS / 2 + self.hop_seconds * np.arange(len(self.muscle))

    def count(self, seconds: float) -> int:
        return max(1, round(seconds / self.hop_seconds))


class Framer:
    def __init__(self, spec: SignalSpec) -> None:
        self._rate_hz = spec.rate_hz
        self._length, self._hop = round(FRAME_SECONDS * spec.rate_hz), round(_HOP_SECONDS * spec.rate_hz)
        self._shapes, self._fit = hum_model(spec.rate_hz, self._length, orders=2, trends=4)
        hz = np.fft.rfftfreq(self._length, 1 / spec.rate_hz)
        self._band = (hz >= _MUSCLE_HZ[0]) & (hz <= _MUSCLE_HZ[1])
        self._pending = np.empty((0, len(spec.channels)))
        self._values = np.empty((2, 0, len(spec.channels)))

    @property
    def frames(self) -> Frames:
        return Frames(self._hop / self._rate_hz, *self._values)

    def push(self, samples: Array, poor_signal: Array, gaps: Array) -> None:
        """Takes what `FeatureEngine.push` takes."""
        known = np.isfinite(samples) & (poor_signal < OFF_HEAD_POOR_SIGNAL)[:, None]
        marked = np.where(known, samples.clip(-LARGEST_UV, LARGEST_UV), np.nan)
        marked[gaps] = np.inf  # unlike a loss, this cannot be bridged
        self._pending = np.concatenate([self._pending, marked])
        if len(self._pending) >= self._length:
            frames = sliding_window_view(self._pending, self._length, axis=0)[:: self._hop]
            self._values = np.concatenate([self._values, self._measure(frames)], axis=1)
            self._pending = self._pending[len(frames) * self._hop :]

    def _measure(self, frames: Array) -> Array:
        lost = ~np.isfinite(frames)
        unheard = np.isinf(frames).any(axis=-1) | ~can_bridge(lost, self._rate_hz)
        frames = np.where(lost, 0.0, frames)
        for row, electrode in np.argwhere(lost.any(axis=-1) & ~unheard):
            frames[row, electrode] = bridged(frames[row, electrode], lost[row, electrode], self._shapes)
        taper = hann(self._length)
        spectrum = np.fft.rfft((frames - frames @ self._fit @ self._shapes) * taper)[..., self._band]
        muscle = (spectrum.real**2 + spectrum.imag**2).sum(axis=-1) * 2 / (self._length * np.sum(taper**2))
        level = frames @ taper**2 / np.sum(taper**2)
        return np.where(unheard | (muscle < _DEAD_UV**2), np.nan, [np.sqrt(muscle), level])
