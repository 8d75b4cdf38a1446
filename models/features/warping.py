"""Dynamic time warping within a band, for many pairs of signals at once.

The cost of aligning x[:i + 1] with y[:j + 1] depends only on the two anti-diagonals before i + j. So each
anti-diagonal is one array operation over the band and all the pairs, and only the last two are kept.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.windows import Array

# The most that i and j may differ, to keep it fast: five gamma cycles at 128 Hz. It must be even.
WARP_SAMPLES = 16
# These keep the working arrays to a few megabytes.
_PAIRS_AT_ONCE, _STEPS_AT_ONCE = 64, 32


def warped_distances(pairs: Sequence[tuple[Array, Array]]) -> Array:
    """Return the distance between each pair of one-dimensional signals after dynamic time warping.

    The longer signal of a pair is cut to the shorter's length. The distance is the root of the summed squared
    differences along the best alignment, divided by the root of that length.

    Raises:
        ValueError: A signal is empty.
    """
    distances = np.empty(len(pairs))
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        batch = pairs[start : start + _PAIRS_AT_ONCE]
        lengths = [min(len(x), len(y)) for x, y in batch]
        if 0 in lengths:
            raise ValueError("Time warping needs signals of at least one sample.")
        xs = _neighbourhoods([x for x, _ in batch], max(lengths))
        ys = _neighbourhoods([y for _, y in batch], max(lengths))
        # Along an anti-diagonal, j falls as i rises, so the samples of y are reversed.
        costs = _alignment_costs(xs, ys[:, ::-1], lengths)
        distances[start : start + len(batch)] = np.sqrt(costs) / np.sqrt(lengths)
    return distances


def _neighbourhoods(signals: Sequence[Array], length: int) -> Array:
    """Return the samples around each step of each signal, of shape (length, `WARP_SAMPLES` + 1, signals).

    The signals are padded with zeros. That changes no result, since no alignment that ends at a pair's last
    samples passes through the padding.
    """
    margin = WARP_SAMPLES // 2
    padded = np.zeros((length + WARP_SAMPLES, len(signals)))
    for column, signal in zip(padded[margin:].T, signals, strict=True):
        column[: min(length, len(signal))] = signal[:length]
    return sliding_window_view(padded, WARP_SAMPLES + 1, axis=0).swapaxes(1, 2)


def _alignment_costs(xs: Array, ys: Array, lengths: list[int]) -> Array:
    """Return for each pair the least sum of squared differences that aligns its first `length` samples.

    The two anti-diagonals are updated in place, so the views of them that are made here stay valid.
    """
    steps, width, pairs = xs.shape
    even = np.full((width, pairs), np.inf)  # at step t, the cells with i + j = 2t
    walled = np.full((width + 1, pairs), np.inf)  # those with i + j = 2t + 1, between the band's walls
    odd, centre = walled[1:-1], even[width // 2]
    below_even, above_even, below_odd, above_odd = walled[:-1], walled[1:], even[:-1], even[1:]
    centre[:] = 0
    costs = np.empty(pairs)
    for start, stop in pairwise(sorted({*range(0, steps, _STEPS_AT_ONCE), *lengths})):
        x, y = xs[start:stop], ys[start:stop]
        for on_even, on_odd in zip((x - y) ** 2, (x[:, 1:] - y[:, :-1]) ** 2, strict=True):
            np.minimum(even, below_even, out=even)
            np.minimum(even, above_even, out=even)
            even += on_even
            np.minimum(odd, below_odd, out=odd)
            np.minimum(odd, above_odd, out=odd)
            odd += on_odd
        if stop in lengths:
            np.copyto(costs, centre, where=np.equal(lengths, stop))
    return costs
