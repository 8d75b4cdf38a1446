"""Numbers and times as programs, people and spreadsheets write them."""

import csv
import math
import re

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "nan", "-nan(ind)", "\\n"}
_PADDING = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"} | dict.fromkeys("'\"=\u2019\u200b\ufeff")
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)\s(?=\d{3}(?!\d))")
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}((,\d{3})+\.\d*|(,\d{3}){2,})"),
    ",": re.compile(r"[-+]?\d{1,3}(\.\d{3})+,\d*"),
}
_FRACTION = r"(?:([.,:_-])(\d+))?"
_CLOCKS = (
    re.compile(r"(?<!\d)(\d{1,2}):(\d{1,2}):(\d{1,2})" + _FRACTION.replace("_-", "")),
    re.compile(r"\d[ T_-]+(\d\d?)[._-](\d\d)[._-](\d\d)" + _FRACTION + r"\D*$"),
    re.compile(r"\d{8}[ T_-](\d\d)(\d\d)(\d\d)" + _FRACTION),
)
_SHORT_CLOCK = re.compile(r"(?<!\d)(\d{1,2}):(\d\d)([.,]\d+)?")
_HALF_DAY = re.compile(r"\d\s*([ap])\.?\s?m\b", re.IGNORECASE)
DAY, HOUR = 86400.0, 3600.0


def split(line: str, delimiter: str | None) -> list[str]:
    """Line by line, so that a stray quotation mark cannot swallow the rows after it. None is white space."""
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line.strip("\n")], delimiter=delimiter or " ", skipinitialspace=True))


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


class Numbers:
    """Also reads numbers that `float` cannot, and remembers enough to tell whether a comma was ambiguous."""

    def __init__(self) -> None:
        self.decimal_commas = 0
        self.commas_are_decimal = False  # once one is seen that could not be grouping thousands

    def read(self, cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            text = _SPACED_THOUSANDS.sub("", cell.translate(_PADDING).strip())
        if is_missing(text):
            return math.nan
        if "," not in text:
            return float(text)
        if _GROUPED["."].fullmatch(text):
            return float(text.replace(",", ""))
        value = float((text.replace(".", "") if _GROUPED[","].fullmatch(text) else text).replace(",", "."))
        self.decimal_commas += 1
        self.commas_are_decimal |= not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text)
        return value


def clock_time(cell: str) -> tuple[float, float] | None:
    """Seconds on the clock, and after how many it starts again.

    The date is left unread: only differences matter, so 01/02 need not be told from 02/01.
    """
    if len(cell) > 64:
        return None
    for pattern in _CLOCKS:
        if match := pattern.search(cell):
            hours, minutes, seconds, mark, digits = match.groups()
            whole_milliseconds = mark == ":" and len(digits) <= 3
            fraction = int(digits) / 1000 if whole_milliseconds else float(f"0.{digits or 0}")
            return _hours(hours, cell) * HOUR + int(minutes) * 60 + int(seconds) + fraction, DAY
    if match := _SHORT_CLOCK.search(cell):
        first, second, tenths = match.groups()
        if tenths:  # Excel saves a time with a fraction as minutes and seconds
            return int(first) * 60 + float(second + tenths.replace(",", ".")), HOUR
        return _hours(first, cell) * HOUR + int(second) * 60, DAY
    return None


def is_value(cell: str) -> bool:
    try:
        Numbers().read(cell)
    except ValueError:
        return clock_time(cell) is not None
    return has_digit(cell)


def _hours(digits: str, cell: str) -> int:
    half = _HALF_DAY.search(cell) if "m" in cell or "M" in cell else None
    return int(digits) % 12 + 12 * (half[1] in "pP") if half else int(digits)


def as_text(cell: str) -> str:
    """A cell to be written, which a spreadsheet will not take for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
