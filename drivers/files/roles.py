"""What a column holds, as far as its values show."""

import math
from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import site_of
from drivers.errors import RecordingError
from drivers.files.cells import Numbers, clock_time
from drivers.files.request import NAME_THE_ELECTRODES

EARLIEST_UNIX_TIME = 1e9
_ONE_WAY_SHARE = 0.85  # of a clock's changes; EEG falls about as often as it rises
_BY_ONE_SHARE = 0.6  # of a counter's, however soon it starts again
_LONGEST_PACKET_ROWS, _ENOUGH_ROWS = 32, 4096
_LEAST_MOVING_SHARE, _MOST_MARKER_VALUES = 0.1, 8


class Role(Enum):
    SIGNAL = "signal"
    CLOCK = "clock"
    COUNTER = "counter"
    STILL = "marker or dead electrode"
    OTHER = "text, or named as something else"


def values_in(rows: Iterable[Sequence[str]], column: int) -> NDArray[np.float64]:
    """A time of day becomes a Unix time, and whatever is no number becomes NaN."""
    return np.array([_value(row[column]) if column < len(row) else math.nan for row in rows])


def _value(cell: str) -> float:
    try:
        return Numbers().read(cell)
    except ValueError:
        clock = clock_time(cell)
        return EARLIEST_UNIX_TIME + clock[0] if clock else math.nan


def role_of(values: NDArray[np.float64]) -> Role:
    known = values[np.isfinite(values)]
    if len(known) and known.min() >= EARLIEST_UNIX_TIME:
        return Role.CLOCK
    changes = np.diff(known)
    changes = changes[changes != 0]
    if len(changes) >= 3:
        rising, is_whole = np.mean(changes > 0), np.array_equal(known, known.round())
        if max(rising, 1 - rising) > _ONE_WAY_SHARE or (is_whole and np.mean(changes == 1) > _BY_ONE_SHARE):
            # Milliseconds rise by more than one a row, and whole seconds far more seldom than packets.
            rows_per_change = len(known) / len(changes)
            counts = rows_per_change < _LONGEST_PACKET_ROWS and np.median(changes) < 1.2 * rows_per_change
            return Role.COUNTER if is_whole and counts else Role.CLOCK
    has_few_values = len(np.unique(known)) <= min(_MOST_MARKER_VALUES, _LEAST_MOVING_SHARE * len(known))
    return Role.STILL if has_few_values or len(changes) < _LEAST_MOVING_SHARE * len(known) else Role.SIGNAL


def check_unnamed(labels: Sequence[str], values: NDArray[np.float64]) -> None:
    """For channels that were taken for electrodes by their position alone."""
    for label, column in zip(labels, values[:_ENOUGH_ROWS].T, strict=True):
        if not site_of(label) and (role := role_of(column)) in (Role.CLOCK, Role.COUNTER):
            raise RecordingError(
                f"One of the file's unnamed channels is a {role.value}, so it is not clear which are "
                f"electrodes; {NAME_THE_ELECTRODES}."
            )


def skips_in(counter: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The rows at which a counter that goes up by one jumps, other than to start again."""
    changes = np.nan_to_num(np.diff(counter, prepend=counter[:1]))
    skips = (changes > 1) | ((changes < 0) & (counter > 1))
    return np.asarray(skips & (skips.sum() < np.sum(changes == 1)))
