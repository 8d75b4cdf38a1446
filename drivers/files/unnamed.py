"""Finds a table's columns by their values, where no header names the electrodes.

It first works out the table's shape: its delimiter, where its samples begin, and any headings. It then sets
aside the columns that are clocks, counters or something else, and sees whether the rest fit a headset.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import DERIVED_FIGURE, listing, may_be_electrode, site_of
from drivers.errors import RecordingError
from drivers.files.brainflow import brainflow_columns
from drivers.files.cells import is_missing, is_value, split
from drivers.files.columns import Certainty, Columns, key_of, names_time, unit_in
from drivers.files.header import HEADER_LINES, MOST_ATHENA_INPUTS, MOST_MUSE_INPUTS
from drivers.files.lists import MOST_BANDS_IN_A_LIST, items_in
from drivers.files.request import NAME_THE_ELECTRODES, UNKNOWN_FORMAT, Request
from drivers.files.roles import Role, role_of, values_in
from drivers.files.units import ATHENA_STEP_MICROVOLTS, moves_in_steps_of
from drivers.kinds import MINDWAVE, MUSE

_MOST_COLUMNS = 40
_MOST_TYPICAL_LINES = 100
_DELIMITERS = (";", "\t", "|", ",")  # the comma comes last, since it may be a decimal mark beside another
_BLANK_CHARACTERS = ",;|\t \n"  # a line of only these is an empty row
_INPUT_ROLES = (Role.SIGNAL, Role.STILL)  # those that an electrode may have


@dataclass(frozen=True)
class _Grid:
    """The shape of a table, and the samples among its opening lines."""

    labels: list[str]  # a heading for each column, which is "" where there is none
    rows: list[list[str]]  # the cells of each line that is a sample, at least one for each label
    delimiter: str | None
    first_row: int  # the line of the first sample

    @property
    def has_row_numbers(self) -> bool:
        """Whether pandas wrote its index in front of columns that it numbered, as in the header ",0,1,2"."""
        return _is_column_numbering(self.labels) and not is_value(self.labels[0])


def unnamed_columns(lines: Sequence[str], request: Request) -> Columns:
    """Find the columns from the values in a file's opening lines.

    This is the last way to read a file, so it raises `RecordingError` if the lines are not a table of
    numbers, or if it is not clear which columns are electrodes.
    """
    grid = _grid_of(lines, request)
    # Headings that name some other sites must not be overruled by a guess from the values.
    if any(map(site_of, grid.labels)) and request.find_electrodes(grid.labels) is None:
        raise request.wrong_channels(grid.labels)
    # Where cells list samples, a column of plain numbers beside them is only a figure for each list.
    has_lists = any(len(items_in(cell)) > MOST_BANDS_IN_A_LIST for cell in grid.rows[-1])
    if has_lists or len(grid.labels) > _MOST_COLUMNS:
        raise _unclear_columns(grid.labels, request)

    values = np.stack([values_in(grid.rows, column) for column in range(len(grid.labels))], axis=1)
    roles = [_role_in(grid, column, values[:, column]) for column in range(len(grid.labels))]
    first_column = 1 if grid.has_row_numbers else 0
    columns = brainflow_columns(values, roles, first_column) or _columns_by_roles(grid, values, roles)
    if columns is None:
        raise _unclear_columns(grid.labels, request)
    return replace(columns.with_headings(grid.labels), delimiter=grid.delimiter, first_row=grid.first_row)


def _role_in(grid: _Grid, column: int, values: NDArray[np.float64]) -> Role:
    """Judge a column by its values, but set it aside if it is text or its heading rules out an electrode."""
    is_text = np.isnan(values).all() and not all(is_missing(row[column]) for row in grid.rows)
    if is_text:
        return Role.OTHER
    role = role_of(values)
    if role in _INPUT_ROLES and not _may_head_an_electrode(grid.labels[column]):
        return Role.OTHER
    return role


def _may_head_an_electrode(label: str) -> bool:
    """Say what `may_be_electrode` says, but also rule out a table's short words for time, such as "t"."""
    return may_be_electrode(label) and not names_time(label)


def _names_derived_figure(label: str) -> bool:
    return DERIVED_FIGURE.search(label.casefold()) is not None


def _is_known_heading(label: str) -> bool:
    """Say whether a label names a time, a site, a band power or a meter, as a title would not."""
    return names_time(label) or _names_derived_figure(label) or site_of(label) is not None


def _columns_by_roles(grid: _Grid, values: NDArray[np.float64], roles: list[Role]) -> Columns | None:
    """Choose the headset by the number of signals, or return None if the electrodes are not clear.

    The electrodes must come before any other input. A still column before or among the signals could be a
    marker or a dead electrode, and taking it for the wrong one would shift every electrode after it.
    """
    inputs = [column for column, role in enumerate(roles) if role in _INPUT_ROLES]
    signals = [column for column in inputs if roles[column] is Role.SIGNAL]
    muse_count = len(MUSE.electrodes)
    is_athena = moves_in_steps_of(values[:, signals], ATHENA_STEP_MICROVOLTS)
    most_inputs = MOST_ATHENA_INPUTS if is_athena else MOST_MUSE_INPUTS
    only_first_moves = len(signals) == 1 and signals[0] == inputs[0]
    if len(inputs) == 1 or (only_first_moves and len(inputs) < muse_count):
        headset, electrodes = MINDWAVE.name, inputs[:1]
    elif muse_count <= len(signals) <= most_inputs and signals[:muse_count] == inputs[:muse_count]:
        headset, electrodes = MUSE.name, signals[:muse_count]
    else:
        return None

    # Signals that are numbered or have no headings are in the device's order, with the electrodes first.
    # Where they are headed by words, nothing says which are the spare ones.
    keys = [key_of(grid.labels[column]) for column in signals]
    has_words = any(key and not key[-1].isdigit() for key in keys)
    if has_words and len(signals) > len(electrodes):
        return None

    clocks = [column for column, role in enumerate(roles) if role is Role.CLOCK]
    finest_clock = max(clocks, key=lambda column: len(np.unique(values[:, column])), default=None)
    return Columns(
        headset,
        electrodes,
        certainty=Certainty.GUESSED,
        time_column=finest_clock,
        counter_column=roles.index(Role.COUNTER) if Role.COUNTER in roles else None,
    )


def _grid_of(lines: Sequence[str], request: Request) -> _Grid:
    """Work out a table's shape from its opening lines, or raise `RecordingError` if most are not numbers.

    Titles and headings come first, so lines from the second half are taken as typical samples. They show the
    delimiter and the width, and so which of the earlier lines are samples too.
    """
    filled = [line for line in lines if line.strip(_BLANK_CHARACTERS) and not line.startswith("#")]
    typical_lines = filled[len(filled) // 2 :][:_MOST_TYPICAL_LINES]
    delimiter = _delimiter_of(typical_lines)
    typical_rows = [_trimmed(split(line, delimiter)) for line in typical_lines]
    width = _commonest_width(typical_rows)

    rows = [split(line, delimiter) for line in lines]
    numeric_columns = _numeric_columns(typical_rows, width)
    sample_lines = [number for number, row in enumerate(rows) if _is_sample(row, width, numeric_columns)]
    first_sample = sample_lines[0] if sample_lines else HEADER_LINES
    rows_above = [_as_labels(row) for row in rows[:first_sample]]
    headers = [row for row in rows_above if len(row) >= max(width, 1)]
    if len(sample_lines) <= len(filled) / 2:
        last_widest_header = max(reversed(headers), key=len, default=[])
        raise _not_numbers(last_widest_header, request)

    header = headers[-1] if headers else []
    if _is_column_numbering(rows[first_sample]) and len(sample_lines) > 1:
        header = _as_labels(rows[first_sample])  # it only looked like a sample
        sample_lines = sample_lines[1:]
    labels = _labels_from(header, width)
    padded = [rows[number] + [""] * (len(labels) - len(rows[number])) for number in sample_lines]
    return _Grid(labels, padded, delimiter, first_row=sample_lines[0])


def _delimiter_of(lines: Sequence[str]) -> str | None:
    """Return the first delimiter that most of the lines have, or None, which means white space."""
    for delimiter in _DELIMITERS:
        if sum(delimiter in line for line in lines) > len(lines) / 2:
            return delimiter
    return None


def _commonest_width(rows: Sequence[Sequence[str]]) -> int:
    """Return the number of cells that the most rows have, or 0 if there are no rows."""
    rows_by_width = Counter(len(row) for row in rows)
    return max(rows_by_width, key=lambda width: rows_by_width[width], default=0)


def _numeric_columns(rows: Sequence[Sequence[str]], width: int) -> list[int]:
    """Return the columns in which most rows have a number or a time. A row of another width has none."""
    full_rows = [row for row in rows if len(row) == width]
    return [
        column
        for column in range(min(width, _MOST_COLUMNS))
        if sum(is_value(row[column]) for row in full_rows) > len(rows) / 2
    ]


def _is_sample(row: Sequence[str], width: int, numeric_columns: Sequence[int]) -> bool:
    """Say whether a row is wide enough, and has values in most of the columns where samples have them."""
    if len(row) < width:
        return False
    return sum(is_value(row[column]) for column in numeric_columns) > len(numeric_columns) / 2


def _labels_from(header: list[str], width: int) -> list[str]:
    """Return a heading, perhaps "", for each column, from the cells of the header, which may be none."""
    if not header or (width == 1 and len(header) > 1):  # several words above one column are a title
        return [""] * width
    if width == 1 and not _is_known_heading(header[0]):
        return [unit_in(header[0])]  # one word above one column is as likely a title, so only a unit counts
    return ["" if is_missing(label) else label for label in header]


def _is_column_numbering(row: Sequence[str]) -> bool:
    """Say whether a row's numbers count up from 0 or 1, as in the header "0,1,2,3,time" from pandas.

    A row of one cell does not count, since a lone 0 could as well be a sample.
    """
    numbers = [cell.strip() for cell in row if is_value(cell)]
    if not numbers or len(_trimmed(row)) <= 1:
        return False
    from_zero = [str(number) for number in range(len(numbers))]
    from_one = [str(number + 1) for number in range(len(numbers))]
    return numbers in (from_zero, from_one)


def _as_labels(cells: Sequence[str]) -> list[str]:
    """Return a row's cells without the space around each, or the empty ones at the end."""
    return [cell.strip() for cell in _trimmed(cells)]


def _trimmed(cells: Sequence[str]) -> Sequence[str]:
    """Return a row without the empty cells at its end."""
    end = len(cells)
    while end > 0 and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _not_numbers(labels: Sequence[str], request: Request) -> RecordingError:
    """Build the error for text that is mostly not numbers. It speaks of columns only if it has a header."""
    if any(map(_is_known_heading, labels)):
        return _unclear_columns(labels, request)
    return RecordingError(UNKNOWN_FORMAT)


def _unclear_columns(labels: Sequence[str], request: Request) -> RecordingError:
    """Build the error for a table whose electrodes were not found, saying as much as its headings allow."""
    if any(map(site_of, labels)):
        return request.wrong_channels(labels)
    has_possible_electrode = any(label and _may_head_an_electrode(label) for label in labels)
    if any(map(_names_derived_figure, labels)) and not has_possible_electrode:
        return RecordingError("The file has band powers or meters but no raw EEG; record the raw signal.")
    if not any(labels):
        return RecordingError(
            f"It is not clear which of the file's {len(labels)} unnamed columns are electrodes, if any; "
            f"add a header and {NAME_THE_ELECTRODES}."
        )
    return RecordingError(
        f"The header names no raw EEG, and it is not clear which columns ({listing(labels)}) are electrodes, "
        f"if any; {NAME_THE_ELECTRODES}."
    )
