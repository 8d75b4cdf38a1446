"""Converts values to microvolts, by the unit that a file states or by what its headset is known to write.

A headset's converter gives whole numbers, called counts, so unfiltered values move in steps of one count.
The size of that step shows which unit, and which model of Muse, the values come from.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import listing, microvolts_per
from drivers.errors import RecordingError
from drivers.files.roles import ROWS_TO_JUDGE_BY
from drivers.kinds import MINDWAVE, MUSE
from drivers.signal import MICROVOLTS_PER_COUNT, Headset

# The microvolts in one count of a Muse made since 2016, on each of the scales that programs use.
MAKERS_STEP_MICROVOLTS = 1650 / 4095  # the scale of the maker's own library
ATHENA_STEP_MICROVOLTS = 1450 / 16383
_LATER_MUSE_STEPS_MICROVOLTS = (MUSE.microvolts_per_count, MAKERS_STEP_MICROVOLTS, ATHENA_STEP_MICROVOLTS)
# The range in which EEG's median change from one sample to the next lies.
_LEAST_CHANGE_MICROVOLTS = 0.05
_GREATEST_CHANGE_MICROVOLTS = 5000.0
_MUSE_SPAN_MICROVOLTS = 1683.0  # no program centres a Muse further from zero, but its counts centre on 2048
_LARGEST_MINDWAVE_COUNT = 1 << 15
_MINDWAVE_UNITS_MICROVOLTS = (1.0, 1e3, 1e6)  # µV, mV and V
# Numbers pass for whole counts if this share lie this close to a whole number, as files round them.
_LEAST_WHOLE_SHARE = 0.95
_WHOLE_TOLERANCE = 0.1
_LEAST_SPREAD_COUNTS = 2  # numbers that are all tiny lie close to zero, which shows nothing
_COUNT_UNITS = ("count", "counts")
_UNSTATED_UNITS = ("", "raw", "n/a", "na", "none", "unknown")


def to_microvolts(
    values: NDArray[np.float64],
    units: Sequence[str],
    headset: Headset,
    *,
    may_assume_microvolts: bool = True,
) -> NDArray[np.float64]:
    """Return the values, shaped (samples, electrodes), in microvolts.

    `units` has an entry, perhaps empty, for each electrode. An electrode with no unit takes that of the
    others, if they agree. If none has one, it is inferred from the values, and `may_assume_microvolts` says
    whether a plausible size is proof enough. Raises `RecordingError` if a unit is not a voltage or counts,
    or cannot be inferred.
    """
    spellings = [unit.strip().casefold() for unit in units]
    stated = {unit for unit in spellings if unit not in _UNSTATED_UNITS}
    if not stated:
        return values * _inferred_scale(values, headset, may_assume_microvolts)
    if len(stated) == 1:
        spellings = [stated.pop()] * len(spellings)
    scales = [_stated_scale(unit, headset) for unit in spellings]
    return np.asarray(values * np.array(scales))


def _stated_scale(unit: str, headset: Headset) -> float:
    """Return the microvolts in one of a unit that the file states."""
    scale = MICROVOLTS_PER_COUNT[headset] if unit in _COUNT_UNITS else microvolts_per(unit)
    if scale is None:
        raise RecordingError(f"The file's unit '{listing([unit])}' is not a voltage; export it in uV.")
    return scale


def _inferred_scale(values: NDArray[np.float64], headset: Headset, may_assume_microvolts: bool) -> float:
    """Return the microvolts in one unit of values whose unit is not stated, or raise `RecordingError`."""
    known = values[np.isfinite(values)]
    if not len(known):
        return 1.0  # `Request.recording` refuses such a file, with a better message
    if headset == MINDWAVE.name and (scale := _mindwave_scale(known)):
        return scale
    changes = np.abs(np.diff(values, axis=0))
    changes = changes[changes > 0]
    may_be_muse_counts = headset == MUSE.name and abs(np.median(known)) > _MUSE_SPAN_MICROVOLTS
    if may_assume_microvolts and not may_be_muse_counts:
        is_flat = not len(changes)
        if is_flat or _LEAST_CHANGE_MICROVOLTS < np.median(changes) < _GREATEST_CHANGE_MICROVOLTS:
            return 1.0
    raise RecordingError(
        "The file names no unit, and its values are not what the headset sends; use the unfiltered raw "
        "recording, or state the unit with each channel, as in 'Fp1 (uV)' or 'TP9 (V)'."
    )


def _mindwave_scale(known: NDArray[np.float64]) -> float | None:
    """Return the microvolts in one unit of a MindWave's finite values, or None if they do not show it.

    Whole numbers are counts. Otherwise the unit is the one that turns the values into whole counts.
    """
    if np.array_equal(known, np.round(known)):
        if np.abs(known).max() > _LARGEST_MINDWAVE_COUNT:
            raise RecordingError("The values are too large for a MindWave's counts; export the raw wave.")
        return MINDWAVE.microvolts_per_count
    for microvolts in _MINDWAVE_UNITS_MICROVOLTS:
        if _are_whole_counts(known * microvolts / MINDWAVE.microvolts_per_count):
            return microvolts
    return None


def is_from_later_muse(values: NDArray[np.float64]) -> bool:
    """Say whether values in microvolts move in the steps of a Muse made since 2016.

    Those models run only at 256 Hz. Values that were filtered show no steps, and so give False.
    """
    return any(moves_in_steps_of(values, step) for step in _LATER_MUSE_STEPS_MICROVOLTS)


def moves_in_steps_of(values: NDArray[np.float64], step: float) -> bool:
    """Say whether the changes from row to row, early in the values, are whole multiples of `step`."""
    changes = np.diff(values[:ROWS_TO_JUDGE_BY], axis=0)
    return _are_whole_counts(changes[np.abs(changes) > 0] / step)  # this leaves out NaN as well as 0


def _are_whole_counts(counts: NDArray[np.float64]) -> bool:
    """Say whether the numbers vary, and nearly all of them lie close to whole numbers."""
    has_spread = len(counts) > 0 and np.ptp(counts) > _LEAST_SPREAD_COUNTS
    if not has_spread:
        return False
    is_whole = np.abs(counts - np.round(counts)) < _WHOLE_TOLERANCE
    return bool(np.mean(is_whole) > _LEAST_WHOLE_SHARE)
