"""Sham cues, which stand for the cues not to be answered in a run that had only targets."""

import numpy as np

from models.windows import Array

_APART_SECONDS = 1.0  # between sham cues, and from one to any real cue


def sham_cues(cues: Array, *, most_per_pause: int | None = None) -> Array:
    """Return times a second apart in the pauses between these cues, from the start of each pause."""
    pauses = zip(cues[:-1] + _APART_SECONDS, cues[1:] - 0.9 * _APART_SECONDS, strict=True)
    return np.array([time for pause in pauses for time in np.arange(*pause, _APART_SECONDS)[:most_per_pause]])
