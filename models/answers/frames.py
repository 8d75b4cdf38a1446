"""Measures each electrode's muscle activity and slow signal twenty times a second, to find gestures in.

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
_TRENDS = 4  # shapes of drift, which are fitted along with the hum
# Where the trace is taken, in hops from a frame's middle. One point would be too few for a quick blink.
_TRACE_PLACES = np.array([-0.4, -0.2, 0, 0.2, 0.4])
_TRACE_SMOOTHING_SECONDS = 0.07
_DEAD_UV = 0.3  # less muscle than any skin gives, so the signal is flat or overloaded


@dataclass(frozen=True)
class Frames:
    """Measurements of short, overlapping stretches of signal, each `FRAME_SECONDS` long.

    Each array has a row for each frame and a column for each electrode. It is NaN where the electrode was not
    heard, because its samples were lost, it was off the head or its signal was flat.

    Attributes:
        hop_seconds: The time from one frame to the next.
        muscle: The signal in the band of muscle activity, in microvolts RMS.
        level: The mean of the signal in microvolts, weighted so that hum and muscle cancel out.
        trace: The signal below about 14 Hz in microvolts. Its third axis has a few points across the hop.
    """

    hop_seconds: float
    muscle: Array
    level: Array
    trace: Array

    @property
    def times(self) -> Array:
        """The time of each frame's middle, in seconds from the first sample."""
        return FRAME_SECONDS / 2 + self.hop_seconds * np.arange(len(self.muscle))

    @property
    def trace_times(self) -> Array:
        """The time of each point of the trace, frame after frame."""
        return np.asarray(self.times[:, None] + self.hop_seconds * _TRACE_PLACES).ravel()

    def count(self, seconds: float) -> int:
        """Return the number of frames that begin in so many seconds, and at least 1."""
        return max(1, round(seconds / self.hop_seconds))


class Framer:
    """Turns a stream of samples into `Frames`, and keeps all the frames so far.

    A frame with less muscle than any skin gives is taken for dead. If the signal `may_be_filtered`, as other
    people's recordings often are, that band may just have been removed, so the whole frame must be as still.
    """

    def __init__(self, spec: SignalSpec, *, may_be_filtered: bool = False) -> None:
        self._may_be_filtered = may_be_filtered
        self._rate_hz = spec.rate_hz
        self._length = round(FRAME_SECONDS * spec.rate_hz)
        self._hop = round(_HOP_SECONDS * spec.rate_hz)
        self._hum_shapes, self._hum_fit = hum_model(spec.rate_hz, self._length, orders=2, trends=_TRENDS)
        hz = np.fft.rfftfreq(self._length, 1 / spec.rate_hz)
        self._is_muscle_bin = (hz >= _MUSCLE_HZ[0]) & (hz <= _MUSCLE_HZ[1])
        self._trace_weights = _trace_weights(self._length, spec.rate_hz, self._hop / spec.rate_hz)
        self._pending = np.empty((0, len(spec.channels)))
        self._measured = np.empty((0, len(spec.channels), 2 + len(_TRACE_PLACES)))

    @property
    def frames(self) -> Frames:
        """Every frame since the first sample."""
        measured = self._measured
        return Frames(self._hop / self._rate_hz, measured[..., 0], measured[..., 1], measured[..., 2:])

    def push(self, samples: Array, poor_signal: Array, gaps: Array) -> None:
        """Take the next samples, and measure the frames that they complete. See `FeatureEngine.push`."""
        known = np.isfinite(samples) & (poor_signal < OFF_HEAD_POOR_SIGNAL)[:, None]
        marked = np.where(known, samples.clip(-LARGEST_UV, LARGEST_UV), np.nan)
        # NaN marks a loss, which may be bridged. Infinity marks a gap of unknown length, which may not.
        marked[gaps] = np.inf
        self._pending = np.concatenate([self._pending, marked])
        if len(self._pending) >= self._length:
            frames = sliding_window_view(self._pending, self._length, axis=0)[:: self._hop]
            self._measured = np.concatenate([self._measured, self._measure(frames)])
            self._pending = self._pending[len(frames) * self._hop :]

    def _measure(self, frames: Array) -> Array:
        """Turn samples of shape (frames, electrodes, samples) into muscle, level and trace, in that order."""
        lost = ~np.isfinite(frames)
        unheard = np.isinf(frames).any(axis=-1) | ~can_bridge(lost, self._rate_hz)
        frames = np.where(lost, 0.0, frames)
        for row, electrode in np.argwhere(lost.any(axis=-1) & ~unheard):
            frames[row, electrode] = bridged(frames[row, electrode], lost[row, electrode], self._hum_shapes)
        taper = hann(self._length)
        fitted = frames @ self._hum_fit
        drift = fitted[..., :_TRENDS] @ self._hum_shapes[:_TRENDS]
        cleaned = frames - fitted @ self._hum_shapes
        spectrum = np.fft.rfft(cleaned * taper)[..., self._is_muscle_bin]
        energy = (spectrum.real**2 + spectrum.imag**2).sum(axis=-1)
        muscle_variance = energy * 2 / (self._length * np.sum(taper**2))
        level = frames @ taper**2 / np.sum(taper**2)
        is_dead = muscle_variance < _DEAD_UV**2
        if self._may_be_filtered:
            is_dead &= (cleaned + drift).var(axis=-1) < _DEAD_UV**2
        trace = (cleaned + drift) @ self._trace_weights
        measured = np.dstack([np.sqrt(muscle_variance), level, trace])
        return np.where((unheard | is_dead)[..., None], np.nan, measured)


def _trace_weights(length: int, rate_hz: float, hop_seconds: float) -> Array:
    """Return weights of shape (samples, points), which smooth a frame at points across its middle hop."""
    sample_times = (np.arange(length) - length / 2) / rate_hz
    distance = np.abs(sample_times[:, None] - hop_seconds * _TRACE_PLACES) / _TRACE_SMOOTHING_SECONDS
    weights = np.where(distance < 0.5, np.cos(np.pi * distance) ** 2, 0)
    return np.asarray(weights / weights.sum(axis=0))
