"""Reads a table's rows into arrays of numbers, once its columns are known.

It takes one line at a time, so that memory follows the number of samples and not the size of the text.
"""

import math
from array import array
from collections.abc import Iterable

import numpy as np

from drivers.electrodes import listing, microvolts_per
from drivers.errors import RecordingError
from drivers.files.cells import NumberReader, clock_time, has_digit, is_missing, split
from drivers.files.columns import Columns, unit_in
from drivers.files.lists import values_from_lists
from drivers.files.request import Request
from drivers.signal import KNOWN_RATES_HZ

_LINES_BETWEEN_CHECKS = 8192
_FASTEST_HEADSET_HZ = max(max(rates) for rates in KNOWN_RATES_HZ.values())
# A file may have this many lines, and this many more for each sample, before it is given up as not EEG.
_SPARE_LINES = 100_000
_MOST_LINES_PER_SAMPLE = 50
_LIST_OPENINGS = ("[", "array(")  # a numpy array's text is recognised only so that its refusal can say why
_WORST_CONTACT = 255  # the figure is one byte


class Rows:
    """The samples of a table, all read when this is made.

    Lines that are not samples are skipped: events, notes, totals and repeated headers. A line that looks
    like a sample but cannot be read raises `RecordingError`.

    `values` is shaped (samples, electrodes), in the file's own unit, with NaN where a value is missing.
    `times`, `counter` and `poor_signal` have an entry for each sample, or are empty if the table has no
    such column. The times are as written, except that a time of day is turned into seconds. Where cells hold
    lists, `list_starts` has the first sample of each.
    """

    def __init__(self, lines: Iterable[str], columns: Columns, request: Request) -> None:
        """`lines` start at `columns.first_row`."""
        self._columns = columns
        self._numbers = NumberReader()
        # These grow without an object for each number, and numpy then takes them over without a copy.
        self._values = array("d")
        self._times = array("d")
        self._counter = array("d")
        self._poor_signal = array("B")
        self._list_starts = array("q")
        # The latest time cell and its value, since the rows of one burst often share a stamp.
        self._last_stamp: str | None = None
        self._last_time = math.nan
        self._has_decimal_points = False

        self.clock_period: float | None = None  # for times of day, the seconds after which they start again
        self.stated_rate_hz = columns.rate_hz  # from the time's heading, or else from a column of rates
        labels = [columns.labels[column] if columns.labels else "" for column in columns.electrodes]
        self.units = [unit_in(label) for label in labels]  # for each electrode; "" if none is stated

        self._read(lines, request)
        self._check_decimal_marks()
        self.values = np.frombuffer(self._values).reshape(-1, len(columns.electrodes))
        self.times = np.frombuffer(self._times)
        self.counter = np.frombuffer(self._counter)
        self.poor_signal = np.frombuffer(self._poor_signal, np.uint8)
        self.list_starts = np.frombuffer(self._list_starts, np.int64)

    def _read(self, lines: Iterable[str], request: Request) -> None:
        """Add every line's samples to the arrays. This loop runs millions of times, so it makes few calls."""
        columns = self._columns
        electrodes, delimiter = columns.electrodes, columns.delimiter
        needed_width = max(*electrodes, columns.time_column or 0) + 1
        header_width = len(columns.labels)
        extra_columns = (columns.rate_column, columns.contact_column, columns.counter_column)
        has_extras = any(column is not None for column in extra_columns)
        samples = 0
        samples_in_last_row = 0
        width_of_last_row = 0

        for line_number, line in enumerate(lines, columns.first_row + 1):
            # Rows of lists add samples quickly, so the limits are checked after each of those.
            if line_number % _LINES_BETWEEN_CHECKS == 0 or samples_in_last_row > 1:
                self._check_limits(line_number, samples, request)

            cells = split(line, delimiter)
            width = len(cells)
            if width < needed_width:
                cells += [""] * (needed_width - width)
            if columns.osc_address is not None and cells[1] != columns.osc_address:
                continue
            electrode_cells = [cells[column] for column in electrodes]
            if not any(electrode_cells) or line.startswith("#"):
                continue
            try:
                values = self._read_row(electrode_cells, cells)
            except ValueError as error:
                remedy = "correct or delete that line" if samples else "write such cells as plain numbers"
                raise RecordingError(f"Line {line_number} has {error}; {remedy}.") from None
            if values is None:
                continue

            if width < width_of_last_row and not line.endswith("\n"):
                raise RecordingError(
                    f"The file is cut short in line {line_number}; copy it again or delete that line."
                )
            # Decimal commas in a file that commas divide would split each value into two whole numbers.
            has_point = "." in "".join(electrode_cells)
            if 0 < header_width < width and not has_point and any(map(has_digit, cells[header_width:])):
                raise RecordingError(
                    f"Line {line_number} has more cells than the header; if its commas are decimal marks, "
                    "save the file with semicolons between the cells."
                )
            if has_point and not self._has_decimal_points:
                self._has_decimal_points = any("." in cell and "," not in cell for cell in electrode_cells)

            if width < needed_width:  # the cells of a short row may be in the wrong columns
                values = [math.nan] * len(values)
            self._values.extend(values)
            samples_in_last_row = len(values) // len(electrodes)
            if has_extras:
                for _ in range(samples_in_last_row):
                    self._add_extras(cells)
            samples += samples_in_last_row
            width_of_last_row = width

    def _check_limits(self, lines_read: int, samples: int, request: Request) -> None:
        """Give up early on a file that is too long, or that has hardly any samples among its lines."""
        # The rate is not settled yet. Failing a stated or given one, the fastest allows the most samples.
        request.check_length(samples, self.stated_rate_hz or request.rate_hz or _FASTEST_HEADSET_HZ)
        if lines_read > _SPARE_LINES + _MOST_LINES_PER_SAMPLE * samples:
            raise RecordingError("Almost none of the file's lines are EEG; record the raw signal.")

    def _read_row(self, electrode_cells: list[str], cells: list[str]) -> list[float] | None:
        """Return a row's values and add its time to the times, or return None if the row is not a sample.

        If each cell holds a list, the row is several samples. Their values are returned one sample after
        another, and all take the row's time. Raises `ValueError`, with words that follow "Line 9 has", for
        a cell that cannot be read.
        """
        time_column = self._columns.time_column
        stamp = "" if time_column is None else cells[time_column]
        try:
            values = list(map(float, electrode_cells))
        except ValueError:
            if self._repeats_header(electrode_cells) or self._take_units_from(electrode_cells):
                return None
            if not self._looks_like_sample(electrode_cells, stamp):
                return None
            if electrode_cells[0].lstrip().startswith(_LIST_OPENINGS):
                values = values_from_lists(electrode_cells)
                self._list_starts.append(len(self._values) // len(electrode_cells))
            else:
                values = [self._number(cell) for cell in electrode_cells]
        if time_column is None:
            return values

        if stamp != self._last_stamp:
            if not has_digit(stamp) and not is_missing(stamp):  # a word, such as "Total" or "Mean"
                return None
            self._last_time = self._time(stamp)
            self._last_stamp = stamp
        if len(values) > len(electrode_cells):
            self._times.extend([self._last_time] * (len(values) // len(electrode_cells)))
        else:
            self._times.append(self._last_time)
        return values

    def _repeats_header(self, electrode_cells: list[str]) -> bool:
        """Say whether a row is the header again, as it is where two files were joined."""
        labels = self._columns.labels
        heading = labels[self._columns.electrodes[0]] if labels else ""
        return heading != "" and electrode_cells[0].strip() == heading

    def _take_units_from(self, electrode_cells: list[str]) -> bool:
        """If this is a row of units above the first sample, keep them in `units` and return True."""
        if self._values or not all(microvolts_per(unit_in(cell)) for cell in electrode_cells):
            return False
        self.units = [unit_in(cell) for cell in electrode_cells]
        return True

    def _looks_like_sample(self, electrode_cells: list[str], stamp: str) -> bool:
        """Say whether a row whose electrodes' cells are not all plain numbers is still meant as a sample.

        It is if one of them has a digit, unless its time is a word. With no digit, it is a lost sample only
        if a cell says so, as `n/a` does, and the row has a time where the table has times. Empty cells
        alone are a row of another sensor, or an event.
        """
        has_time_or_needs_none = self._columns.time_column is None or has_digit(stamp)
        if any(map(has_digit, electrode_cells)):
            return has_time_or_needs_none or is_missing(stamp)
        return has_time_or_needs_none and any(cell.strip() and is_missing(cell) for cell in electrode_cells)

    def _number(self, cell: str) -> float:
        """Read an electrode's cell, or raise a `ValueError` that quotes it."""
        try:
            return self._numbers.read(cell)
        except ValueError:
            raise ValueError(f"'{listing([cell.strip()])}' where a number should be") from None

    def _time(self, cell: str) -> float:
        """Read a time cell, or raise a `ValueError` that quotes it. A missing time gives NaN.

        Once a time of day has been seen, a plain number is refused, since the two cannot be compared.
        """
        if self.clock_period is None:
            try:
                return float(cell)
            except ValueError:
                pass
        if clock := clock_time(cell):
            seconds, self.clock_period = clock
            return seconds
        try:
            value = NumberReader().read(cell)  # a reader of its own, since only the values' commas are judged
            if self.clock_period is None or math.isnan(value):
                return value
        except ValueError:
            pass
        raise ValueError(f"'{listing([cell.strip()])}' where a time of day or a number of seconds should be")

    def _add_extras(self, cells: list[str]) -> None:
        """Take one sample's rate, counter and contact from its row, for those columns that the table has.

        The first rate that is stated counts. A row with no contact figure keeps the one before.
        """
        columns = self._columns
        if columns.rate_column is not None and self.stated_rate_hz is None:
            self.stated_rate_hz = _finite_number(cells, columns.rate_column) or None
        if columns.counter_column is not None:
            count = _finite_number(cells, columns.counter_column)
            self._counter.append(math.nan if count is None else count)
        if columns.contact_column is not None:
            contact = _finite_number(cells, columns.contact_column)
            if contact is None:
                contact = self._poor_signal[-1] if self._poor_signal else 0
            self._poor_signal.append(round(min(max(contact, 0), _WORST_CONTACT)))

    def _check_decimal_marks(self) -> None:
        """Raise `RecordingError` if commas that were read as decimal marks may have grouped thousands.

        They are decimal marks if no value has a decimal point, and either one of them could not be grouping
        thousands or most of the values have one.
        """
        commas = self._numbers.decimal_commas
        if not commas:
            return
        look_decimal = self._numbers.commas_are_decimal or commas > len(self._values) / 2
        if self._has_decimal_points or not look_decimal:
            raise RecordingError(
                "The commas in the file's values could be decimal marks or group thousands; "
                "save it with one decimal mark and no grouping."
            )


def _finite_number(cells: list[str], column: int) -> float | None:
    """Return the number in one of a row's cells, or None if the cell is absent or holds no finite number."""
    try:
        number = NumberReader().read(cells[column])
    except (IndexError, ValueError):
        return None
    return number if math.isfinite(number) else None
