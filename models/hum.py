"""A model of mains hum, which is fitted to each window and subtracted before the spectrum is taken.

Hum can be a thousand times as strong as the EEG, and then leaks into the EEG's frequencies through any taper.
"""

from functools import lru_cache

import numpy as np

from models.windows import Array

_MAINS_HZ = (50, 60)


def hann(length: int) -> Array:
    """Return the periodic Hann taper of so many samples."""
    return np.hanning(length + 1)[:-1]


@lru_cache(maxsize=16)
def hum_model(rate_hz: float, length: int, orders: int = 3, trends: int = 1) -> tuple[Array, Array]:
    """Return the shapes that hum and drift take in a window, and the matrix that fits them to samples.

    `samples @ fit @ shapes` is then the hum and drift in `samples`. The fit is by least squares under a Hann
    taper, so it is closest in the middle of the window.

    Args:
        rate_hz: The sample rate. A mains frequency at or above half of it is left out.
        length: The number of samples in a window.
        orders: Each mains wave is multiplied by this many powers of time, starting from the zeroth. That lets
            its strength and phase change slowly within the window.
        trends: The number of shapes for drift. The first is the offset, the second the slope, and so on.

    Returns:
        `shapes`, of shape (shapes, length) with the trends first, and `fit`, of shape (length, shapes).
        Both are cached, so do not change them.
    """
    seconds = (np.arange(length) - length / 2) / rate_hz
    rows = [seconds**order for order in range(trends)]
    for hz in _MAINS_HZ:
        if hz < rate_hz / 2:
            phase = 2 * np.pi * hz * seconds
            for wave in (np.sin(phase), np.cos(phase)):
                rows += [wave * seconds**order for order in range(orders)]
    shapes = np.array(rows)
    taper = hann(length)
    fit = taper[:, None] * np.linalg.pinv(shapes * taper)
    return shapes, fit
