"""Features of the waveform."""

import numpy as np

from models.features.spectral import TINY
from models.windows import Array

# Series compared at once for approximate entropy: few enough that their pairwise tables stay in cache.
_ENTROPY_BATCH = 16


def zero_crossing_rate(signal: Array) -> Array:
    """The share of steps that change sign."""
    return np.asarray(np.diff(signal > 0).mean(axis=-1))


def hjorth(signal: Array) -> Array:
    """Activity, mobility (in radians per sample) and complexity."""
    activity, slope, curvature = (np.diff(signal, order).var(axis=-1) + TINY for order in range(3))
    mobility = np.sqrt(slope / activity)
    return np.stack([activity, mobility, np.sqrt(curvature / slope) / mobility], axis=-1)


def burg(signal: Array, order: int) -> Array:
    """Burg's autoregressive coefficients a, such that x[n] is predicted by the sum of a[k] x[n - 1 - k]."""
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
    """Pincus's measure of irregularity, with `tolerance` in standard deviations."""
    series = (signal / (signal.std(axis=-1, keepdims=True) + TINY)).reshape(-1, signal.shape[-1])
    series = series.astype(np.float32)
    entropy = np.empty(len(series))
    for start in range(0, len(series), _ENTROPY_BATCH):
        batch = series[start : start + _ENTROPY_BATCH]
        close = alike = np.abs(batch[:, :, None] - batch[:, None, :]) <= tolerance
        regularity = []
        for length in range(1, dimension + 2):
            if length >= dimension:
                regularity.append(np.log(np.count_nonzero(alike, axis=-1) / alike.shape[-1]).mean(axis=-1))
            alike = alike[:, :-1, :-1] & close[:, length:, length:]
        entropy[start : start + _ENTROPY_BATCH] = regularity[0] - regularity[1]
    return entropy.reshape(signal.shape[:-1])


def linear_complexity(first: Array, second: Array) -> Array:
    """From 1 when two signals are one source, to 2 when they are uncorrelated and equally strong."""
    pair = np.stack([first, second], axis=-2)
    pair = pair - pair.mean(axis=-1, keepdims=True)
    eigenvalues = np.linalg.eigvalsh(pair @ pair.swapaxes(-1, -2)).clip(TINY)
    shares = eigenvalues / eigenvalues.sum(axis=-1, keepdims=True)
    return np.asarray(np.exp(-np.sum(shares * np.log(shares), axis=-1)))
