"""Fills in short losses of known length, so that a lost packet does not cost the windows around it."""

import numpy as np

from models.windows import Array

LONGEST_LOSS_SECONDS = 0.15  # three packets of a Muse
MOST_LOST_SHARE = 1 / 3  # of one electrode's window


def can_bridge(lost: Array, rate_hz: float) -> Array:
    """`lost` is window by electrode by sample. True for the electrodes that lost nothing, too."""
    too_long = int(LONGEST_LOSS_SECONDS * rate_hz) + 1
    so_far = np.cumsum(np.pad(lost, [(0, 0), (0, 0), (1, 0)]), axis=-1, dtype=np.int16)
    has_long_run = (so_far[..., too_long:] - so_far[..., :-too_long] == too_long).any(axis=-1)
    return np.asarray(~has_long_run & (lost.mean(axis=-1) <= MOST_LOST_SHARE))


def bridged(samples: Array, lost: Array, hum_shapes: Array) -> Array:
    """One electrode's window with a straight line across each loss.

    Hum is carried through the loss. A hole in it would spread over the spectrum and pass for muscle.
    """
    known = np.flatnonzero(~lost)
    shapes = hum_shapes[:, known]
    hum = np.linalg.lstsq(shapes @ shapes.T, shapes @ samples[known])[0] @ hum_shapes
    line = np.interp(np.arange(len(samples)), known, (samples - hum)[known])
    return np.where(lost, line + hum, samples)
