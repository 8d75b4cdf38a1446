"""The online feature engine: samples in, windows out, the same however the input is split."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.bridging import bridged, can_bridge
from models.hum import hann, hum_model
from models.quality import LARGEST_UV, judge, level_of
from models.windows import WINDOW_SECONDS, Array, SignalSpec, Windows

FREQUENCIES_HZ = np.arange(1, 46)
COHERENCY_EDGES_HZ = (2, 4, 6, 8, 11, 14, 18, 24, 32, 46)
# Clear of a headset's mains notch below, and of its anti-alias filter above.
MUSCLE_HZ = slice(68, 93)
_MUSCLE_LOWEST_RATE_HZ = 200
# The strongest bins are left out: harmonics of the mains alias into this band.
_MUSCLE_BINS_KEPT = 20
_SILENCE = 1e-6  # microvolts squared per hertz


def channel_pairs(channels: int) -> list[tuple[int, int]]:
    return list(combinations(range(channels), 2))


def band_means(spectra: Array, edges_hz: Sequence[int]) -> Array:
    """Average the last axis, which follows `FREQUENCIES_HZ`, from each edge up to the next."""
    starts = np.subtract(edges_hz, FREQUENCIES_HZ[0])
    return np.asarray(np.add.reduceat(spectra[..., : starts[-1]], starts[:-1], axis=-1) / np.diff(starts))


class FeatureEngine:
    """Hann windows of one second, half overlapping."""

    def __init__(self, spec: SignalSpec) -> None:
        self.spec = spec
        self._length = round(spec.rate_hz * WINDOW_SECONDS)
        self._hop = self._length // 2
        self._taper = hann(self._length)
        self._density = 2 / (spec.rate_hz * np.sum(self._taper**2))
        self._pairs = np.array(channel_pairs(len(spec.channels)), int).reshape(-1, 2)
        self._samples = np.empty((0, len(spec.channels)))
        self._poor_signal = np.empty(0, np.uint8)
        self._gaps = np.empty(0, bool)
        self._emitted = 0
        self._lowest_level = np.nan

    def push(self, samples: Array, poor_signal: Array, gaps: Array) -> Windows:
        """Take rows of microvolts (NaN where lost) and return the windows that they complete."""
        self._samples = np.concatenate([self._samples, samples])
        self._poor_signal = np.concatenate([self._poor_signal, poor_signal])
        self._gaps = np.concatenate([self._gaps, gaps])
        count = max(0, (len(self._samples) - self._length) // self._hop + 1)
        windows = self._analyse(count)
        done = count * self._hop
        self._samples = self._samples[done:]
        self._poor_signal = self._poor_signal[done:]
        self._gaps = self._gaps[done:]
        self._emitted += count
        return windows

    def _frames(self, values: Array, count: int) -> Array:
        if count == 0:
            return np.empty((0, *values.shape[1:], self._length), values.dtype)
        return np.ascontiguousarray(sliding_window_view(values, self._length, axis=0)[:: self._hop])

    def _analyse(self, count: int) -> Windows:
        waveform = self._frames(self._samples, count)
        lost = ~np.isfinite(waveform)
        waveform = np.where(lost, 0.0, waveform).clip(-LARGEST_UV, LARGEST_UV)
        spans_gap = self._frames(self._gaps, count)[:, 1:].any(axis=-1, keepdims=True)
        broken = spans_gap | ~can_bridge(lost, self.spec.rate_hz)
        poor_signal = self._frames(self._poor_signal, count).max(axis=-1)
        shapes, fit = hum_model(self.spec.rate_hz, self._length)
        for row, electrode in np.argwhere(lost.any(axis=-1) & ~broken):
            waveform[row, electrode] = bridged(waveform[row, electrode], lost[row, electrode], shapes)
        cleaned = waveform - waveform @ fit @ shapes
        spectrum = np.fft.rfft(cleaned * self._taper) * np.sqrt(self._density)
        power = spectrum.real**2 + spectrum.imag**2
        lowest_level = self._lowest_levels(level_of(power))
        return Windows(
            self.spec,
            start_s=(self._emitted + np.arange(count)) * self._hop / self.spec.rate_hz,
            power=power[..., FREQUENCIES_HZ].astype(np.float32),
            muscle=self._muscle(power).astype(np.float32),
            coherency=self._coherency(spectrum[..., FREQUENCIES_HZ]).astype(np.float16),
            verdicts=judge(self.spec.headset, waveform, cleaned, power, poor_signal, broken, lowest_level),
            waveform=waveform,
        )

    def _lowest_levels(self, levels: Array) -> Array:
        """Up to each window, and 0 until one has had any signal."""
        lowest = np.fmin.accumulate([self._lowest_level, *np.where(levels > _SILENCE, levels, np.nan)])
        self._lowest_level = lowest[-1]
        return np.asarray(np.nan_to_num(lowest[1:]))

    def _muscle(self, power: Array) -> Array:
        if self.spec.rate_hz < _MUSCLE_LOWEST_RATE_HZ:
            return np.zeros(power.shape[:2])
        return np.asarray(np.sort(power[..., MUSCLE_HZ])[..., :_MUSCLE_BINS_KEPT].mean(axis=-1))

    def _coherency(self, spectrum: Array) -> Array:
        first, second = self._pairs.T
        amplitude = np.sqrt(band_means(spectrum.real**2 + spectrum.imag**2, COHERENCY_EDGES_HZ))
        cross = band_means(spectrum[:, first] * spectrum[:, second].conj(), COHERENCY_EDGES_HZ)
        coherency = cross / np.maximum(amplitude[:, first] * amplitude[:, second], 1e-12)
        return np.stack([coherency.real, coherency.imag], axis=-1)
