"""Mains hum, which can be a thousand times the EEG and then leaks into it through any taper."""

from functools import lru_cache

import numpy as np

from models.windows import Array

_MAINS_HZ = (50, 60)


def hann(length: int) -> Array:
    return np.hanning(length + 1)[:-1]


@lru_cache(maxsize=16)
def hum_model(rate_hz: float, length: int, orders: int = 3, trends: int = 1) -> tuple[Array, Array]:
    """Mains waves with slowly changing strength and phase, and the matrix that fits them to a window.

    The first `trends` shapes are the offset, the slope and so on.
    """
    seconds = (np.arange(length) - length / 2) / rate_hz
    waves = [
        wave(2 * np.pi * hz * seconds) * seconds**order
        for hz in _MAINS_HZ
        if hz < rate_hz / 2
        for wave in (np.sin, np.cos)
        for order in range(orders)
    ]
    shapes, taper = np.array([*(seconds**order for order in range(trends)), *waves]), hann(length)
    return shapes, taper[:, None] * np.linalg.pinv(shapes * taper)
