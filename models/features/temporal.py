"""Features of the waveform."""

import numpy as np

from models.features.spectral import TINY
from models.windows import Array

# Approximate entropy takes so many series at once, which is few enough for their tables to stay in cache.
_ENTROPY_BATCH = 16


def zero_crossing_rate(signal: Array) -> Array:
    """Return the share of the steps from one sample to the next at which the sign changes."""
    return np.asarray(np.diff(signal > 0).mean(axis=-1))


def hjorth(signal: Array) -> Array:
    """Return Hjorth's activity, mobility (in radians per sample) and complexity, along the last axis."""
    activity, slope, curvature = (np.diff(signal, order).var(axis=-1) + TINY for order in range(3))
    mobility = np.sqrt(slope / activity)
    return np.stack([activity, mobility, np.sqrt(curvature / slope) / mobility], axis=-1)


def burg(signal: Array, order: int) -> Array:
    """Fit an autoregressive model by Burg's method, and return its `order` coefficients on the last axis.

    With coefficients a, the sample x[n] is predicted by the sum of a[k] * x[n - 1 - k].
    """
    forward = backward = signal
    coefficients = np.empty((*signal.shape[:-1], 0))
    for _ in range(order):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = np.sum(forward**2 + backward**2, axis=-1, keepdims=True)
        reflection = 2 * np.sum(forward * backward, axis=-1, keepdims=True) / (energy + TINY)
        forward, backward = forward - reflection * backward, backward - reflection * forward
        coefficients = np.concatenate(
            [coefficients - reflection * coefficients[..., ::-1], reflection], axis=-1
        )
    return coefficients


def approximate_entropy(signal: Array, dimension: int = 2, tolerance: float = 0.15) -> Array:
    """Return Pincus's approximate entropy of each series, which is higher the less regular the series is.

    It measures how often runs of `dimension` samples that are alike stop being alike at the next sample. Two
    runs are alike if no samples of theirs differ by more than `tolerance` standard deviations.
    """
    series = (signal / (signal.std(axis=-1, keepdims=True) + TINY)).reshape(-1, signal.shape[-1])
    series = series.astype(np.float32)
    entropy = np.empty(len(series))
    for start in range(0, len(series), _ENTROPY_BATCH):
        batch = series[start : start + _ENTROPY_BATCH]
        close = np.abs(batch[:, :, None] - batch[:, None, :]) <= tolerance
        alike = close  # [series, i, j] says whether the runs of `length` samples from i and from j are alike
        regularity = []
        for length in range(1, dimension + 2):
            if length >= dimension:
                regularity.append(np.log(np.count_nonzero(alike, axis=-1) / alike.shape[-1]).mean(axis=-1))
            alike = alike[:, :-1, :-1] & close[:, length:, length:]
        entropy[start : start + _ENTROPY_BATCH] = regularity[0] - regularity[1]
    return entropy.reshape(signal.shape[:-1])


def linear_complexity(first: Array, second: Array) -> Array:
    """Return how many independent sources two signals amount to.

    That runs from 1, if one is a multiple of the other, to 2, if they are uncorrelated and equally strong.
    """
    pair = np.stack([first, second], axis=-2)
    pair = pair - pair.mean(axis=-1, keepdims=True)
    eigenvalues = np.linalg.eigvalsh(pair @ pair.swapaxes(-1, -2)).clip(TINY)
    shares = eigenvalues / eigenvalues.sum(axis=-1, keepdims=True)
    return np.asarray(np.exp(-np.sum(shares * np.log(shares), axis=-1)))
