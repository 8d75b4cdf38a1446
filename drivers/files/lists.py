"""Reads cells that hold a list of samples, such as "[74, 73, 114]", as Python and numpy print them."""

import re
from collections.abc import Iterator, Sequence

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
_CHANCE_OF_ONE_STEP = 3.0  # one step of EEG seldom exceeds the mean of those around it by this many means
_STEPS_AROUND_A_JOIN = np.r_[-32:0, 1:33]
_FEWEST_SHORT_LISTS = 20
_ROUGHEST_WAVE = 0.9  # the mean change over one sample, as a share of that over two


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

    They were not if the signal jumps much further from one list to the next than it moves near the joins.
    The fewer joins there are, the further it must jump, since a single step is often large by chance.
    """
    joins = starts[(starts > 0) & (starts < len(values))]
    changes = np.abs(np.diff(values, axis=0))
    at_joins = changes[joins - 1]
    if not np.isfinite(at_joins).any():
        return False
    is_near = np.zeros(len(changes), bool)
    for offset in _STEPS_AROUND_A_JOIN:
        is_near[(joins - 1 + offset).clip(0, len(changes) - 1)] = True
    is_near[joins - 1] = False
    if not np.isfinite(changes[is_near]).any():
        return False
    least_ratio = max(_LEAST_JUMP_RATIO, 1 + _CHANCE_OF_ONE_STEP / np.sqrt(len(joins)))
    return bool(np.nanmean(at_joins) > least_ratio * np.nanmean(changes[is_near]))


def form_one_wave(cells: Sequence[str]) -> bool:
    """Say whether a column's short lists are pieces of one signal, and not band powers or several channels.

    A signal moves about as far at each place in a list, and from one list to the next. It is also smooth: it
    moves less in one sample than in two.
    """
    lists = [items for items in map(items_in, cells) if items]
    if len(lists) < _FEWEST_SHORT_LISTS:
        return False
    try:
        wave = np.array([float(item) for items in lists for item in items])
    except ValueError:
        return False
    wave = np.nan_to_num(wave, posinf=0, neginf=0)
    places = np.concatenate([np.arange(len(items)) for items in lists])[1:]
    steps = np.abs(np.diff(wave))
    usual_length = int(np.median([len(items) for items in lists]))
    by_place = [steps[places == place].mean() for place in range(usual_length)]
    is_even = max(by_place) < _LEAST_JUMP_RATIO * min(by_place)
    return bool(is_even and steps.mean() < _ROUGHEST_WAVE * np.abs(wave[2:] - wave[:-2]).mean())
