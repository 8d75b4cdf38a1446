"""A table's rows as numbers, one line at a time so that memory follows the samples and not the text."""

import math
import re
from array import array
from collections.abc import Iterable

import numpy as np

from drivers.electrodes import listing, microvolts_per
from drivers.errors import RecordingError
from drivers.files.cells import Numbers, clock_time, has_digit, is_missing, split
from drivers.files.columns import Columns, unit_in
from drivers.files.request import Request
from drivers.signal import KNOWN_RATES_HZ

_CHECK_EVERY = 8192
_FASTEST_HEADSET_HZ = max(map(max, KNOWN_RATES_HZ.values()))
_STRAY_LINES, _STRAY_LINES_PER_SAMPLE = 100_000, 50
_LIST_OPENINGS, _LIST = ("[", "array("), re.compile(r"\[([^\]]*)\]")


class Rows:
    """Skips rows that are no samples (events, notes, repeated headers), and refuses those it cannot read."""

    def __init__(self, lines: Iterable[str], columns: Columns, request: Request) -> None:
        self._columns = columns
        self._numbers = Numbers()
        self._values, self._times, self._poor_signal = array("d"), array("d"), array("B")
        self._counter = array("d")
        self._last_time: tuple[str | None, float] = (None, math.nan)
        self._points = False  # whether any value has a decimal point
        self.clock_period: float | None = None  # set if the times are read off a clock
        self.rate_hz = columns.rate_hz
        labels = [columns.labels[index] if columns.labels else "" for index in columns.electrodes]
        self.units = [unit_in(label) for label in labels]
        self._read(lines, request)
        self._check_decimal_marks()
        self.values = np.frombuffer(self._values).reshape(-1, len(columns.electrodes))
        self.times = np.frombuffer(self._times)
        self.counter = np.frombuffer(self._counter)
        self.poor_signal = np.frombuffer(self._poor_signal, np.uint8)

    def _read(self, lines: Iterable[str], request: Request) -> None:
        columns = self._columns
        electrodes, delimiter = columns.electrodes, columns.delimiter
        needed, widest = max(*electrodes, columns.time or 0) + 1, len(columns.labels)
        extras = (columns.rate, columns.poor_signal, columns.counter) != (None, None, None)
        width = rows = added = 0
        for number, line in enumerate(lines, columns.first_row + 1):
            if number % _CHECK_EVERY == 0 or added > 1:
                request.check_length(rows, self.rate_hz or request.rate_hz or _FASTEST_HEADSET_HZ)
                if number > _STRAY_LINES + _STRAY_LINES_PER_SAMPLE * rows:
                    raise RecordingError("Almost none of the file's lines are EEG; record the raw signal.")
            cells = split(line, delimiter)
            count = len(cells)
            if count < needed:
                cells += [""] * (needed - count)
            if columns.address is not None and cells[1] != columns.address:
                continue
            chosen = [cells[index] for index in electrodes]
            if not any(chosen) or line.startswith("#"):
                continue
            try:
                values = self._sample(chosen, cells)
            except ValueError as error:
                remedy = "correct or delete that line" if rows else "write such cells as plain numbers"
                raise RecordingError(f"Line {number} has {error}; {remedy}.") from None
            if values is None:
                continue
            if count < width and not line.endswith("\n"):
                raise RecordingError(
                    f"The file is cut short in line {number}; copy it again or delete that line."
                )
            points = "." in "".join(chosen)
            if count > widest > 0 and not points and any(map(has_digit, cells[widest:])):
                raise RecordingError(
                    f"Line {number} has more cells than the header; if its commas are decimal marks, "
                    "save the file with semicolons between the cells."
                )
            self._values.extend(values if count >= needed else [math.nan] * len(values))
            if points and not self._points:
                self._points = any("." in cell and "," not in cell for cell in chosen)
            added = len(values) // len(electrodes)
            for _ in range(added if extras else 0):
                self._note_extras(cells)
            width, rows = count, rows + added

    def _sample(self, chosen: list[str], cells: list[str]) -> list[float] | None:
        """Or several, if each cell holds a list. Also records their time."""
        time = self._columns.time
        stamp = "" if time is None else cells[time]
        try:
            values = list(map(float, chosen))
        except ValueError:
            if not self._is_sample(chosen, stamp):
                return None
            is_listed = chosen[0].lstrip().startswith(_LIST_OPENINGS)
            values = _listed(chosen) if is_listed else [self._number(cell) for cell in chosen]
        if time is not None:
            if stamp != self._last_time[0]:
                if not has_digit(stamp) and not is_missing(stamp):  # a total or a mean
                    return None
                self._last_time = (stamp, self._time(stamp))
            self._times.append(self._last_time[1])
            if len(values) > len(chosen):
                self._times.extend([self._last_time[1]] * (len(values) // len(chosen) - 1))
        return values

    def _is_sample(self, chosen: list[str], stamp: str) -> bool:
        labels = self._columns.labels
        if labels and chosen[0].strip() == labels[self._columns.electrodes[0]] != "":
            return False
        if not self._values and all(microvolts_per(unit_in(cell)) for cell in chosen):
            self.units = [unit_in(cell) for cell in chosen]
            return False
        if any(map(has_digit, chosen)):
            return self._columns.time is None or has_digit(stamp) or is_missing(stamp)
        marked_missing = any(cell.strip() and is_missing(cell) for cell in chosen)
        return marked_missing and (self._columns.time is None or has_digit(stamp))

    def _number(self, cell: str) -> float:
        try:
            return self._numbers.read(cell)
        except ValueError:
            raise ValueError(f"'{listing([cell.strip()])}' where a number should be") from None

    def _time(self, cell: str) -> float:
        if self.clock_period is None:
            try:
                return float(cell)
            except ValueError:
                pass
        if clock := clock_time(cell):
            self.clock_period = clock[1]
            return clock[0]
        try:
            value = Numbers().read(cell)
            if self.clock_period is None or math.isnan(value):
                return value
        except ValueError:
            pass
        raise ValueError(f"'{listing([cell.strip()])}' where a time of day or a number of seconds should be")

    def _note_extras(self, cells: list[str]) -> None:
        columns = self._columns
        if columns.rate is not None and self.rate_hz is None:
            self.rate_hz = _figure(cells, columns.rate) or None
        if columns.counter is not None:
            figure = _figure(cells, columns.counter)
            self._counter.append(math.nan if figure is None else figure)
        if columns.poor_signal is not None:
            figure = _figure(cells, columns.poor_signal)
            before = self._poor_signal[-1] if self._poor_signal else 0
            self._poor_signal.append(before if figure is None else round(min(max(figure, 0), 255)))

    def _check_decimal_marks(self) -> None:
        commas = self._numbers.decimal_commas
        if commas and (
            self._points or not (self._numbers.commas_are_decimal or commas > len(self._values) / 2)
        ):
            raise RecordingError(
                "The commas in the file's values could be decimal marks or group thousands; "
                "save it with one decimal mark and no grouping."
            )


def _listed(cells: list[str]) -> list[float]:
    """Sample by sample, from a list such as "[74, 73, 114]" for each electrode."""
    try:
        lists = [_LIST.fullmatch(cell.strip()) for cell in cells]
        columns = [map(float, each[1].replace(",", " ").split()) for each in lists if each]
        if len(columns) == len(cells):
            return [value for sample in zip(*columns, strict=True) for value in sample]
    except ValueError:
        pass
    raise RecordingError(
        "The file has lists of samples in its cells, which are incomplete or not plain numbers; "
        "put each sample on its own row."
    )


def _figure(cells: list[str], index: int) -> float | None:
    try:
        figure = Numbers().read(cells[index])
    except (IndexError, ValueError):
        return None
    return figure if math.isfinite(figure) else None
