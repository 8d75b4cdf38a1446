"""BrainFlow's recordings of a Muse, which have no header.

By its documented layout, a row has the packet number, TP9, AF7, AF8 and TP10, then any other inputs, the
Unix time and a marker. Other makers' boards are laid out alike.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.errors import RecordingError
from drivers.files.columns import Columns
from drivers.files.roles import EARLIEST_UNIX_TIME, Role
from drivers.files.units import ATHENA_STEP_MICROVOLTS, LIBRARY_STEP_MICROVOLTS, is_from_later_muse, moves_in
from drivers.kinds import MUSE
from drivers.limits import MIN_RATE_HZ

SOURCE = "brainflow"
_ATHENA_WIDTH = 11
_EEG_WIDTHS = (7, 8, _ATHENA_WIDTH)  # the first is the 2016 model's, and the second the Muse 2's and S's
_OTHER_SENSORS = {6: "pulse", 9: "motion", 20: "optical"}
_ATHENA_SPAN_MICROVOLTS = 1450.0


def brainflow_columns(values: NDArray[np.float64], roles: Sequence[Role], first: int) -> Columns | None:
    """`first` is the number of columns that another program has put in front."""
    width, time = len(roles) - first, len(roles) - 2
    if width < min(_OTHER_SENSORS) or roles[first] not in (Role.COUNTER, Role.STILL):
        return None
    if roles[-1] is not Role.STILL or not values[0, time] >= EARLIEST_UNIX_TIME:
        return None
    if width in _OTHER_SENSORS and len(values) < MIN_RATE_HZ * (values[-1, time] - values[0, time]):
        raise RecordingError(
            f"The file is laid out as BrainFlow's {_OTHER_SENSORS[width]} data, and has no EEG; "
            "use the file of the default preset."
        )
    electrodes = list(range(first + 1, first + 5))
    if width < min(_EEG_WIDTHS) or any(roles[index] not in (Role.SIGNAL, Role.STILL) for index in electrodes):
        return None
    is_muse = is_from_later_muse(values[:, electrodes])
    # Earlier versions put the other sensors in the same rows.
    if width not in _EEG_WIDTHS and not (is_muse and all(roles[each] is Role.SIGNAL for each in electrodes)):
        return None
    counter = first if roles[first] is Role.COUNTER else None
    return Columns(MUSE.name, electrodes, SOURCE, guessed=not is_muse, time=time, counter=counter)


def rescaled(values: NDArray[np.float64], columns: Columns) -> NDArray[np.float64]:
    """Until August 2026, BrainFlow scaled an Athena's counts as an earlier Muse's, 4.55 times too large."""
    if columns.source != SOURCE or len(columns.labels) < _ATHENA_WIDTH:
        return values
    if moves_in(values, LIBRARY_STEP_MICROVOLTS) and np.nanmedian(values) > _ATHENA_SPAN_MICROVOLTS:
        return values * (ATHENA_STEP_MICROVOLTS / LIBRARY_STEP_MICROVOLTS)
    return values
