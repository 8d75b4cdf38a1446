"""Measures clenches and raised brows. Each function returns a strength for each frame and electrode.

A strength of 1 is about the least that can be an answer.
"""

import numpy as np

from models.answers.frames import Frames
from models.answers.neighbours import around, greatest, least, quantile
from models.windows import Array

_QUIETEST_MUSCLE_UV = 1.5
_LEAST_RISE = 1.2  # times the usual muscle
_LEAST_SWING_UV = 150.0


def muscle_burst(frames: Frames) -> Array:
    """Return the strength of a burst of muscle, which a clench and a raised brow both give.

    It is measured against the electrode's usual level and the moment before, so that steady muscle from talk
    or poor contact cancels out.
    """
    logs = around(np.log(frames.muscle), frames.count(0.1), frames.count(0.1))
    # The mean of logarithms makes little of a single click.
    muscle = np.exp(np.nansum(logs, axis=-1) / np.isfinite(logs).sum(axis=-1).clip(1))
    muscle[np.isnan(frames.muscle)] = np.nan
    usual = np.maximum(quantile(muscle.T, 0.3), _QUIETEST_MUSCLE_UV)
    left_over = (least(around(muscle, frames.count(0.7), 0)) - usual).clip(0)
    return np.asarray((muscle - usual - 0.8 * left_over) / usual / _LEAST_RISE)


def skin_drag(frames: Frames, burst: Array) -> Array:
    """Return the strength of a swing in level that comes with a `burst` of muscle.

    A raised brow drags the forehead's skin, often far enough to overload the amplifier and hide the muscle.
    """
    levels = around(frames.level, frames.count(0.25), frames.count(0.25))
    swing = (greatest(levels) - least(levels)) / _LEAST_SWING_UV
    return np.asarray(swing * np.sqrt(burst.clip(0) + 0.5))
