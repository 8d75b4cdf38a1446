"""Checks for signs that samples were changed on their way from the headset.

A bridge that repeats, rounds or copies samples does so for every wearer, which makes them all look alike.
A waveform has the shape (windows, electrodes, samples), and each check returns a boolean array of the shape
(windows, electrodes).
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_HASH_MULTIPLIER = np.uint32(2654435761)  # Knuth's, for multiplicative hashing
_COMPARISONS_AT_ONCE = 1 << 19  # few enough to stay in the processor's cache
_WORD_BITS = 64

# Repeats make more samples equal at one lag than at the lags beside it. These are the limits of that excess,
# as a share of the samples: on one electrode, and beyond what chance gives on all electrodes together.
_MOST_REPEATED_ON_ONE = 0.22
_MOST_REPEATED_ON_ALL = 0.1

# The share of samples that may equal the one before. The quietest electrodes of a 2014 Muse, which has the
# coarsest converter, reach a half.
_MOST_UNCHANGED_SHARE = 0.6

# A mixture of electrodes with less than this variance, where each has 1, has cancelled out. Each amplifier
# adds noise of its own, which leaves any mixture of real electrodes at least twice this.
_LEAST_MIXTURE_VARIANCE = 0.005
# An electrode takes part in a mixture if its weight there is above this.
_LEAST_WEIGHT_IN_MIXTURE = 0.2

_FEWEST_RISES_OF_A_COUNTER = 3
_BEYOND_ANY_AMPLIFIER_UV = 1e6
# A magnitude is never negative, but is often near zero and sometimes almost at it.
_NEAR_ZERO_SHARE_OF_MEAN = 0.15
_ALMOST_ZERO_SHARE_OF_MEAN = 0.03
_MOST_SAMPLES_NEAR_ZERO = 0.05  # as a share of the window


def equal_shares(waveform: NDArray[Any]) -> NDArray[Any]:
    """Return the share of samples that equal the sample 1, 2, 3... places earlier.

    The result has the shape (windows, electrodes, lags). The lags run from 1 to just over half a window.
    """
    # 16-bit hashes of the values compare several times faster than the values do.
    bits = waveform.astype(np.float32).view(np.uint32)
    hashes = ((bits * _HASH_MULTIPLIER) >> 16).astype(np.uint16)
    samples = hashes.shape[-1]
    lags = np.arange(1, samples // 2 + 2)
    counts = _count_equal_pairs(hashes.reshape(-1, samples), len(lags))
    return np.asarray(counts.reshape(*hashes.shape[:-1], len(lags)) / (samples - lags))


def _count_equal_pairs(rows: NDArray[Any], longest_lag: int) -> NDArray[Any]:
    """Count each row's pairs of equal values that lie 1, 2, 3... places apart, as an array (rows, lags).

    The rows are laid end to end and compared at many lags at once. A call to numpy for each lag would take
    several times as long on the one or two windows that a live capture brings at a time.
    """
    row_count, length = rows.shape
    words = -(-length // _WORD_BITS)  # of one row's comparisons, at a bit each
    padded_length = words * _WORD_BITS
    line = np.zeros(row_count * padded_length + longest_lag, rows.dtype)
    values = line[:-longest_lag]
    values.reshape(row_count, padded_length)[:, :length] = rows
    later_values = sliding_window_view(line, len(values))[1:]  # a row for each lag

    # A pair counts only if its later value is still in the same row.
    is_in_row = np.arange(padded_length) + np.arange(1, longest_lag + 1)[:, None] < length
    in_row_bits = np.packbits(is_in_row, axis=-1).view(np.uint64)[:, None]

    counts = np.empty((row_count, longest_lag))
    lags_at_once = max(1, _COMPARISONS_AT_ONCE // len(line))
    for first in range(0, longest_lag, lags_at_once):
        lags = slice(first, first + lags_at_once)
        equal_bits = np.packbits(later_values[lags] == values, axis=-1).view(np.uint64)
        pair_bits = equal_bits.reshape(len(equal_bits), row_count, words) & in_row_bits[lags]
        # A product adds up so short an axis faster than `sum` does.
        counts[:, lags] = (_count_bits(pair_bits) @ np.ones(words, np.float32)).T
    return counts


def _count_bits(words: NDArray[np.uint64]) -> NDArray[np.uint8]:
    """Count the bits that are set in each word. NumPy has had a fast way since version 2."""
    if hasattr(np, "bitwise_count"):
        counts: NDArray[np.uint8] = np.bitwise_count(words)
    else:
        bits = np.unpackbits(words[..., None].view(np.uint8), axis=-1)
        counts = bits.sum(axis=-1, dtype=np.uint8)
    return counts


def has_repeats(equal: NDArray[Any]) -> NDArray[np.bool_]:
    """Find where samples or packets were sent more than once. `equal` comes from `equal_shares`."""
    at_shorter_lag = np.concatenate([np.zeros_like(equal[..., :1]), equal[..., :-2]], axis=-1)
    at_longer_lag = equal[..., 1:]
    beside = np.maximum(at_shorter_lag, at_longer_lag)
    excess = equal[..., :-1] - beside
    # A slow signal often stands still for one sample, so this finer test leaves out the lag of 1.
    excess_on_all = (excess - beside / 2)[..., 1:].mean(axis=1, keepdims=True)
    repeats_on_one = excess.max(axis=-1) > _MOST_REPEATED_ON_ONE
    repeats_on_all = excess_on_all.max(axis=-1) > _MOST_REPEATED_ON_ALL
    return np.asarray(repeats_on_one | repeats_on_all)


def is_coarse(equal: NDArray[Any]) -> NDArray[np.bool_]:
    """Find where most samples equal the one before, as after rounding. `equal` comes from `equal_shares`."""
    return np.asarray(equal[..., 0] > _MOST_UNCHANGED_SHARE)


def is_copy(cleaned: NDArray[Any]) -> NDArray[np.bool_]:
    """Find electrodes that follow from the others, as joined, copied or re-referenced ones do.

    Some mixture of such electrodes cancels out, which shows as an eigenvalue of their correlation near zero.
    `cleaned` is the waveform without hum.
    """
    slopes = np.diff(cleaned)
    slopes /= np.linalg.norm(slopes, axis=-1, keepdims=True) + 1e-30
    correlation = slopes @ slopes.transpose(0, 2, 1)
    diagonal = np.arange(cleaned.shape[1])
    correlation[:, diagonal, diagonal] = 1  # or a flat electrode would count as a copy
    variances, mixtures = np.linalg.eigh(correlation)
    cancels_out = variances[:, None] < _LEAST_MIXTURE_VARIANCE
    takes_part = np.abs(mixtures) > _LEAST_WEIGHT_IN_MIXTURE
    return np.asarray((cancels_out & takes_part).any(axis=-1))


def is_other_quantity(waveform: NDArray[Any]) -> NDArray[np.bool_]:
    """Find columns that hold something other than a voltage, as when a file's columns are mixed up.

    That may be a clock or a counter, which only rises, a magnitude, or values that no amplifier gives.
    """
    steps = np.diff(waveform)
    is_counter = (steps >= 0).all(axis=-1) & ((steps > 0).sum(axis=-1) >= _FEWEST_RISES_OF_A_COUNTER)

    mean, lowest = waveform.mean(axis=-1), waveform.min(axis=-1)
    is_near_zero = waveform < _NEAR_ZERO_SHARE_OF_MEAN * mean[..., None]
    is_often_near_zero = is_near_zero.mean(axis=-1) > _MOST_SAMPLES_NEAR_ZERO
    stops_at_zero = (lowest >= 0) & (lowest < _ALMOST_ZERO_SHARE_OF_MEAN * mean)
    are_all_magnitudes = (is_often_near_zero & stops_at_zero).all(axis=1, keepdims=True)

    is_too_large = np.abs(waveform).mean(axis=-1) > _BEYOND_ANY_AMPLIFIER_UV
    return np.asarray(is_counter | are_all_magnitudes | is_too_large)
