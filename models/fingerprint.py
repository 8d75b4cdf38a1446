"""Recognises signal that has been seen before, without keeping the signal.

A fingerprint records only when each frequency band swelled and faded against the others. That pattern is a
matter of chance, so two passages share it only if one is a copy. It leaves out phase, amplitude and the shape
of the spectrum, so the waveform cannot be rebuilt from it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.quality import DEAD, Verdict
from models.windows import Array, Windows

# These define the stored form. Changing any of them makes earlier fingerprints useless.
FRAMES_PER_SECOND = 16
_BANDS = 8
_LOWEST_HZ = 2.0
_BAND_WIDTH_HZ = 5.0
_FILTER_SECONDS = 0.5
FRAME_DELAY_SECONDS = _FILTER_SECONDS / 2  # from the first sample to the middle of the first frame
# The floor under each band's amplitude has a part for leakage, as a share of the whole, and one for rounding.
_LEAKAGE_SHARE = 1e-4
_ROUNDING_UV = 0.08
# A swell is the share by which a band's amplitude exceeds its mean over so many frames around.
_LEVEL_FRAMES = 9
_MOST_SWELL = 0.6
_USUAL_SWELL = 0.33
_MOST_USUAL_SWELLS = 2
_STEPS_PER_USUAL_SWELL = 32  # of the stored int8

# The rest tune the search, and can change without harm to stored fingerprints.
REPLAY_LIKENESS = 1.0  # a `SeenSignals.likeness` of this or more is a copy
_BLOCK_FRAMES = 2 * FRAMES_PER_SECOND
_PASSAGE_FRAMES = (4 * FRAMES_PER_SECOND, 8 * FRAMES_PER_SECOND, 16 * FRAMES_PER_SECOND)
_CANDIDATES = 32  # alignments that are examined closely
_MOST_COMPONENT_STRENGTH = 0.8
_MOST_CYCLES_REMOVED = 8
_CYCLE_FFT_LENGTH = 4096
_LEAST_CYCLE_STRENGTH = 7.0
_LEAST_VARIANCE = 0.25  # a fainter pattern counts for less
_FEWEST_LOOP_WINDOWS = 8
_MOST_LOOP_WINDOWS = 120
# Two spectra are the same if their log power differs by less than this on average. Fresh windows differ by
# about 1.
_SAME_SPECTRUM_DIFFERENCE = 0.35

_NOISE_RATE_HZ = 128
_NOISE_UV = 10
_SILENT_VERDICTS = (*DEAD, Verdict.OFF_HEAD, Verdict.GAP)


def fingerprint(windows: Windows) -> Array:
    """Return a capture's fingerprint, an int8 array of shape (frames, bands).

    Frames without live signal are zero.

    Raises:
        ValueError: The windows lack their waveform, as stored ones do.
    """
    if windows.waveform is None:
        raise ValueError("A fingerprint needs the waveform, which stored windows lack.")
    if not len(windows):
        return np.zeros((0, _BANDS), np.int8)
    signal = _continuous_signal(windows, windows.waveform)
    return _swells(_envelopes(signal, windows.spec.rate_hz))


def noise_fingerprint(frames: int) -> Array:
    """Return the fingerprint of fresh random noise. It looks like any other, but nothing will match it."""
    samples = round((frames / FRAMES_PER_SECOND + _FILTER_SECONDS) * _NOISE_RATE_HZ)
    noise = np.random.default_rng().normal(0, _NOISE_UV, (samples, 1))
    return _swells(_envelopes(noise, _NOISE_RATE_HZ))[:frames]


def is_loop(windows: Windows, own_fingerprint: Array) -> bool:
    """Say whether a capture repeats itself, as a recording that is played in a loop does.

    Whatever the loop's period, some of the capture's second half is then a copy of its first half.
    """
    middle = len(own_fingerprint) // 2
    if SeenSignals([own_fingerprint[:middle]]).contains(own_fingerprint[middle:]):
        return True
    # The search ignores a loop of under 2 s as a rhythm, but such a loop soon repeats whole spectra.
    return _repeats_spectra(windows)


def _repeats_spectra(windows: Windows) -> bool:
    """Say whether most later windows have the same spectrum as an earlier one, on the first electrode."""
    log_power = np.log(windows.power[windows.usable, 0][:_MOST_LOOP_WINDOWS] + 1e-12)
    if len(log_power) < _FEWEST_LOOP_WINDOWS:
        return False
    earlier, later = np.array_split(log_power, 2)
    differences = np.abs(later[:, None] - earlier).mean(axis=-1)
    return bool(np.median(differences.min(axis=1)) < _SAME_SPECTRUM_DIFFERENCE)


def _continuous_signal(windows: Windows, waveform: Array) -> Array:
    """Join overlapping windows into one array of shape (samples, channels), with NaN where it was silent."""
    starts = np.round((windows.start_s - windows.start_s[0]) * windows.spec.rate_hz).astype(int)
    _, channels, length = waveform.shape
    is_live = ~np.isin(windows.verdicts, _SILENT_VERDICTS)
    signal = np.full((starts[-1] + length, channels), np.nan)
    for start, samples, live in zip(starts, waveform, is_live, strict=True):
        signal[start : start + length, live] = samples[live].T
    return signal


def _envelopes(signal: Array, rate_hz: float) -> Array:
    """Return each band's amplitude over time, of shape (frames, channels, bands).

    `signal` has the shape (samples, channels). A frame in which any sample is missing is zero.
    """
    length = round(_FILTER_SECONDS * rate_hz)
    time = (np.arange(length) - (length - 1) / 2) / rate_hz
    low_pass = np.hanning(length) * np.sinc(_BAND_WIDTH_HZ * time)
    centres_hz = _LOWEST_HZ + _BAND_WIDTH_HZ * (np.arange(_BANDS) + 0.5)
    filters = (low_pass / low_pass.sum())[:, None] * np.exp(2j * np.pi * np.outer(time, centres_hz))

    # Differencing removes offset and drift, which would otherwise leak into the lowest band.
    slopes = np.diff(signal, axis=0, prepend=signal[:1])
    starts = np.arange(0, len(slopes) - length + 0.25, rate_hz / FRAMES_PER_SECOND).round().astype(int)
    frames = sliding_window_view(slopes, length, axis=0)[starts].reshape(-1, length)
    # The views apply the complex filters in one product of real matrices.
    amplitudes = np.abs((frames @ filters.view(float)).view(complex))

    # Hum and rounding leave traces in the bands that are alike in all recordings, so a floor buries them.
    slope_gain = 2 * np.sin(np.pi * centres_hz / rate_hz)
    floor = _LEAKAGE_SHARE * frames.std(axis=-1, keepdims=True) + _ROUNDING_UV * slope_gain
    envelopes = np.hypot(amplitudes, floor)
    return np.where(np.isfinite(envelopes), envelopes, 0).reshape(len(starts), -1, _BANDS)


def _swells(envelopes: Array) -> Array:
    """Turn `_envelopes` into a fingerprint: how far each band is above its level of the moment.

    The channels are pooled, so the result has the shape (frames, bands).
    """
    is_live = envelopes > 0
    level = _moving_sum(envelopes) / np.maximum(_moving_sum(is_live), 1)
    ratio = np.divide(envelopes, level, out=np.ones_like(level), where=is_live)
    swell = np.clip(ratio - 1, -_MOST_SWELL, _MOST_SWELL)
    # What all bands share is removed, since muscle and movement lift them in much the same way every time.
    swell -= swell.mean(axis=-1, keepdims=True)
    pooled = swell.sum(axis=1) / np.sqrt(np.maximum(is_live.sum(axis=1), 1))
    in_usual_swells = np.clip(pooled / _USUAL_SWELL, -_MOST_USUAL_SWELLS, _MOST_USUAL_SWELLS)
    return np.asarray(np.round(in_usual_swells * _STEPS_PER_USUAL_SWELL), np.int8)


def _moving_sum(values: Array) -> Array:
    """Sum the `_LEVEL_FRAMES` frames around each frame of an array of shape (frames, channels, bands)."""
    margin = _LEVEL_FRAMES // 2
    padded = np.pad(values, [(margin, margin), (0, 0), (0, 0)])
    return np.asarray(sliding_window_view(padded, _LEVEL_FRAMES, axis=0).sum(axis=-1))


class SeenSignals:
    """Earlier fingerprints from one kind of headset, in which a new one can be sought at every alignment."""

    def __init__(self, fingerprints: Sequence[Array]) -> None:
        # The padding fills the last block, and is always at least one frame long.
        frames = sum(map(len, fingerprints))
        padding = np.zeros((_BLOCK_FRAMES - frames % _BLOCK_FRAMES, _BANDS), np.int8)
        self._frames = np.concatenate([*fingerprints, padding], dtype=np.float32)
        self._frames /= _STEPS_PER_USUAL_SWELL

    def contains(self, fingerprint: Array) -> bool:
        """Say whether some passage of this fingerprint is a copy of signal that has been seen."""
        return self.likeness(fingerprint) >= REPLAY_LIKENESS

    def likeness(self, fingerprint: Array) -> float:
        """Return how closely any passage of this fingerprint matches one that has been seen.

        A passage's likeness is its correlation times the square root of its seconds, because a short passage
        more easily correlates by chance. A fingerprint of under 2 s gets 0.
        """
        if len(fingerprint) < _BLOCK_FRAMES:
            return 0.0
        # Searching in overlapping pieces keeps the memory needed the same for any length.
        overlap, length = min(_PASSAGE_FRAMES), max(_PASSAGE_FRAMES)
        by_piece = []
        for start in range(0, max(len(fingerprint) - overlap, 1), length - overlap):
            probe = _without_rhythms(fingerprint[start : start + length] / _STEPS_PER_USUAL_SWELL)
            by_piece.append(_best_likeness(probe, self._likely_matches(probe)))
        return max(by_piece)

    def _likely_matches(self, probe: Array) -> Array:
        """Return the stretches of seen frames that the probe may copy, of shape (candidates, frames, bands).

        One matrix product compares every seen block with the probe at every offset. The blocks that agree
        best are cut out with their surroundings, lined up with the probe.
        """
        blocks = self._frames.reshape(-1, _BLOCK_FRAMES * _BANDS)
        probe_by_offset = sliding_window_view(probe.ravel(), blocks.shape[1])[::_BANDS]
        products = blocks @ np.ascontiguousarray(probe_by_offset).T
        best_offsets = products.argmax(axis=1)
        best_blocks = np.argsort(products[np.arange(len(blocks)), best_offsets])[-_CANDIDATES:]
        starts = best_blocks * _BLOCK_FRAMES - best_offsets[best_blocks]
        rows = starts[:, None] + np.arange(len(probe))
        # The last frame is padding, so it stands for everything beyond either end.
        return np.asarray(self._frames[rows.clip(-1, len(self._frames) - 1)])


def _without_rhythms(pattern: Array) -> Array:
    """Weaken whatever is regular in a piece of fingerprint, by capping each component of its spectrum.

    Steady blinking and interference recur in fresh signal, and must not be taken for a copy.
    """
    is_live = np.asarray(pattern.any(axis=1, keepdims=True))
    spectrum = np.fft.rfft2(_without_cycles(pattern, is_live), norm="ortho")
    spectrum /= np.maximum(np.abs(spectrum) / _MOST_COMPONENT_STRENGTH, 1)
    return np.asarray(np.fft.irfft2(spectrum, pattern.shape, norm="ortho") * is_live, np.float32)


def _without_cycles(pattern: Array, is_live: Array) -> Array:
    """Subtract the sine waves that are too strong for chance, one at a time and each at its exact rate.

    Capping such a wave's component would leave what it leaks into the components beside it.
    """
    for _ in range(_MOST_CYCLES_REMOVED):
        spectrum = np.fft.rfft(pattern, _CYCLE_FFT_LENGTH, axis=0)
        strength = np.linalg.norm(spectrum, axis=1) / np.sqrt(len(pattern))
        if strength.max() < _LEAST_CYCLE_STRENGTH:
            break
        phase = 2 * np.pi * strength.argmax() / _CYCLE_FFT_LENGTH * np.arange(len(pattern))
        cycle = np.column_stack([np.cos(phase), np.sin(phase)]) * is_live
        pattern = pattern - cycle @ np.linalg.lstsq(cycle, pattern, rcond=1e-3)[0]
    return pattern


def _best_likeness(probe: Array, matches: Array) -> float:
    """Return the greatest likeness between the probe and a match, over passages of every start and length.

    `probe` has the shape (frames, bands) and `matches` the shape (candidates, frames, bands). Only frames
    that are live in both count.
    """
    is_shared = matches.any(axis=-1) & probe.any(axis=-1)

    def dot(first: Array, second: Array) -> Array:
        return np.asarray(np.einsum("...b,...b", first, second) * is_shared)

    by_frame = np.stack([is_shared, dot(matches, probe), dot(matches, matches), dot(probe, probe)])
    so_far = np.pad(np.cumsum(by_frame, axis=-1, dtype=float), [(0, 0), (0, 0), (1, 0)])
    lengths = {min(length, len(probe)) for length in _PASSAGE_FRAMES}
    by_passage = np.concatenate([so_far[..., length:] - so_far[..., :-length] for length in lengths], axis=-1)
    frames, product, energies = by_passage[0], by_passage[1], by_passage[2:]

    # A correlation divides by the root of both energies. Steady tones leave a faint pattern, which that would
    # scale up into a match, so a passage with less than the least energy counts for less.
    least_energy = _LEAST_VARIANCE * _BANDS * np.maximum(frames, 1)
    weights = np.minimum(energies / least_energy, 1) / np.maximum(energies, least_energy)
    return float(np.max(product * np.sqrt(frames / FRAMES_PER_SECOND * weights.prod(axis=0))))
