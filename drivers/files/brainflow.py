"""Recognises BrainFlow's recordings of a Muse, which have no header.

By its documented layout, a row has the packet number, TP9, AF7, AF8 and TP10, then any other inputs, the
Unix time and a marker. Other makers' boards are laid out alike.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.errors import RecordingError
from drivers.files.cells import EARLIEST_UNIX_TIME
from drivers.files.columns import Certainty, Columns
from drivers.files.roles import Role
from drivers.files.units import (
    ATHENA_STEP_MICROVOLTS,
    MAKERS_STEP_MICROVOLTS,
    is_from_later_muse,
    moves_in_steps_of,
)
from drivers.kinds import MUSE
from drivers.limits import MIN_RATE_HZ

_SOURCE = "brainflow"
# A "width" is the number of columns that BrainFlow writes.
_MUSE_2016_WIDTH = 7
_MUSE_2_AND_S_WIDTH = 8
_ATHENA_WIDTH = 11
_EEG_WIDTHS = (_MUSE_2016_WIDTH, _MUSE_2_AND_S_WIDTH, _ATHENA_WIDTH)
_OTHER_SENSORS_BY_WIDTH = {6: "pulse", 9: "motion", 20: "optical"}  # the files of the other presets
_ATHENA_SPAN_MICROVOLTS = 1450.0


def brainflow_columns(
    values: NDArray[np.float64], roles: Sequence[Role], first_column: int
) -> Columns | None:
    """Return a table's columns if they are laid out as BrainFlow lays out a Muse's EEG, or else None.

    `values` holds the opening rows, shaped (rows, columns), and `roles` has an entry for each column.
    BrainFlow's own columns start at `first_column`, since pandas may have put row numbers in front.

    Raises `RecordingError` for BrainFlow's files of a Muse's other sensors, to say which file to use.
    """
    width = len(roles) - first_column
    if width < min(_OTHER_SENSORS_BY_WIDTH):
        return None
    time_column, marker_column = len(roles) - 2, len(roles) - 1
    times = values[:, time_column]
    # Some files have only zeros for the packet, and an Athena's numbers can jump about (see `counters`).
    numbers = values[:, first_column]
    is_counter = roles[first_column] is Role.COUNTER or (width == _ATHENA_WIDTH and not (numbers % 1).any())
    has_packet_column = is_counter or roles[first_column] is Role.STILL
    if not (has_packet_column and roles[marker_column] is Role.STILL and times[0] >= EARLIEST_UNIX_TIME):
        return None

    is_too_slow_for_eeg = len(times) < MIN_RATE_HZ * (times[-1] - times[0])
    if width in _OTHER_SENSORS_BY_WIDTH and is_too_slow_for_eeg:
        raise RecordingError(
            f"The file is laid out as BrainFlow's {_OTHER_SENSORS_BY_WIDTH[width]} data, and has no EEG; "
            "use the file of the default preset."
        )

    electrodes = [first_column + 1 + place for place in range(len(MUSE.electrodes))]
    electrode_roles = {roles[column] for column in electrodes}
    if width < min(_EEG_WIDTHS) or not electrode_roles <= {Role.SIGNAL, Role.STILL}:
        return None
    # The layout could be another maker's. Only values that move in a Muse's own steps show that it is not.
    is_muse = is_from_later_muse(values[:, electrodes])
    # Earlier versions of BrainFlow put the other sensors in the same rows, so any width will do if all four
    # signals are plainly a Muse's.
    if width not in _EEG_WIDTHS and not (is_muse and electrode_roles == {Role.SIGNAL}):
        return None
    return Columns(
        MUSE.name,
        electrodes,
        source=_SOURCE,
        certainty=Certainty.CERTAIN if is_muse else Certainty.GUESSED,
        time_column=time_column,
        counter_column=first_column if is_counter else None,
    )


def is_brainflow(columns: Columns) -> bool:
    return columns.source == _SOURCE


def is_athena(columns: Columns) -> bool:
    """Say whether these are the columns of BrainFlow's file from an Athena."""
    return is_brainflow(columns) and len(columns.labels) >= _ATHENA_WIDTH


def with_athena_scale_mended(values: NDArray[np.float64], columns: Columns) -> NDArray[np.float64]:
    """Return a table's values, scaled down if BrainFlow wrote them too large, and otherwise unchanged.

    Until August 2026, BrainFlow scaled an Athena's counts as an earlier Muse's, 4.55 times too large. Such
    values move in the earlier Muse's steps, and lie above anything that an Athena can measure.
    """
    if not is_athena(columns):
        return values
    if moves_in_steps_of(values, MAKERS_STEP_MICROVOLTS) and np.nanmedian(values) > _ATHENA_SPAN_MICROVOLTS:
        return values * (ATHENA_STEP_MICROVOLTS / MAKERS_STEP_MICROVOLTS)
    return values
