"""Finds a table's columns by their values, where no header names the electrodes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import DERIVED, listing, may_be_electrode, site_of
from drivers.errors import RecordingError
from drivers.files.brainflow import brainflow_columns
from drivers.files.cells import is_missing, is_value, split
from drivers.files.columns import TIME, Columns, key_of, unit_in
from drivers.files.header import HEADER_LINES
from drivers.files.request import NAME_THE_ELECTRODES, Request
from drivers.files.roles import Role, role_of, values_in
from drivers.kinds import MINDWAVE, MUSE

_MOST_COLUMNS = 40
_MOST_MUSE_INPUTS = 6  # the auxiliary ones follow the electrodes


@dataclass(frozen=True)
class _Grid:
    labels: list[str]
    rows: list[list[str]]
    delimiter: str | None
    first_row: int
    is_numbered: bool  # whether the headings are those that pandas makes up


def unnamed_columns(lines: Sequence[str], request: Request) -> Columns:
    grid = _grid(lines, request)
    if any(map(site_of, grid.labels)):
        request.electrodes(grid.labels)
    if len(grid.labels) > _MOST_COLUMNS:
        raise _unclear(grid.labels, request)
    values = np.stack([values_in(grid.rows, index) for index in range(len(grid.labels))], axis=1)
    roles = [role_of(column) for column in values.T]
    for index, label in enumerate(grid.labels):
        is_text = np.isnan(values[:, index]).all() and not all(is_missing(row[index]) for row in grid.rows)
        if is_text or (roles[index] in (Role.SIGNAL, Role.STILL) and not _may_be_electrode(label)):
            roles[index] = Role.OTHER
    has_row_numbers = grid.is_numbered and not is_value(grid.labels[0])
    columns = brainflow_columns(values, roles, int(has_row_numbers)) or _by_roles(grid, values, roles)
    if columns is None:
        raise _unclear(grid.labels, request)
    return replace(columns.headed(grid.labels), delimiter=grid.delimiter, first_row=grid.first_row)


def _may_be_electrode(label: str) -> bool:
    return may_be_electrode(label) and not TIME.fullmatch(key_of(label))


def _names_no_signal(label: str) -> bool:
    return bool(TIME.fullmatch(key_of(label)) or DERIVED.search(label.casefold()))


def _by_roles(grid: _Grid, values: NDArray[np.float64], roles: list[Role]) -> Columns | None:
    """None if it takes a guess: a still column among the signals may be a marker or a dead electrode."""
    inputs = [index for index, role in enumerate(roles) if role in (Role.SIGNAL, Role.STILL)]
    signals = [index for index in inputs if roles[index] is Role.SIGNAL]
    if len(inputs) == 1 or (signals == inputs[:1] != [] and len(inputs) < len(MUSE.electrodes)):
        headset, electrodes = MINDWAVE.name, inputs[:1]
    elif len(MUSE.electrodes) <= len(signals) <= _MOST_MUSE_INPUTS and signals[:4] == inputs[:4]:
        headset, electrodes = MUSE.name, signals[:4]
    else:
        return None
    # Of words, nothing says that the electrodes come first.
    words = [label for index in signals if (label := key_of(grid.labels[index])) and not label[-1].isdigit()]
    if words and len(signals) > len(electrodes):
        return None
    clocks = [index for index, role in enumerate(roles) if role is Role.CLOCK]
    finest = max(clocks, key=lambda index: len(np.unique(values[:, index])), default=None)
    counter = roles.index(Role.COUNTER) if Role.COUNTER in roles else None
    return Columns(headset, electrodes, guessed=True, time=finest, counter=counter)


def _grid(lines: Sequence[str], request: Request) -> _Grid:
    """The last lines are surely samples, and show which of the first ones are."""
    filled = [line for line in lines if line.strip(",;|\t \n") and not line.startswith("#")]
    latter = filled[len(filled) // 2 :][:HEADER_LINES]
    delimiter = next(
        (d for d in (";", "\t", "|", ",") if sum(d in line for line in latter) > len(latter) / 2), None
    )
    rows = [split(line, delimiter) for line in lines]
    model = [_trimmed(split(line, delimiter)) for line in latter]
    width = Counter(map(len, model)).most_common(1)[0][0] if model else 0
    numeric = [
        index
        for index in range(min(width, _MOST_COLUMNS))
        if sum(len(row) == width and is_value(row[index]) for row in model) > len(model) / 2
    ]
    samples = [
        number
        for number, row in enumerate(rows)
        if len(row) >= width and sum(is_value(row[index]) for index in numeric) > len(numeric) / 2
    ]
    first = samples[0] if samples else HEADER_LINES
    above = [[cell.strip() for cell in _trimmed(row)] for row in rows[:first]]
    headers = [row for row in above if len(row) >= max(width, 1)]
    if not samples or len(samples) <= len(filled) / 2:
        raise _not_numbers(max(headers[::-1], key=len, default=[]), request)
    if _is_numbering(rows[first]) and len(samples) > 1:
        headers, samples = [[cell.strip() for cell in _trimmed(rows[first])]], samples[1:]
    labels = headers[-1] if headers and (len(headers[-1]) == width or width > 1) else []
    if width == 1 and labels and not (_names_no_signal(labels[0]) or site_of(labels[0])):
        labels = [unit_in(labels[0])]  # one word above one column is as likely a title
    labels = [label if not is_missing(label) else "" for label in labels] or [""] * width
    padded = [rows[number] + [""] * (len(labels) - len(rows[number])) for number in samples]
    return _Grid(labels, padded, delimiter, samples[0], _is_numbering(labels))


def _is_numbering(row: Sequence[str]) -> bool:
    """As in 0,1,2,3,time. A lone 0 could as well be a sample."""
    numbers = [cell.strip() for cell in row if is_value(cell)]
    counts = (list(map(str, range(first, first + len(numbers)))) for first in (0, 1))
    return len(_trimmed(row)) > 1 and bool(numbers) and numbers in counts


def _trimmed(cells: Sequence[str]) -> Sequence[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)]


def _not_numbers(labels: Sequence[str], request: Request) -> RecordingError:
    if any(_names_no_signal(label) or site_of(label) for label in labels):
        return _unclear(labels, request)
    return RecordingError("The file is in no known recording format; export it as EDF or CSV.")


def _unclear(labels: Sequence[str], request: Request) -> RecordingError:
    if any(map(site_of, labels)):
        return request.wrong_channels(labels)
    others = [label for label in labels if _may_be_electrode(label)]
    if any(DERIVED.search(label.casefold()) for label in labels) and not any(others):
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
