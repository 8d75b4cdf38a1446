"""Looks at each frame together with its neighbours in time. NaN, which marks unheard signal, is ignored."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.windows import Array


def around(values: Array, back: int, ahead: int) -> Array:
    """Return each row with so many rows before and after it, along a new last axis.

    Rows beyond either end are NaN. `greatest`, `least` and `quantile` reduce that axis.
    """
    padding = [(back, ahead)] + [(0, 0)] * (values.ndim - 1)
    padded = np.pad(values, padding, constant_values=np.nan)
    return sliding_window_view(padded, back + ahead + 1, axis=0)


def greatest(values: Array) -> Array:
    return np.asarray(np.fmax.reduce(values, axis=-1))


def least(values: Array) -> Array:
    return np.asarray(np.fmin.reduce(values, axis=-1))


def quantile(values: Array, share: float) -> Array:
    ranks = (np.isfinite(values).sum(axis=-1, keepdims=True) * share).astype(int)
    return np.take_along_axis(np.sort(values), ranks, axis=-1)[..., 0]
