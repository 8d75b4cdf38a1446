"""Reads cells that hold a list of samples, such as "[74, 73, 114]", as Python and numpy print them."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from drivers.errors import RecordingError

TOO_LONG = "The file's lines are too long for a table of samples; put each sample on its own row."
LONGEST_ROW_WITH_LISTS = 1 << 22  # in characters, which is over 20 minutes of a MindWave
MOST_BANDS_IN_A_LIST = 10  # a list of a MindWave's eight band powers, perhaps with its two meters

_FIRST_ITEM = r"\s{0,16}(?:np\.\w{1,12}\()?'?(?:[-+]?\.?\d|nan\b)"
LIST = re.compile(rf"\[(?={_FIRST_ITEM})[^\[\]]*\]")
_UNCLOSED_LIST = re.compile(rf"\[(?={_FIRST_ITEM})[-+\d\s.,'()aefilnoptu]*")
_AROUND_AN_ITEM = re.compile(r"np\.\w{1,12}\(|[)',]")  # numpy 2 prints an item as "np.int16(74)"
_LEAST_JUMP_RATIO = 2.0


def whole_rows(lines: Iterator[str]) -> Iterator[str]:
    """Yield the lines, but join those of a row with lists, which may be overlong or wrapped by numpy."""
    for line in lines:
        if "[" not in line:
            yield line
            continue
        pieces, characters = [line], len(line)
        is_open = _ends_in_a_list(line, was_open=False)
        while is_open or not pieces[-1].endswith("\n"):
            piece = next(lines, None)
            if piece is None:
                break
            characters += len(piece)
            if characters > LONGEST_ROW_WITH_LISTS:
                raise RecordingError(TOO_LONG)
            pieces.append(piece)
            is_open = _ends_in_a_list(piece, is_open)
        row = "".join(pieces)
        yield row[:-1].replace("\n", " ") + row[-1]


def _ends_in_a_list(piece: str, was_open: bool) -> bool:
    """Say whether a list is still open after this piece of a row."""
    opening, closing = piece.rfind("["), piece.rfind("]")
    if opening == closing:  # it has neither
        return was_open
    return opening > closing and _UNCLOSED_LIST.fullmatch(piece, opening) is not None


def items_in(cell: str) -> list[str]:
    """Return the items of the list that a cell holds, which are none if it holds anything else."""
    text = cell.strip()
    return _AROUND_AN_ITEM.sub(" ", text[1:-1]).split() if LIST.fullmatch(text) else []


def values_from_lists(cells: list[str]) -> list[float]:
    """Read a list for each electrode, and return the values one sample after another.

    Raises `RecordingError` unless every cell is a list of plain numbers, and all are equally long.
    """
    channels = [map(float, items_in(cell)) for cell in cells]
    try:
        if values := [value for sample in zip(*channels, strict=True) for value in sample]:
            return values
    except ValueError:
        pass
    raise RecordingError(
        "The file has lists of samples in its cells, which are incomplete or not plain numbers; "
        "put each sample on its own row."
    )


def are_separate_trials(values: NDArray[np.float64], starts: NDArray[np.int64]) -> bool:
    """Say whether lists, which begin at the rows `starts`, were not recorded one straight after another.

    They were not if the signal jumps much further from one list to the next than it moves within them.
    """
    joins = starts[(starts > 0) & (starts < len(values))]
    changes = np.abs(np.diff(values, axis=0))
    at_joins = changes[joins - 1]
    if not np.isfinite(at_joins).any():
        return False
    return bool(np.nanmean(at_joins) > _LEAST_JUMP_RATIO * np.nanmean(changes))
