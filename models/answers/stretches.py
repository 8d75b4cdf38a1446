"""Reads each cue of a recorded run by itself, where no secret ties the cues together. No sign-in uses this.

The reader is made for a challenge, and its work grows with the square of the cues. So a run of any length is
cut into *stretches* of about a challenge's size, and each is read as a challenge would be.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.answers.cues import LEAD_SECONDS, late_seconds
from models.windows import Array

_MOST_CUES = 48


@dataclass(frozen=True)
class Stretch:
    """Some cues that follow each other, and the signal in which they are read. Times are the run's."""

    cues: slice
    start: float
    end: float
    longest_lag: float


def stretches_of(cues: Array, seconds: float) -> Iterator[Stretch]:
    pace = float(np.median(np.diff(cues))) if len(cues) > 1 else 2.0
    for places in np.array_split(np.arange(len(cues)), math.ceil(len(cues) / _MOST_CUES)):
        first, last = places[0], places[-1]
        end = min(seconds, cues[last] + pace + late_seconds(pace))
        yield Stretch(slice(first, last + 1), max(0, cues[first] - LEAD_SECONDS), end, pace)
