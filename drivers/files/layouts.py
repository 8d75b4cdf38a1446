"""Recognises the tables of known recorders that have lost their header, where most columns are not EEG.

Counting the signals, as `unnamed` does, cannot find the electrodes among band powers and other sensors. Each
layout here has a pattern that no other table is likely to have.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import may_be_electrode, site_of
from drivers.files.cells import EARLIEST_UNIX_TIME, is_value, split
from drivers.files.columns import Certainty, Columns
from drivers.files.header import HEADER_LINES, MOST_MUSE_INPUTS
from drivers.files.lists import MOST_BANDS_IN_A_LIST, form_one_wave, items_in
from drivers.files.roles import Role, role_of, values_in
from drivers.files.units import is_from_later_muse
from drivers.kinds import MINDWAVE, MUSE

Values = NDArray[np.float64]  # shaped (rows, columns), with NaN for text and empty cells

_DELIMITERS = (";", "\t", "|", ",")
_MOST_ROWS = 300
_MOST_COLUMNS = 32  # no layout needs to see more
_MIND_MONITOR_BANDS = 20
_LARGEST_BAND_POWER = 10.0  # they are logarithms
_LEAST_OFFSET_MICROVOLTS = 100.0  # Mind Monitor and Muse Direct put the resting level near 800
_FEWEST_MUSE_DIRECT_COLUMNS = 13  # the time, six inputs and the motion sensors
_VOLTS_TOLERANCE = 0.01
_MUSE_ELECTRODES = len(MUSE.electrodes)


def known_columns(lines: Sequence[str]) -> Columns | None:
    """Return the columns of a table whose opening lines have a known layout, or else None."""
    for delimiter in _DELIMITERS:
        numbers = [number for number, line in enumerate(lines) if delimiter in line or "[" in line]
        if len(numbers) <= len(lines) / 3:
            continue
        numbers = numbers[:_MOST_ROWS]
        rows = [split(lines[number], delimiter)[:_MOST_COLUMNS] for number in numbers]
        width = max(map(len, rows))
        if width == 1 and delimiter != _DELIMITERS[-1]:
            continue
        values = np.stack([values_in(rows, column) for column in range(width)], axis=1)
        if found := _listed(rows, values) or _timed(values):
            columns, is_sample = found
            first_row = numbers[is_sample.argmax()]
            above = [split(line, delimiter) for line in lines[:first_row]]
            if first_row >= HEADER_LINES or any(_rules_out(row, columns) for row in above):
                return None
            if above and len(above[-1]) > max(1, *columns.electrodes) and not any(map(is_value, above[-1])):
                columns = columns.with_headings([cell.strip() for cell in above[-1]])
            return replace(columns, delimiter=delimiter, first_row=first_row)
    return None


def _rules_out(row: Sequence[str], columns: Columns) -> bool:
    """Say whether a row above the samples is a header that calls an electrode's column something else."""
    labels = [row[column] for column in columns.electrodes if column < len(row)]
    return len(row) > 1 and any(site_of(label) or not may_be_electrode(label) for label in labels)


def _time_column(values: Values) -> int | None:
    """Return the first column that mostly holds Unix times or times of day."""
    is_time = np.mean(values >= EARLIEST_UNIX_TIME, axis=0) > 0.5
    return int(is_time.argmax()) if is_time.any() else None


def _listed(rows: Sequence[Sequence[str]], values: Values) -> tuple[Columns, NDArray[np.bool_]] | None:
    """Find a list of samples for each electrode, as pymindwave2 and many scripts write, and its rows."""
    lengths = np.zeros(values.shape, int)
    for number, row in enumerate(rows):
        lengths[number, : len(row)] = [len(items_in(cell)) for cell in row]
    longest = lengths.max(axis=0)
    is_listed = np.mean(lengths > 1, axis=0) > 0.25  # rows of events and a header have no lists
    listed = np.flatnonzero(is_listed & (longest > MOST_BANDS_IN_A_LIST)).tolist()
    if not listed:
        short = np.flatnonzero(is_listed).tolist()
        cells = {column: [row[column] for row in rows if column < len(row)] for column in short}
        listed = [column for column in short if form_one_wave(cells[column])]
        # If only some of several such columns pass, it is unknown which electrodes those are.
        if sum(longest[column] in longest[listed] for column in short) > len(listed):
            return None
    if len(listed) == 1:
        headset, electrodes = MINDWAVE.name, listed
    elif _MUSE_ELECTRODES <= len(listed) <= MOST_MUSE_INPUTS and not np.ptp(longest[listed]):
        headset, electrodes = MUSE.name, listed[:_MUSE_ELECTRODES]
    else:
        return None
    is_sample = lengths[:, electrodes[0]] > 0
    time_column = _time_column(values[is_sample])
    return Columns(headset, electrodes, certainty=Certainty.GUESSED, time_column=time_column), is_sample


def _timed(values: Values) -> tuple[Columns, NDArray[np.bool_]] | None:
    """Try the layouts that open with a time, perhaps after a row number. Returns the sample rows too."""
    # A spreadsheet may have turned the times into its own numbers, so the first column is always tried.
    for time_column in dict.fromkeys([_time_column(values[:, :2]) or 0, 0]):
        for layout in (_mind_monitor, _muse_direct, _eeg_id):
            if columns := layout(values, time_column):
                is_known = np.isfinite(values[:, [time_column, *columns.electrodes]])
                return columns, np.asarray(is_known.all(axis=1))
    return None


def _mind_monitor(values: Values, time_column: int) -> Columns | None:
    """The time, twenty band powers, and then the electrodes. What follows depends on the model."""
    first = time_column + 1 + _MIND_MONITOR_BANDS
    samples = _rows_with_offset_electrodes(values, first)
    bands = samples[:, time_column + 1 : first]
    if len(samples) <= len(values) / 2 or (np.abs(bands[np.isfinite(bands)]) > _LARGEST_BAND_POWER).any():
        return None
    return _muse(samples, first, time_column, "mindmonitor")


def _muse_direct(values: Values, time_column: int) -> Columns | None:
    """The time, six inputs and the other sensors, with each sensor on rows of its own."""
    first = time_column + 1
    samples = _rows_with_offset_electrodes(values, first)
    others = slice(first + MOST_MUSE_INPUTS, None)
    if not len(samples) or values.shape[1] < _FEWEST_MUSE_DIRECT_COLUMNS:
        return None
    if np.isfinite(samples[:, others]).any() or not np.isfinite(values[:, others]).any():
        return None
    return _muse(samples, first, time_column, "musedirect")


def _rows_with_offset_electrodes(values: Values, first: int) -> Values:
    """Return the rows with four numbers from column `first`, or none unless those are EEG on an offset."""
    electrodes = values[:, first : first + _MUSE_ELECTRODES]
    is_sample = np.isfinite(electrodes).sum(axis=1) == _MUSE_ELECTRODES
    if not is_sample.any() or np.median(electrodes[is_sample]) < _LEAST_OFFSET_MICROVOLTS:
        return values[:0]
    if any(role_of(column) in (Role.CLOCK, Role.COUNTER) for column in electrodes[is_sample].T):
        return values[:0]
    return np.asarray(values[is_sample])


def _muse(samples: Values, first: int, time_column: int, source: str) -> Columns:
    """Describe four electrodes from column `first`. Only a Muse's own steps spare the user's word."""
    electrodes = list(range(first, first + _MUSE_ELECTRODES))
    certainty = Certainty.CERTAIN if is_from_later_muse(samples[:, electrodes]) else Certainty.GUESSED
    return Columns(MUSE.name, electrodes, source, certainty, time_column=time_column)


def _eeg_id(values: Values, time_column: int) -> Columns | None:
    """The time, the contact, a MindWave's count, and the same in volts, as the app eegID writes them."""
    contact, counts, volts = time_column + 1, time_column + 2, time_column + 3
    if values.shape[1] <= volts:
        return None
    expected_volts = values[:, counts] * MINDWAVE.microvolts_per_count / 1e6
    agree = np.abs(values[:, volts] / expected_volts - 1) < _VOLTS_TOLERANCE
    if np.mean(agree) <= 0.5:
        return None
    return Columns(MINDWAVE.name, [counts], time_column=time_column, contact_column=contact)
