"""Reads the cells of a table: numbers and times, as programs, people and spreadsheets write them."""

import csv
import math
import re

from drivers.files.lists import LIST

MINUTE_SECONDS = 60
HOUR_SECONDS = 3600.0
DAY_SECONDS = 86400.0
EARLIEST_UNIX_TIME = 1e9  # September 2001; a number this large is taken for a date

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "nan", "-nan(ind)", "\\n"}
# Makes typographic minus signs plain, and drops what spreadsheets put around or inside a number: quotation
# marks, an equals sign, apostrophes and invisible characters.
_TO_PLAIN_NUMBER = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"} | dict.fromkeys("'\"=\u2019\u200b\ufeff")
)
_SPACE_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)\s(?=\d{3}(?!\d))")  # the space in "1 234"
_COMMAS_GROUP_THOUSANDS = re.compile(r"[-+]?\d{1,3}((,\d{3})+\.\d*|(,\d{3}){2,})")  # "1,234.5", "1,234,567"
_POINTS_GROUP_THOUSANDS = re.compile(r"[-+]?\d{1,3}(\.\d{3})+,\d*")  # "1.234,5"
_AMBIGUOUS_COMMA = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # "1,234", which may be about one or a thousand

# Each of these has five groups: hours, minutes, seconds, the mark before any fraction, and its digits.
_FULL_CLOCKS = (
    # "12:30:01" or "12:30:01.250", anywhere in the cell.
    re.compile(r"(?<!\d)(\d{1,2}):(\d{1,2}):(\d{1,2})(?:([.,:])(\d+))?"),
    # "2024-02-01 12_30_01.250" or "2024-02-01-12-30-01": the last digits in the cell, after a date.
    re.compile(r"\d[ T_-]+(\d\d?)[._-](\d\d)[._-](\d\d)(?:([.,:_-])(\d+))?\D*$"),
    # "20240201T123001.250".
    re.compile(r"\d{8}[ T_-](\d\d)(\d\d)(\d\d)(?:([.,:_-])(\d+))?"),
)
_SHORT_CLOCK = re.compile(r"(?<!\d)(\d{1,2}):(\d\d)([.,]\d+)?")  # "12:30" or "30:01.2"
_AM_OR_PM = re.compile(r"\d\s*([ap])\.?\s?m\b", re.IGNORECASE)  # after a digit: "1 PM", "1p.m."
_LONGEST_TIME_CHARACTERS = 64
_LONGEST_NUMBER_CHARACTERS = 256
_IN_PLACE_OF_A_LIST = "\N{OBJECT REPLACEMENT CHARACTER}"
_FORMULA_OPENINGS = ("=", "+", "-", "@", "\t", "\r")


def split(line: str, delimiter: str | None) -> list[str]:
    """Split one line into its cells, heeding quotation marks. A delimiter of None means white space.

    Each line is split by itself, so that a stray quotation mark cannot swallow the rows after it. The cells
    are not stripped, and the last may keep the line's ending.
    """
    if "[" in line and (lists := LIST.findall(line)):
        # A list is one cell even without quotation marks, and may be longer than the csv module allows.
        cells = _split_quoted(
            LIST.sub(_IN_PLACE_OF_A_LIST, line.replace(_IN_PLACE_OF_A_LIST, "?")), delimiter
        )
        in_order = iter(lists)
        return [re.sub(_IN_PLACE_OF_A_LIST, lambda _: next(in_order), cell) for cell in cells]
    return _split_quoted(line, delimiter) if '"' in line else line.split(delimiter)


def _split_quoted(line: str, delimiter: str | None) -> list[str]:
    return next(csv.reader([line.strip("\n")], delimiter=delimiter or " ", skipinitialspace=True))


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or holds one of the usual marks for "no value", such as `n/a`."""
    return cell.strip().casefold() in _MISSING


class NumberReader:
    """Reads numbers, including those with decimal commas or grouped thousands, which `float` cannot.

    One cell cannot show what the comma in "1,234" means. It is read as a decimal mark, and the reader keeps
    count, so that its caller can judge from the whole file whether that was right.
    """

    def __init__(self) -> None:
        self.decimal_commas = 0  # how many commas have been read as decimal marks
        self.commas_are_decimal = False  # true once one is seen that could not be grouping thousands

    def read(self, cell: str) -> float:
        """Return the number in a cell, or NaN if it is missing. Raises `ValueError` for any other text."""
        try:
            return float(cell)
        except ValueError:
            text = _SPACE_BETWEEN_THOUSANDS.sub("", cell.translate(_TO_PLAIN_NUMBER).strip())
        if is_missing(text):
            return math.nan
        if "," not in text:
            return float(text)
        if _COMMAS_GROUP_THOUSANDS.fullmatch(text):
            return float(text.replace(",", ""))
        ungrouped = text.replace(".", "") if _POINTS_GROUP_THOUSANDS.fullmatch(text) else text
        value = float(ungrouped.replace(",", "."))
        self.decimal_commas += 1
        if not _AMBIGUOUS_COMMA.fullmatch(text):
            self.commas_are_decimal = True
        return value


def clock_time(cell: str) -> tuple[float, float] | None:
    """Read the time of day in a cell, or return None if it has none.

    Returns the seconds that the clock shows, and the seconds after which it starts again from zero: a day,
    or an hour if it shows only minutes and seconds. Any date is left unread. Only the differences between
    times matter, so 01/02 need not be told from 02/01.
    """
    if len(cell) > _LONGEST_TIME_CHARACTERS:
        return None
    for pattern in _FULL_CLOCKS:
        if match := pattern.search(cell):
            hours, minutes, seconds, mark, digits = match.groups()
            whole_seconds = _hour_of_day(hours, cell) * HOUR_SECONDS + int(minutes) * MINUTE_SECONDS
            whole_seconds += int(seconds)
            # After a colon, up to three digits count milliseconds: "12:30:01:5" is 5 ms past the second.
            counts_milliseconds = mark == ":" and len(digits) <= 3
            fraction = int(digits) / 1000 if counts_milliseconds else float(f"0.{digits or 0}")
            return whole_seconds + fraction, DAY_SECONDS
    if match := _SHORT_CLOCK.search(cell):
        before_colon, after_colon, decimals = match.groups()
        if decimals:  # Excel saves a time with a fraction as minutes and seconds
            seconds = float(after_colon + decimals.replace(",", "."))
            return int(before_colon) * MINUTE_SECONDS + seconds, HOUR_SECONDS
        hours = _hour_of_day(before_colon, cell)
        return hours * HOUR_SECONDS + int(after_colon) * MINUTE_SECONDS, DAY_SECONDS
    return None


def _hour_of_day(digits: str, cell: str) -> int:
    """Return the hour on a 24-hour clock, heeding an AM or PM elsewhere in the cell."""
    # Looking for the letter first spares most rows the slower search.
    half_of_day = _AM_OR_PM.search(cell) if "m" in cell or "M" in cell else None
    if half_of_day is None:
        return int(digits)
    hour = int(digits) % 12
    return hour + 12 if half_of_day[1] in "pP" else hour


def value_of(cell: str) -> float:
    """Return the number or the time in a cell whose column is not yet known, or NaN if it has neither.

    A time of day is added to `EARLIEST_UNIX_TIME`, so that its column is recognised as a clock in the same
    way as a column of Unix times.
    """
    if len(cell) > _LONGEST_NUMBER_CHARACTERS:  # such as a list, which is slow to rule out
        return math.nan
    try:
        return NumberReader().read(cell)
    except ValueError:
        clock = clock_time(cell)
    if clock is None:
        return math.nan
    seconds, _ = clock
    return EARLIEST_UNIX_TIME + seconds


def is_value(cell: str) -> bool:
    """Say whether a cell holds a number or a time. Words such as "nan" and "inf" do not count."""
    return has_digit(cell) and not math.isnan(value_of(cell))


def as_text(cell: str) -> str:
    """Make text safe to write in a CSV file, so that a spreadsheet will not run it as a formula.

    Text that opens as a formula does gets an apostrophe in front.
    """
    return f"'{cell}" if cell.startswith(_FORMULA_OPENINGS) else cell
