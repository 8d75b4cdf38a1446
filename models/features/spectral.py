"""Features of the spectrum. A window lasts one second at any rate, so DFT bin k is k Hz."""

import numpy as np

from models.engine import channel_pairs
from models.windows import Array

# Keeps logarithms and ratios finite on a flat electrode.
TINY = 1e-12


def amplitude_spectrum(windows: Array) -> Array:
    """Return the DFT magnitudes from 0 Hz, with no taper, scaled so as not to depend on the sample rate."""
    return np.abs(np.fft.rfft(windows, norm="forward"))


def band_limited(windows: Array, low_hz: float, high_hz: float, rate_hz: int) -> Array:
    """Keep the frequencies from `low_hz` to just below `high_hz`, and resample each window to `rate_hz`."""
    spectrum = np.fft.rfft(windows, norm="forward")
    frequencies = np.arange(spectrum.shape[-1])
    is_kept = (frequencies >= low_hz) & (frequencies < high_hz)
    return np.fft.irfft(spectrum * is_kept, rate_hz, norm="forward")


def middle_half(windows: Array) -> Array:
    """Return the middle half of each window, which is the part that filtering distorts least.

    Windows overlap by half, so their middle halves join up into the whole signal.
    """
    length = windows.shape[-1]
    return windows[..., length // 4 : length // 4 + length // 2]


def coherence(windows: Array, low_hz: int, high_hz: int) -> Array:
    """Return Welch's estimate of the magnitude-squared coherence between each two channels.

    `windows` has the shape (windows, channels, samples), with two or more channels. The result has a row per
    pair, and a column for every 0.5 Hz from `low_hz` to `high_hz` inclusive.
    """
    length = windows.shape[-1]
    tapered = (windows - windows.mean(axis=-1, keepdims=True)) * np.hanning(length + 1)[:-1]
    spectra = np.fft.rfft(tapered, 2 * length)[..., 2 * low_hz : 2 * high_hz + 1]
    first, second = np.array(channel_pairs(windows.shape[1])).T
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    cross = np.mean(spectra[:, first] * spectra[:, second].conj(), axis=0)
    return np.asarray(np.abs(cross) ** 2 / (power[first] * power[second] + TINY))
