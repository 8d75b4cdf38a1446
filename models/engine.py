"""The feature engine, which turns a stream of samples into `Windows` as the samples arrive.

The windows are the same however the samples are split into blocks, so a file scores as a live headset does.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.bridging import bridged, can_bridge
from models.hum import hann, hum_model
from models.quality import LARGEST_UV, background_level, judge
from models.windows import WINDOW_SECONDS, Array, SignalSpec, Windows

# The bins of `Windows.power`, and the edges of the bands of `Windows.coherency`.
FREQUENCIES_HZ = np.arange(1, 46)
COHERENCY_EDGES_HZ = (2, 4, 6, 8, 11, 14, 18, 24, 32, 46)
# The band of `Windows.muscle` lies above a headset's mains notch and below its anti-alias filter.
MUSCLE_HZ = slice(68, 93)
_MUSCLE_LOWEST_RATE_HZ = 200
# Only so many of its weakest bins are averaged, because harmonics of the mains alias into this band.
_MUSCLE_BINS_KEPT = 20
_SILENT_LEVEL = 1e-6  # microvolts squared per hertz


def channel_pairs(channels: int) -> list[tuple[int, int]]:
    """Return every pair of column numbers, in the order of the pairs in `Windows.coherency`."""
    return list(combinations(range(channels), 2))


def band_means(spectra: Array, edges_hz: Sequence[int]) -> Array:
    """Average spectra within bands, each of which runs from one edge up to, but not including, the next.

    The last axis of `spectra` holds 1 Hz bins that start at 1 Hz. That of the result holds the bands.
    """
    edges = np.subtract(edges_hz, FREQUENCIES_HZ[0])
    starts, ends = edges[:-1], edges[1:]
    sums = np.add.reduceat(spectra[..., : ends[-1]], starts, axis=-1)
    return np.asarray(sums / (ends - starts))


class FeatureEngine:
    """Cuts one capture's samples into half-overlapping windows of one second, and analyses each.

    In each window it fills in short losses, removes mains hum, takes the spectrum under a Hann taper and
    judges the quality. It keeps the samples of unfinished windows, so use a new engine for each capture.
    """

    def __init__(self, spec: SignalSpec) -> None:
        self.spec = spec
        self._length = round(spec.rate_hz * WINDOW_SECONDS)
        self._hop = self._length // 2
        self._taper = hann(self._length)
        self._density_scale = 2 / (spec.rate_hz * np.sum(self._taper**2))
        self._pairs = np.array(channel_pairs(len(spec.channels)), int).reshape(-1, 2)
        self._samples = np.empty((0, len(spec.channels)))
        self._poor_signal = np.empty(0, np.uint8)
        self._gaps = np.empty(0, bool)
        self._windows_so_far = 0
        self._lowest_level = np.nan

    def push(self, samples: Array, poor_signal: Array, gaps: Array) -> Windows:
        """Take the next samples and return the windows that they complete, which may be none.

        Args:
            samples: Microvolts, of shape (samples, channels), with NaN where a value was lost.
            poor_signal: The headset's contact figure for each sample, or 0 if it reports none.
            gaps: True for each sample that does not directly follow the one before.
        """
        self._samples = np.concatenate([self._samples, samples])
        self._poor_signal = np.concatenate([self._poor_signal, poor_signal])
        self._gaps = np.concatenate([self._gaps, gaps])
        count = max(0, (len(self._samples) - self._length) // self._hop + 1)
        windows = self._analyse(count) if count else self._no_windows
        done = count * self._hop
        self._samples = self._samples[done:]
        self._poor_signal = self._poor_signal[done:]
        self._gaps = self._gaps[done:]
        self._windows_so_far += count
        return windows

    @cached_property
    def _no_windows(self) -> Windows:
        """The result of a push that completes no window. It is kept, as it costs nearly as much as one."""
        return self._analyse(0)

    def _cut_into_windows(self, values: Array, count: int) -> Array:
        """Turn a row per sample into a row per complete window, with its samples along a new last axis."""
        if count == 0:
            return np.empty((0, *values.shape[1:], self._length), values.dtype)
        return np.ascontiguousarray(sliding_window_view(values, self._length, axis=0)[:: self._hop])

    def _analyse(self, count: int) -> Windows:
        """Analyse the `count` complete windows that the waiting samples hold."""
        waveform = self._cut_into_windows(self._samples, count)
        lost = ~np.isfinite(waveform)
        waveform = np.where(lost, 0.0, waveform).clip(-LARGEST_UV, LARGEST_UV)
        # A gap just before a window's first sample lies outside the window.
        spans_gap = self._cut_into_windows(self._gaps, count)[:, 1:].any(axis=-1, keepdims=True)
        broken = spans_gap | ~can_bridge(lost, self.spec.rate_hz)
        poor_signal = self._cut_into_windows(self._poor_signal, count).max(axis=-1)

        shapes, fit = hum_model(self.spec.rate_hz, self._length)
        for row, electrode in np.argwhere(lost.any(axis=-1) & ~broken):
            waveform[row, electrode] = bridged(waveform[row, electrode], lost[row, electrode], shapes)
        cleaned = waveform - waveform @ fit @ shapes

        spectrum = np.fft.rfft(cleaned * self._taper) * np.sqrt(self._density_scale)
        power = spectrum.real**2 + spectrum.imag**2
        lowest_level = self._track_lowest_level(background_level(power))
        return Windows(
            self.spec,
            start_s=(self._windows_so_far + np.arange(count)) * self._hop / self.spec.rate_hz,
            power=power[..., FREQUENCIES_HZ].astype(np.float32),
            muscle=self._muscle(power).astype(np.float32),
            coherency=self._coherency(spectrum[..., FREQUENCIES_HZ]).astype(np.float16),
            verdicts=judge(self.spec.headset, waveform, cleaned, power, poor_signal, broken, lowest_level),
            waveform=waveform,
        )

    def _track_lowest_level(self, levels: Array) -> Array:
        """Return the capture's lowest level up to each of these windows, and remember it for the next ones.

        Silent windows are passed over, and the result is 0 until there has been any signal.
        """
        unless_silent = np.where(levels > _SILENT_LEVEL, levels, np.nan)
        lowest = np.fmin.accumulate([self._lowest_level, *unless_silent])
        self._lowest_level = lowest[-1]
        return np.asarray(np.nan_to_num(lowest[1:]))

    def _muscle(self, power: Array) -> Array:
        """Return each electrode's mean power in the muscle band, or 0 if the sample rate is too low."""
        if self.spec.rate_hz < _MUSCLE_LOWEST_RATE_HZ:
            return np.zeros(power.shape[:2])
        weakest_bins = np.sort(power[..., MUSCLE_HZ])[..., :_MUSCLE_BINS_KEPT]
        return np.asarray(weakest_bins.mean(axis=-1))

    def _coherency(self, spectrum: Array) -> Array:
        """Return each pair's cross-spectrum in each band, divided by the two electrodes' amplitudes."""
        first, second = self._pairs.T
        amplitude = np.sqrt(band_means(spectrum.real**2 + spectrum.imag**2, COHERENCY_EDGES_HZ))
        cross = band_means(spectrum[:, first] * spectrum[:, second].conj(), COHERENCY_EDGES_HZ)
        coherency = cross / np.maximum(amplitude[:, first] * amplitude[:, second], 1e-12)
        return np.stack([coherency.real, coherency.imag], axis=-1)
