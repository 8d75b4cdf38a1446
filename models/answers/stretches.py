"""Cuts a recorded run of any length into *stretches* that are like a challenge. No sign-in uses this.

The reader's work grows with the square of the cues and of the signal, and it expects one habit throughout.
So a stretch has a limited number of cues, and leaves out the middle of long pauses.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.windows import Array

_MOST_CUES = 48  # about as many as a challenge with repeats has
_NEIGHBOURS = 2  # cues on either side, whose answers would otherwise pass for strays

_BEFORE_SECONDS = 1.0  # of signal before a cue
_PAUSE_SECONDS = 8.0  # of a pause are kept, since they show how often strays come
_ANSWER_SECONDS = 1.2  # for the last answer to show in full
# The longest usual lag is the time between cues, as in a challenge, but between a kiosk's fastest pace and
# its default. A cue that was shown for longer may be answered for as long, up to the slowest pace.
_LONGEST_LAG_SECONDS = (0.6, 1.5)
_SLOWEST_PACE_SECONDS = 15.0


@dataclass(frozen=True)
class Stretch:
    """The signal in which some cues are read.

    Attributes:
        pieces: The rows of the recording that it is made of. There is a gap between any two.
        cues: The cues' times in seconds from its first sample, once the pieces are joined.
        longest_lag: The longest usual lag to allow for.
    """

    pieces: list[slice]
    cues: Array
    longest_lag: float


def even_groups(count: int, most: int) -> list[Array]:
    """Split the places from 0 to `count` into the fewest even groups that are no larger than `most`."""
    return np.array_split(np.arange(count), math.ceil(count / most)) if count else []


def groups_with_neighbours(count: int) -> Iterator[tuple[Array, Array]]:
    """Yield the places of the cues to judge in each stretch, and of all that are read with them."""
    for judged in even_groups(count, _MOST_CUES):
        yield judged, np.arange(max(0, judged[0] - _NEIGHBOURS), min(count, judged[-1] + _NEIGHBOURS + 1))


def stretch_around(cues: Array, *, shown_seconds: float, rows: int, rate_hz: float) -> Stretch:
    """Return the stretch for these cues of a recording with so many rows.

    Args:
        cues: In seconds from the recording's first sample, in rising order, and none outside it.
        shown_seconds: For how long each was shown, or 0 if that is unknown.
    """
    least, most = _LONGEST_LAG_SECONDS
    most = max(most, min(shown_seconds, _SLOWEST_PACE_SECONDS))
    longest_lag = float(np.clip(np.median(np.diff(cues)), least, most)) if len(cues) > 1 else most

    starts, answered_by = cues - _BEFORE_SECONDS, cues + longest_lag + _ANSWER_SECONDS
    ends = np.maximum(answered_by, cues + _PAUSE_SECONDS)
    ends = np.append(np.minimum(ends[:-1], starts[1:]), answered_by[-1])
    first_rows, end_rows = (np.round(times * rate_hz).astype(int).clip(0, rows) for times in (starts, ends))

    left_out = first_rows - np.append(0, end_rows[:-1])  # the rows before each cue's own
    begins_piece = np.append(True, left_out[1:] > 0)
    ends_piece = np.append(begins_piece[1:], True)
    pieces = list(map(slice, first_rows[begins_piece], end_rows[ends_piece]))
    return Stretch(pieces, cues - np.cumsum(left_out) / rate_hz, longest_lag)
