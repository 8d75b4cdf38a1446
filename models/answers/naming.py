"""Names the gesture with which someone answered, for a practice to tell them. No sign-in uses this."""

from typing import Literal

import numpy as np

from models.answers.eyes import eyelids, slow_blink
from models.answers.frames import Frames
from models.answers.muscles import muscle_burst
from models.answers.neighbours import greatest, least, quantile
from models.windows import Array

GestureSeen = Literal["blink", "slow_blink", "clench", "brow"]

_AROUND_START_SECONDS = (-0.4, 0.9)
# A clench is nearly all muscle. The other gestures swing the level by more than so many times the muscle.
_LEAST_SWING_TO_MUSCLE = 6
# A brow and a slow blink each have at least this strength in their own sign, and an ordinary blink has less.
_TELLING_STRENGTH = 2


def name_gesture(frames: Frames, channels: tuple[str, ...], starts: Array) -> GestureSeen:
    """Name the gesture that is usual at these times, which are in seconds from the first sample."""
    before, after = _AROUND_START_SECONDS
    since_start = frames.times - starts[:, None]
    is_during = (since_start > before) & (since_start < after)

    def during(by_electrode: Array) -> Array:
        """Return the values with the shape (gestures, electrodes, frames), and NaN outside each gesture."""
        return np.where(is_during[:, None], by_electrode.T, np.nan)

    def usual(values: Array) -> float:
        return float(quantile(values.ravel(), 0.5))

    swing = usual(greatest(during(frames.level)) - least(during(frames.level)))
    if swing < _LEAST_SWING_TO_MUSCLE * usual(greatest(during(frames.muscle))):
        return "clench"
    if usual(greatest(during(muscle_burst(frames)))) >= _TELLING_STRENGTH:
        return "brow"
    shut = slow_blink(frames, eyelids(frames, channels).level)[:, None]
    return "slow_blink" if usual(greatest(during(shut))) >= _TELLING_STRENGTH else "blink"
