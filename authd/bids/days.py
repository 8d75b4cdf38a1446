"""Works out on which day each of a person's sittings took place."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

from authd.bids.layout import natural_order
from authd.bids.tables import Line

_DAY_COLUMNS = ("day", "days", "days_since_first", "days_since_baseline", "days_from_baseline", "study_day")
_MOST_DAYS = 100_000
_DATE_COLUMNS = ("acq_time", "date", "session_date", "acq_date")
# What EDF and other formats hold when the date was never set, or was removed.
_BLANK_DATES = (date(1985, 1, 1), date(1970, 1, 1))
_DAYS_IN_A = {"d": 1, "day": 1, "days": 1, "week": 7, "weeks": 7, "month": 30, "months": 30}
_FIRST_WORDS = ("baseline", "before", "pre", "test", "enrol", "first")
_LAST_WORDS = ("after", "post", "retest", "followup", "final", "last")


@dataclass(frozen=True)
class Clues:
    """What a data set says about the time of one sitting."""

    label: str
    row: Line | None  # in `sessions.tsv`
    scans: Sequence[Line]  # its recordings' rows in `scans.tsv`


def days_of(sittings: Sequence[Clues]) -> tuple[dict[str, int], bool]:
    """Return each sitting's day by its label, in time order, and whether any day had to be assumed.

    A sitting whose day is unknown is put one day after the one before it.
    """
    sittings = sorted(sittings, key=_presumed_order)
    times = {each.label: time for each in sittings if (time := _time_of(each))}
    known = _known_days(sittings, times)
    days, day = {}, -1
    for sitting in sittings:
        day = days[sitting.label] = known.get(sitting.label, day + 1)
    labels = sorted(days, key=times.__getitem__) if len(times) == len(days) else list(days)
    in_time_order = {label: days[label] for label in sorted(labels, key=days.__getitem__)}
    return in_time_order, len(sittings) > 1 and len(known) < len(sittings)


def time_in(line: Line, column: str = "acq_time") -> datetime | None:
    """Return the time in a cell, by the clock of the place where it was written."""
    cell = line.get(column)
    if cell is None:
        return None
    try:
        time = datetime.fromisoformat(cell).replace(tzinfo=None)
    except ValueError:
        raise line.wrong(column, "a time such as 2026-03-02T14:30:00") from None
    return None if time.date() in _BLANK_DATES else time


def _known_days(sittings: Sequence[Clues], times: Mapping[str, datetime]) -> dict[str, int]:
    """Return the days from the best source: a column of days, or else the times, or else the labels."""
    stated = {each.label: day for each in sittings if (day := _stated_day(each.row)) is not None}
    dated = {label: time.toordinal() for label, time in times.items()}
    labelled = {each.label: day for each in sittings if (day := _labelled_day(each.label)) is not None}
    # A converter may give every sitting the same time, or the day on which it ran.
    is_one_time = len(times) > 1 and len(set(times.values())) == 1
    if is_one_time or len(set(dated.values())) == 1 < len(set(labelled.values())):
        dated = {}
    return max(stated, _from_zero(dated), _from_zero(labelled), key=len)


def _from_zero(days: Mapping[str, int]) -> dict[str, int]:
    return {label: day - min(days.values()) for label, day in days.items()}


def _stated_day(row: Line | None) -> int | None:
    for column in _DAY_COLUMNS:
        if row is None or _is_date(row.get(column) or "") or (day := row.number_in(column)) is None:
            continue
        if not (day.is_integer() and 0 <= day <= _MOST_DAYS):
            raise row.wrong(column, "the whole days since the person's first sitting")
        return int(day)
    return None


def _time_of(sitting: Clues) -> datetime | None:
    if row := sitting.row:
        dates_given_as_days = [column for column in _DAY_COLUMNS if _is_date(row.get(column) or "")]
        for column in (*dates_given_as_days, *_DATE_COLUMNS):
            # BIDS gives only `acq_time` a form, so a date in another column may be in any.
            if (column == "acq_time" or _is_date(row.get(column) or "")) and (time := time_in(row, column)):
                return time
    return min((time for scan in sitting.scans if (time := time_in(scan))), default=None)


def _is_date(cell: str) -> bool:
    return bool(re.match(r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}", cell))


def _labelled_day(label: str) -> int | None:
    """Return the day in a label such as day6, week2 or 20260302, counted from any start."""
    if digits := re.match(r"\D*((?:19|20)[0-9]{2}-?[0-9]{2}-?[0-9]{2})", label):
        with suppress(ValueError):
            return date.fromisoformat(digits[1]).toordinal()
    units = "|".join(_DAYS_IN_A)
    if found := re.search(rf"(?<![a-z])({units})([0-9]{{1,6}})(?![0-9])", label.lower()):
        return _DAYS_IN_A[found[1]] * int(found[2])
    if found := re.fullmatch(rf"([0-9]{{1,6}})({units})", label.lower()):
        return _DAYS_IN_A[found[2]] * int(found[1])
    return None


def _presumed_order(sitting: Clues) -> tuple[int, list[str | int]]:
    """Sort by label, but with `pre` before `post`, and `test` before `retest`."""
    label = sitting.label.lower()
    rank = -1 if label.startswith(_FIRST_WORDS) else 1 if label.startswith(_LAST_WORDS) else 0
    return rank, natural_order(label)
