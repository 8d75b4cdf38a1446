"""Values to microvolts, by the unit that a file states or by what its headset is known to write."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import listing, microvolts_per
from drivers.errors import RecordingError
from drivers.kinds import MINDWAVE, MUSE
from drivers.signal import MICROVOLTS_PER_COUNT, Headset

_PLAUSIBLE_STEP_MICROVOLTS = (0.05, 5000.0)  # the median change from one sample to the next
_MUSE_SPAN_MICROVOLTS = 1683.0  # no program centres a Muse further from zero, but its counts centre on 2048
LIBRARY_STEP_MICROVOLTS, ATHENA_STEP_MICROVOLTS = 1650 / 4095, 1450 / 16383  # the first is the maker's scale
_LATER_MUSE_STEPS_MICROVOLTS = (MUSE.microvolts_per_count, LIBRARY_STEP_MICROVOLTS, ATHENA_STEP_MICROVOLTS)
_ENOUGH_ROWS = 4096
_COUNTS = ("count", "counts")
_UNSTATED = ("", "raw", "n/a", "na", "none", "unknown")


def to_microvolts(
    values: NDArray[np.float64],
    units: Sequence[str],
    headset: Headset,
    *,
    fractions_are_microvolts: bool = True,
) -> NDArray[np.float64]:
    """`units` has an entry, perhaps empty, for each column."""
    spellings = [unit.strip().casefold() for unit in units]
    if all(unit in _UNSTATED for unit in spellings):
        return values * _unstated(values, headset, fractions_are_microvolts)
    stated = {unit for unit in spellings if unit not in _UNSTATED}
    scales = []
    for unit in spellings:
        if unit in _UNSTATED and len(stated) == 1:
            (unit,) = stated
        scale = MICROVOLTS_PER_COUNT[headset] if unit in _COUNTS else microvolts_per(unit)
        if scale is None:
            raise RecordingError(f"The file's unit '{listing([unit])}' is not a voltage; export it in uV.")
        scales.append(scale)
    return np.asarray(values * np.array(scales))


def is_from_later_muse(values: NDArray[np.float64]) -> bool:
    """Whether they move in the converter steps of the models since 2016, which only run at 256 Hz."""
    return any(moves_in(values, step) for step in _LATER_MUSE_STEPS_MICROVOLTS)


def moves_in(values: NDArray[np.float64], step: float) -> bool:
    changes = np.diff(values[:_ENOUGH_ROWS], axis=0)
    return _are_whole(changes[np.abs(changes) > 0] / step)


def _are_whole(counts: NDArray[np.float64]) -> bool:
    return bool(
        len(counts) and np.ptp(counts) > 2 and np.mean(np.abs(counts - np.round(counts)) < 0.1) > 0.95
    )


def _unstated(values: NDArray[np.float64], headset: Headset, fractions_are_microvolts: bool) -> float:
    known = values[np.isfinite(values)]
    if not len(known):
        return 1.0
    if headset == MINDWAVE.name:
        count = MICROVOLTS_PER_COUNT[headset]
        if np.array_equal(known, np.round(known)):
            if np.abs(known).max() > 1 << 15:
                raise RecordingError("The values are too large for a MindWave's counts; export the raw wave.")
            return count
        for microvolts in (1.0, 1e3, 1e6):  # a unit shows itself by turning the values into whole counts
            if _are_whole(known * microvolts / count):
                return microvolts
    steps = np.abs(np.diff(values, axis=0))
    steps = steps[steps > 0]
    low, high = _PLAUSIBLE_STEP_MICROVOLTS
    centred = headset != MUSE.name or not abs(np.median(known)) > _MUSE_SPAN_MICROVOLTS
    if fractions_are_microvolts and centred and (not len(steps) or low < np.median(steps) < high):
        return 1.0
    raise RecordingError(
        "The file names no unit, and its values are not what the headset sends; use the unfiltered raw "
        "recording, or state the unit with each channel, as in 'Fp1 (uV)' or 'TP9 (V)'."
    )
