"""Fills in short losses of known length, so that a lost packet does not cost the windows around it."""

import numpy as np

from models.windows import Array

LONGEST_LOSS_SECONDS = 0.15  # three packets of a Muse
MOST_LOST_SHARE = 1 / 3  # of one electrode's window


def can_bridge(lost: Array, rate_hz: float) -> Array:
    """Say for each window and electrode whether its losses are short and few enough to fill in.

    `lost` has the shape (windows, electrodes, samples), and is true where a sample is missing. The result has
    the shape (windows, electrodes), and is also true where nothing was lost.
    """
    if not lost.any():
        return np.ones(lost.shape[:-1], bool)
    too_long = int(LONGEST_LOSS_SECONDS * rate_hz) + 1  # in samples
    lost_so_far = np.cumsum(np.pad(lost, [(0, 0), (0, 0), (1, 0)]), axis=-1, dtype=np.int16)
    lost_in_stretch = lost_so_far[..., too_long:] - lost_so_far[..., :-too_long]
    has_long_loss = (lost_in_stretch == too_long).any(axis=-1)
    return np.asarray(~has_long_loss & (lost.mean(axis=-1) <= MOST_LOST_SHARE))


def bridged(samples: Array, lost: Array, hum_shapes: Array) -> Array:
    """Return one electrode's window with each loss filled by a straight line plus the mains hum.

    The hum is carried through the loss because a hole in it would spread over the spectrum and pass for
    muscle. `samples` and `lost` have the shape (samples,), and `hum_shapes` comes from `hum_model`.
    """
    known = np.flatnonzero(~lost)
    known_shapes = hum_shapes[:, known]
    strengths = np.linalg.lstsq(known_shapes @ known_shapes.T, known_shapes @ samples[known], rcond=None)[0]
    hum = strengths @ hum_shapes
    line = np.interp(np.arange(len(samples)), known, (samples - hum)[known])
    return np.where(lost, line + hum, samples)
