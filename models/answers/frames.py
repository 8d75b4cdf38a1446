"""Measures each electrode's muscle activity and level twenty times a second, for gestures to be found in.

The frames are the same however the samples are split into blocks.
"""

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
_DEAD_UV = 0.3  # less muscle than any skin gives, so the signal is flat or overloaded


@dataclass(frozen=True)
class Frames:
    """Measurements of short, overlapping stretches of signal, each `FRAME_SECONDS` long.

    Each array has the shape (frames, electrodes). It is NaN where the electrode was not heard, because its
    samples were lost, it was off the head or its signal was flat.

    Attributes:
        hop_seconds: The time from one frame to the next.
        muscle: The signal in the band of muscle activity, in microvolts RMS.
        level: The mean of the signal in microvolts, weighted so that hum and muscle cancel out.
    """

    hop_seconds: float
    muscle: Array
    level: Array

    @property
    def times(self) -> Array:
        """The time of each frame's middle, in seconds from the first sample."""
        return FRAME_SECONDS / 2 + self.hop_seconds * np.arange(len(self.muscle))

    def count(self, seconds: float) -> int:
        """Return the number of frames that begin in so many seconds, and at least 1."""
        return max(1, round(seconds / self.hop_seconds))


class Framer:
    """Turns a stream of samples into `Frames`, and keeps all the frames so far."""

    def __init__(self, spec: SignalSpec) -> None:
        self._rate_hz = spec.rate_hz
        self._length = round(FRAME_SECONDS * spec.rate_hz)
        self._hop = round(_HOP_SECONDS * spec.rate_hz)
        self._hum_shapes, self._hum_fit = hum_model(spec.rate_hz, self._length, orders=2, trends=4)
        hz = np.fft.rfftfreq(self._length, 1 / spec.rate_hz)
        self._is_muscle_bin = (hz >= _MUSCLE_HZ[0]) & (hz <= _MUSCLE_HZ[1])
        self._pending = np.empty((0, len(spec.channels)))
        self._muscle_and_level = np.empty((2, 0, len(spec.channels)))

    @property
    def frames(self) -> Frames:
        """Every frame since the first sample."""
        muscle, level = self._muscle_and_level
        return Frames(self._hop / self._rate_hz, muscle, level)

    def push(self, samples: Array, poor_signal: Array, gaps: Array) -> None:
        """Take the next samples, and measure the frames that they complete. See `FeatureEngine.push`."""
        known = np.isfinite(samples) & (poor_signal < OFF_HEAD_POOR_SIGNAL)[:, None]
        marked = np.where(known, samples.clip(-LARGEST_UV, LARGEST_UV), np.nan)
        # NaN marks a loss, which may be bridged. Infinity marks a gap of unknown length, which may not.
        marked[gaps] = np.inf
        self._pending = np.concatenate([self._pending, marked])
        if len(self._pending) >= self._length:
            frames = sliding_window_view(self._pending, self._length, axis=0)[:: self._hop]
            self._muscle_and_level = np.concatenate([self._muscle_and_level, self._measure(frames)], axis=1)
            self._pending = self._pending[len(frames) * self._hop :]

    def _measure(self, frames: Array) -> Array:
        """Turn samples of shape (frames, electrodes, samples) into an array of muscle and then level."""
        lost = ~np.isfinite(frames)
        unheard = np.isinf(frames).any(axis=-1) | ~can_bridge(lost, self._rate_hz)
        frames = np.where(lost, 0.0, frames)
        for row, electrode in np.argwhere(lost.any(axis=-1) & ~unheard):
            frames[row, electrode] = bridged(frames[row, electrode], lost[row, electrode], self._hum_shapes)
        taper = hann(self._length)
        cleaned = frames - frames @ self._hum_fit @ self._hum_shapes
        spectrum = np.fft.rfft(cleaned * taper)[..., self._is_muscle_bin]
        energy = (spectrum.real**2 + spectrum.imag**2).sum(axis=-1)
        muscle_variance = energy * 2 / (self._length * np.sum(taper**2))
        level = frames @ taper**2 / np.sum(taper**2)
        is_dead = muscle_variance < _DEAD_UV**2
        return np.where(unheard | is_dead, np.nan, [np.sqrt(muscle_variance), level])
