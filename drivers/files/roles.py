"""Tells from a column's values what it holds: a signal, a clock, a counter, or something that keeps still.

This is how a counter or a clock is kept from being read as an electrode when no heading says what it is.
"""

import math
from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import site_of
from drivers.errors import RecordingError
from drivers.files.cells import EARLIEST_UNIX_TIME, value_of
from drivers.files.request import NAME_THE_ELECTRODES

ROWS_TO_JUDGE_BY = 4096  # enough to show how a column behaves, however long the recording is
_FEWEST_CHANGES_FOR_A_TREND = 3
_ONE_WAY_SHARE = 0.85  # of a clock's changes go one way; EEG falls about as often as it rises
_UP_BY_ONE_SHARE = 0.6  # of a counter's changes are +1, however soon it starts again
_LONGEST_PACKET_ROWS = 32
_STEEPEST_COUNTER_RISE = 1.2  # for each row
_LEAST_MOVING_SHARE = 0.1  # of a signal's rows differ from the row before
_MOST_MARKER_VALUES = 8


class Role(Enum):
    """What a column holds. The values are words for messages."""

    SIGNAL = "signal"
    CLOCK = "clock"
    COUNTER = "counter"
    STILL = "marker or dead electrode"
    OTHER = "text, or named as something else"  # `role_of` never gives this, since it sees only numbers


def values_in(rows: Iterable[Sequence[str]], column: int) -> NDArray[np.float64]:
    """Return one column of the rows, each cell read by `value_of`, with NaN where a row is too short."""
    return np.array([value_of(row[column]) if column < len(row) else math.nan for row in rows])


def role_of(values: NDArray[np.float64]) -> Role:
    """Judge what one column holds from how its values change. Those that are not finite are left out."""
    known = values[np.isfinite(values)]
    if len(known) and known.min() >= EARLIEST_UNIX_TIME:
        return Role.CLOCK
    changes = np.diff(known)
    changes = changes[changes != 0]

    if len(changes) >= _FEWEST_CHANGES_FOR_A_TREND:
        is_whole = np.array_equal(known, known.round())
        rising_share = np.mean(changes > 0)
        goes_one_way = max(rising_share, 1 - rising_share) > _ONE_WAY_SHARE
        goes_up_by_one = is_whole and np.mean(changes == 1) > _UP_BY_ONE_SHARE
        if goes_one_way or goes_up_by_one:
            return Role.COUNTER if is_whole and _keeps_a_counters_pace(len(known), changes) else Role.CLOCK

    has_few_values = len(np.unique(known)) <= min(_MOST_MARKER_VALUES, _LEAST_MOVING_SHARE * len(known))
    seldom_changes = len(changes) < _LEAST_MOVING_SHARE * len(known)
    return Role.STILL if has_few_values or seldom_changes else Role.SIGNAL


def _keeps_a_counters_pace(rows: int, changes: NDArray[np.float64]) -> bool:
    """Say whether whole numbers with these changes count rows or packets, rather than tell the time.

    A clock in whole seconds changes far more seldom than a packet arrives, and one in milliseconds rises by
    more than one a row.
    """
    rows_per_change = rows / len(changes)
    if rows_per_change >= _LONGEST_PACKET_ROWS:
        return False
    return bool(np.median(changes) < _STEEPEST_COUNTER_RISE * rows_per_change)


def check_unnamed(labels: Sequence[str], values: NDArray[np.float64]) -> None:
    """Raise `RecordingError` if a channel that was taken for an electrode is really a clock or a counter.

    `values` has a column for each label. Only channels whose labels name no site are checked, since those
    were chosen by their position alone.
    """
    for label, column in zip(labels, values[:ROWS_TO_JUDGE_BY].T, strict=True):
        if site_of(label):
            continue
        role = role_of(column)
        if role in (Role.CLOCK, Role.COUNTER):
            raise RecordingError(
                f"One of the file's unnamed channels is a {role.value}, so it is not clear which are "
                f"electrodes; {NAME_THE_ELECTRODES}."
            )
