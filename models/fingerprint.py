"""Recognise signal that has been seen before, without keeping it.

A fingerprint says only when each frequency band swelled and faded against the others. That pattern is
chance, so two stretches share it only if one is a copy. Phase, amplitude and spectrum are left out.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.quality import Verdict
from models.windows import Array, Windows

# The stored form: changing any of these makes earlier fingerprints useless.
FRAMES_PER_SECOND = 16
_BAND_CENTRES_HZ = np.arange(4.5, 40, 5)
_BAND_WIDTH_HZ = 5.0
_FILTER_SECONDS = 0.5
_LEVEL_FRAMES = 9
_LEAKAGE = 1e-3
_UNIT = 32  # int8 steps in one standard deviation of EEG

REPLAY_LIKENESS = 1.15
_BANDS = len(_BAND_CENTRES_HZ)
_BLOCK_FRAMES = 2 * FRAMES_PER_SECOND
_SPAN_FRAMES = (4 * FRAMES_PER_SECOND, 8 * FRAMES_PER_SECOND, 16 * FRAMES_PER_SECOND)
_CANDIDATES = 32
_LEAST_VARIANCE = 0.5


def fingerprint(windows: Windows) -> Array:
    """An int8 array of frame by band. Frames without live signal are zero."""
    if windows.waveform is None:
        raise ValueError("A fingerprint needs the waveform, which stored windows lack.")
    if not len(windows):
        return np.zeros((0, _BANDS), np.int8)
    envelopes, live = _envelopes(_stitch(windows, windows.waveform), windows.spec.rate_hz)
    level = _moving_sum(envelopes) / np.maximum(_moving_sum(live), 1)
    swell = np.clip(envelopes / np.maximum(level, 1e-12) - 1, -0.6, 0.6) * live
    # Blinks and muscle lift all bands at once, in much the same way every time.
    swell -= swell.mean(axis=-1, keepdims=True)
    pooled = swell.sum(axis=1) / np.sqrt(np.maximum(live.sum(axis=1), 1))
    return np.asarray(np.round(pooled * _UNIT / 0.33).clip(-2 * _UNIT, 2 * _UNIT), np.int8)


def _stitch(windows: Windows, waveform: Array) -> Array:
    """Sample by channel, NaN where no window vouches for the electrode."""
    starts = np.round((windows.start_s - windows.start_s[0]) * windows.spec.rate_hz).astype(int)
    _, channels, length = waveform.shape
    signal = np.full((starts[-1] + length, channels), np.nan)
    alive = np.isin(windows.verdicts, (Verdict.GOOD, Verdict.MOVEMENT))
    for start, samples, kept in zip(starts, waveform, alive, strict=True):
        signal[start : start + length, kept] = samples[kept].T
    return signal


def _envelopes(signal: Array, rate_hz: float) -> tuple[Array, Array]:
    """Amplitudes as frame by channel by band, and which of them are live."""
    length = round(_FILTER_SECONDS * rate_hz)
    time = (np.arange(length) - (length - 1) / 2) / rate_hz
    low_pass = np.hanning(length) * np.sinc(_BAND_WIDTH_HZ * time)
    filters = (low_pass / low_pass.sum())[:, None] * np.exp(2j * np.pi * np.outer(time, _BAND_CENTRES_HZ))
    # Differencing removes offset and drift, which would otherwise leak into the lowest band.
    slopes = np.diff(signal, axis=0, prepend=signal[:1])
    starts = np.arange(0, len(slopes) - length + 0.25, rate_hz / FRAMES_PER_SECOND).round().astype(int)
    frames = sliding_window_view(slopes, length, axis=0)[starts]
    bands = (frames.reshape(-1, length) @ filters.view(float)).view(complex).reshape(len(starts), -1, _BANDS)
    # The floor buries what hum leaks into the bands, which is alike in all recordings.
    envelopes = np.hypot(np.abs(bands), _LEAKAGE * frames.std(axis=-1, keepdims=True))
    return np.nan_to_num(envelopes), envelopes > 0


def _moving_sum(values: Array) -> Array:
    padded = np.pad(values, [(_LEVEL_FRAMES // 2,) * 2, (0, 0), (0, 0)])
    return np.asarray(sliding_window_view(padded, _LEVEL_FRAMES, axis=0).sum(axis=-1))


class SeenSignals:
    """The fingerprints of one kind of headset, ready to be searched at every alignment."""

    def __init__(self, fingerprints: Sequence[Array]) -> None:
        frames = sum(map(len, fingerprints))
        padding = np.zeros((_BLOCK_FRAMES - frames % _BLOCK_FRAMES, _BANDS), np.int8)
        self._frames = np.concatenate([*fingerprints, padding], dtype=np.float32)
        self._frames /= _UNIT

    def contains(self, fingerprint: Array) -> bool:
        return self.likeness(fingerprint) >= REPLAY_LIKENESS

    def likeness(self, fingerprint: Array) -> float:
        """The best correlation with any seen stretch, times the root of its length in seconds."""
        if len(fingerprint) < _BLOCK_FRAMES:
            return 0.0
        probe = fingerprint.astype(np.float32) / _UNIT
        rows = self._likely_offsets(probe)[:, None] + np.arange(len(probe))
        seen = self._frames.take(rows, axis=0, mode="clip")
        seen[(rows < 0) | (rows >= len(self._frames))] = 0
        seen_energy, probe_energy = np.einsum("ofb,ofb->of", seen, seen), np.einsum("fb,fb->f", probe, probe)
        shared = (seen_energy > 0) & (probe_energy > 0)
        terms = np.stack(
            [np.einsum("ofb,fb->of", seen, probe), seen_energy, 0 * seen_energy + probe_energy, shared]
        )
        totals = np.pad(np.cumsum(terms * shared, axis=-1, dtype=float), [(0, 0), (0, 0), (1, 0)])
        spans = {min(span, len(probe)) for span in _SPAN_FRAMES}
        sums = np.concatenate([totals[..., span:] - totals[..., :-span] for span in spans], axis=-1)
        product, energies, frames = sums[0], sums[1:3], sums[3]
        # A steady tone barely moves its band; what little it does must not be scaled up into a match.
        energies = np.maximum(energies, _LEAST_VARIANCE * _BANDS * np.maximum(frames, 1))
        return float(np.max(product * np.sqrt(frames / FRAMES_PER_SECOND / energies.prod(axis=0))))

    def _likely_offsets(self, probe: Array) -> Array:
        """Slide the probe over every seen block in one matrix product, and keep the best alignments."""
        blocks = self._frames.reshape(-1, _BLOCK_FRAMES * _BANDS)
        slides = sliding_window_view(probe.ravel(), blocks.shape[1])[::_BANDS]
        products = blocks @ np.ascontiguousarray(slides).T
        slide = products.argmax(axis=1)
        best = np.argsort(products[np.arange(len(blocks)), slide])[-_CANDIDATES:]
        return np.asarray(best * _BLOCK_FRAMES - slide[best])
