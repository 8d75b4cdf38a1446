"""Recognise signal that has been seen before, without keeping it.

A fingerprint says only when each frequency band swelled and faded against the others. That pattern is
chance, so two passages share it only if one is a copy. Phase, amplitude and spectrum are left out.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.quality import DEAD, Verdict
from models.windows import Array, Windows

# The stored form: changing any of these makes earlier fingerprints useless.
FRAMES_PER_SECOND = 16
_BANDS = 8
_LOWEST_HZ = 2.0
_BAND_WIDTH_HZ = 5.0
_FILTER_SECONDS = 0.5
FRAME_DELAY_SECONDS = _FILTER_SECONDS / 2  # to the middle of the first frame
_LEAKAGE = 1e-4
_ROUNDING_UV = 0.08
_LEVEL_FRAMES = 9
_MOST_SWELL = 0.6
_USUAL_SWELL = 0.33
_UNIT = 32  # int8 steps in the usual swell

# The search, which can change freely.
REPLAY_LIKENESS = 1.0
_BLOCK_FRAMES = 2 * FRAMES_PER_SECOND
_SPAN_FRAMES = (4 * FRAMES_PER_SECOND, 8 * FRAMES_PER_SECOND, 16 * FRAMES_PER_SECOND)
_CANDIDATES = 32
_MOST_RHYTHM = 0.8
_MOST_CYCLES = 8
_CYCLE_RATES = 4096
_CYCLE_STRENGTH = 7.0
_LEAST_VARIANCE = 0.25
_FEWEST_LOOP_WINDOWS, _MOST_LOOP_WINDOWS = 8, 120
_SAME_SPECTRUM = 0.35  # the mean difference in log power; fresh windows differ by about 1

_NOISE_RATE_HZ = 128
_SILENT = (*DEAD, Verdict.OFF_HEAD, Verdict.GAP)


def fingerprint(windows: Windows) -> Array:
    """An int8 array of frame by band. Frames without live signal are zero."""
    if windows.waveform is None:
        raise ValueError("A fingerprint needs the waveform, which stored windows lack.")
    if not len(windows):
        return np.zeros((0, _BANDS), np.int8)
    return _swells(_envelopes(_stitch(windows, windows.waveform), windows.spec.rate_hz))


def noise_fingerprint(frames: int) -> Array:
    """One that nothing will match, and that looks like any other."""
    samples = round((frames / FRAMES_PER_SECOND + _FILTER_SECONDS) * _NOISE_RATE_HZ)
    return _swells(_envelopes(np.random.default_rng().normal(0, 10, (samples, 1)), _NOISE_RATE_HZ))[:frames]


def is_loop(windows: Windows, own_fingerprint: Array) -> bool:
    """Whether a capture repeats itself. At any period, some of its second half then lies in its first."""
    middle = len(own_fingerprint) // 2
    if SeenSignals([own_fingerprint[:middle]]).contains(own_fingerprint[middle:]):
        return True
    # The search takes a loop of under 2 s for a rhythm, but such a loop soon repeats whole spectra.
    level = np.log(windows.power[windows.usable, 0][:_MOST_LOOP_WINDOWS] + 1e-12)
    if len(level) < _FEWEST_LOOP_WINDOWS:
        return False
    first, second = np.array_split(level, 2)
    nearest = np.abs(second[:, None] - first).mean(axis=-1).min(axis=1)
    return bool(np.median(nearest) < _SAME_SPECTRUM)


def _swells(envelopes: Array) -> Array:
    live = envelopes > 0
    level = _moving_sum(envelopes) / np.maximum(_moving_sum(live), 1)
    ratio = np.divide(envelopes, level, out=np.ones_like(level), where=live)
    swell = np.clip(ratio - 1, -_MOST_SWELL, _MOST_SWELL)
    # Muscle and movement lift all bands at once, in much the same way every time.
    swell -= swell.mean(axis=-1, keepdims=True)
    pooled = swell.sum(axis=1) / np.sqrt(np.maximum(live.sum(axis=1), 1))
    return np.asarray(np.round(np.clip(pooled / _USUAL_SWELL, -2, 2) * _UNIT), np.int8)


def _stitch(windows: Windows, waveform: Array) -> Array:
    """Sample by channel, NaN where an electrode was silent."""
    starts = np.round((windows.start_s - windows.start_s[0]) * windows.spec.rate_hz).astype(int)
    _, channels, length = waveform.shape
    signal = np.full((starts[-1] + length, channels), np.nan)
    for start, samples, live in zip(starts, waveform, ~np.isin(windows.verdicts, _SILENT), strict=True):
        signal[start : start + length, live] = samples[live].T
    return signal


def _envelopes(signal: Array, rate_hz: float) -> Array:
    """Amplitudes as frame by channel by band; zero where any sample is missing."""
    length = round(_FILTER_SECONDS * rate_hz)
    time = (np.arange(length) - (length - 1) / 2) / rate_hz
    low_pass = np.hanning(length) * np.sinc(_BAND_WIDTH_HZ * time)
    centres_hz = _LOWEST_HZ + _BAND_WIDTH_HZ * (np.arange(_BANDS) + 0.5)
    filters = (low_pass / low_pass.sum())[:, None] * np.exp(2j * np.pi * np.outer(time, centres_hz))
    # Differencing removes offset and drift, which would otherwise leak into the lowest band.
    slopes = np.diff(signal, axis=0, prepend=signal[:1])
    starts = np.arange(0, len(slopes) - length + 0.25, rate_hz / FRAMES_PER_SECOND).round().astype(int)
    frames = sliding_window_view(slopes, length, axis=0)[starts].reshape(-1, length)
    bands = np.abs((frames @ filters.view(float)).view(complex))
    # The floor buries what hum leaks and rounds into the bands, which is alike in all recordings.
    slope_gain = 2 * np.sin(np.pi * centres_hz / rate_hz)
    envelopes = np.hypot(bands, _LEAKAGE * frames.std(axis=-1, keepdims=True) + _ROUNDING_UV * slope_gain)
    return np.where(np.isfinite(envelopes), envelopes, 0).reshape(len(starts), -1, _BANDS)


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
        """The best correlation with any seen passage, times the root of that passage's seconds."""
        if len(fingerprint) < _BLOCK_FRAMES:
            return 0.0
        # Overlapping pieces keep the memory needed the same for any length.
        overlap, length = min(_SPAN_FRAMES), max(_SPAN_FRAMES)
        starts = range(0, max(len(fingerprint) - overlap, 1), length - overlap)
        probes = (_without_rhythms(fingerprint[start : start + length] / _UNIT) for start in starts)
        return max(_best_passage(probe, self._likely_matches(probe)) for probe in probes)

    def _likely_matches(self, probe: Array) -> Array:
        """Slide the probe over every seen block in one matrix product, and cut out the best alignments."""
        blocks = self._frames.reshape(-1, _BLOCK_FRAMES * _BANDS)
        slides = sliding_window_view(probe.ravel(), blocks.shape[1])[::_BANDS]
        products = blocks @ np.ascontiguousarray(slides).T
        slide = products.argmax(axis=1)
        best = np.argsort(products[np.arange(len(blocks)), slide])[-_CANDIDATES:]
        rows = (best * _BLOCK_FRAMES - slide[best])[:, None] + np.arange(len(probe))
        # The last frame is padding, so it stands for everything beyond either end.
        return np.asarray(self._frames[rows.clip(-1, len(self._frames) - 1)])


def _without_rhythms(pattern: Array) -> Array:
    """Cap each component of the pattern: regular blinking and interference recur in fresh signal."""
    live = np.asarray(pattern.any(axis=1, keepdims=True))
    spectrum = np.fft.rfft2(_without_cycles(pattern, live), norm="ortho")
    spectrum /= np.maximum(np.abs(spectrum) / _MOST_RHYTHM, 1)
    return np.asarray(np.fft.irfft2(spectrum, pattern.shape, norm="ortho") * live, np.float32)


def _without_cycles(pattern: Array, live: Array) -> Array:
    """Subtract cycles too strong for chance, each at its exact rate: a cap would leave their leakage."""
    for _ in range(_MOST_CYCLES):
        spectrum = np.fft.rfft(pattern, _CYCLE_RATES, axis=0)
        strength = np.linalg.norm(spectrum, axis=1) / np.sqrt(len(pattern))
        if strength.max() < _CYCLE_STRENGTH:
            break
        phase = 2 * np.pi * strength.argmax() / _CYCLE_RATES * np.arange(len(pattern))
        cycle = np.column_stack([np.cos(phase), np.sin(phase)]) * live
        pattern = pattern - cycle @ np.linalg.lstsq(cycle, pattern, rcond=1e-3)[0]
    return pattern


def _best_passage(probe: Array, matches: Array) -> float:
    """The greatest likeness over every span of every match, counting frames that are live in both."""
    shared = matches.any(axis=-1) & probe.any(axis=-1)
    pairs = ((matches, probe), (matches, matches), (probe, probe))
    terms = np.stack([shared, *(np.einsum("...b,...b", a, b) * shared for a, b in pairs)])
    totals = np.pad(np.cumsum(terms, axis=-1, dtype=float), [(0, 0), (0, 0), (1, 0)])
    spans = {min(span, len(probe)) for span in _SPAN_FRAMES}
    sums = np.concatenate([totals[..., span:] - totals[..., :-span] for span in spans], axis=-1)
    frames, product = sums[:2]
    # Steady tones leave a faint pattern, which counts for less instead of being scaled up into a match.
    least = _LEAST_VARIANCE * _BANDS * np.maximum(frames, 1)
    weights = np.minimum(sums[2:] / least, 1) / np.maximum(sums[2:], least)
    return float(np.max(product * np.sqrt(frames / FRAMES_PER_SECOND * weights.prod(axis=0))))
