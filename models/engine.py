"""The online feature engine: samples in, windows out, the same however the input is split."""

from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.quality import judge
from models.windows import WINDOW_SECONDS, Array, SignalSpec, Windows

FREQUENCIES_HZ = np.arange(1, 46)
CROSS_BAND_EDGES_HZ = np.array([1, 4, 8, 13, 20, 30, 46])


def channel_pairs(channels: int) -> list[tuple[int, int]]:
    return list(combinations(range(channels), 2))


class FeatureEngine:
    """Hann windows of one second, half overlapping."""

    def __init__(self, spec: SignalSpec) -> None:
        self.spec = spec
        self._length = round(spec.rate_hz * WINDOW_SECONDS)
        self._hop = self._length // 2
        self._taper = np.hanning(self._length + 1)[:-1]
        self._density = 2 / (spec.rate_hz * np.sum(self._taper**2))
        self._pairs = np.array(channel_pairs(len(spec.channels)), int).reshape(-1, 2)
        self._samples = np.empty((0, len(spec.channels)))
        self._poor_signal = np.empty(0, np.uint8)
        self._gaps = np.empty(0, bool)
        self._emitted = 0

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
        lost = np.asarray(~np.isfinite(waveform).all(axis=-1))
        waveform = np.where(lost[..., None], 0.0, waveform)
        broken = lost | self._frames(self._gaps, count)[:, 1:].any(axis=-1, keepdims=True)
        spectrum = np.fft.rfft((waveform - waveform.mean(axis=-1, keepdims=True)) * self._taper)
        power = (spectrum.real**2 + spectrum.imag**2) * self._density
        poor_signal = self._frames(self._poor_signal, count).max(axis=-1)
        kept = spectrum[..., FREQUENCIES_HZ]
        cross = kept[:, self._pairs[:, 0]] * kept[:, self._pairs[:, 1]].conj() * self._density
        return Windows(
            self.spec,
            start_s=(self._emitted + np.arange(count)) * self._hop / self.spec.rate_hz,
            power=power[..., FREQUENCIES_HZ].astype(np.float32),
            cross=np.add.reduceat(cross, CROSS_BAND_EDGES_HZ[:-1] - 1, axis=-1).astype(np.complex64),
            verdicts=judge(waveform, power, poor_signal, broken),
            waveform=waveform,
        )
