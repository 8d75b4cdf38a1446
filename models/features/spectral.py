"""Features of the spectrum. A window lasts one second at any rate, so DFT bin k is k Hz."""

import numpy as np

from models.engine import channel_pairs
from models.windows import Array

# Keeps logarithms and ratios finite on a flat electrode.
TINY = 1e-12


def amplitude_spectrum(windows: Array) -> Array:
    """Untapered DFT magnitudes, scaled so as not to depend on the sample rate."""
    return np.abs(np.fft.rfft(windows, norm="forward"))


def band_limited(windows: Array, low_hz: float, high_hz: float, rate_hz: int) -> Array:
    """The part of each window from `low_hz` up to `high_hz`, resampled to `rate_hz`."""
    spectrum = np.fft.rfft(windows, norm="forward")
    frequencies = np.arange(spectrum.shape[-1])
    return np.fft.irfft(
        spectrum * ((frequencies >= low_hz) & (frequencies < high_hz)), rate_hz, norm="forward"
    )


def middle_half(windows: Array) -> Array:
    """The part least touched by a filter's edges. Those of half-overlapping windows tile the signal."""
    length = windows.shape[-1]
    return windows[..., length // 4 : length // 4 + length // 2]


def coherence(windows: Array, low_hz: int, high_hz: int) -> Array:
    """Welch's magnitude-squared coherence over the windows: a row per channel pair, in 0.5 Hz bins."""
    length = windows.shape[-1]
    tapered = (windows - windows.mean(axis=-1, keepdims=True)) * np.hanning(length + 1)[:-1]
    spectra = np.fft.rfft(tapered, 2 * length)[..., 2 * low_hz : 2 * high_hz + 1]
    first, second = np.array(channel_pairs(windows.shape[1])).T
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    cross = np.mean(spectra[:, first] * spectra[:, second].conj(), axis=0)
    return np.asarray(np.abs(cross) ** 2 / (power[first] * power[second] + TINY))
