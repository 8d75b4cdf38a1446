"""Describes which of a table's columns hold what, and reads the headings of those that are not electrodes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from drivers.electrodes import microvolts_per, words_of
from drivers.signal import Headset

# The patterns here match a heading's key (see `key_of`), which has no spaces or punctuation.
_UP_TO_THREE_QUALIFIERS = (
    "(?:lsl|unix|utc|local|epoch|elapsed|relative|rel|absolute|abs|sample|system|date|eeg|iso|in"
    "|monotonic|mono|session|recording|host|pc|device|wall|clock|received|arrival){0,3}"
)
# A word for time among its qualifiers, then perhaps a unit, and then perhaps a rate. It matches the keys of
# "LSL timestamp", "t_session_s", "Time (ms)" and OpenViBE's "Time:512Hz".
_TIME_KEY = re.compile(
    _UP_TO_THREE_QUALIFIERS
    + "(?P<word>time(stamp)?s?|ts|t|zeit(stempel)?|temps|tiempo|tempo|seconds|secs?|millis|ms)"
    + _UP_TO_THREE_QUALIFIERS
    + "(?P<unit>s|secs?|seconds|ms|msec|millis|milliseconds|[uμ]s|micros|microseconds|ns)?"
    + r"((?P<rate>\d+)hz)?"
)
_SECONDS_BY_UNIT_PREFIX = {"s": 1.0, "ms": 1e-3, "mil": 1e-3, "us": 1e-6, "μs": 1e-6, "mic": 1e-6, "ns": 1e-9}
_RATE_KEY = re.compile("(sampl(e|ing)rate|srate|fs)(hz)?")
_CONTACT_KEY = re.compile("poorsig.*")


class Certainty(Enum):
    """How sure it is that a table comes from the headset that its columns fit."""

    CERTAIN = auto()  # the file shows it, or the headings suggest it and the user named a headset
    SUGGESTED = auto()  # only headings such as "raw" suggest it, so the rate must be one of that headset's
    GUESSED = auto()  # only the number or the layout of the signals suggests it, so the user must confirm it


@dataclass(frozen=True)
class Columns:
    """All that is needed to read a table's rows. Columns and lines are counted from 0."""

    headset: Headset
    electrodes: list[int]  # the column of each of the headset's electrodes, in the headset's order
    source: str = "table"  # the program that wrote the file, if its layout shows that
    certainty: Certainty = Certainty.CERTAIN
    labels: Sequence[str] = ()  # each column's heading, perhaps empty; a log of OSC messages has none at all
    time_column: int | None = None
    seconds_per_tick: float | None = None  # in one unit of the time column, if its heading says
    rate_hz: float | None = None  # the sample rate, if the time column's heading says
    rate_column: int | None = None  # a column that states the sample rate
    contact_column: int | None = None  # a MindWave's "poor signal" figure
    counter_column: int | None = None  # counts packets or rows
    osc_address: str | None = None  # in a log of OSC messages, what the second cell of an EEG row says
    delimiter: str | None = ","  # None means white space
    first_row: int = 0  # the line at which to start reading samples

    def with_headings(self, labels: Sequence[str]) -> "Columns":
        """Return a copy with these labels, and with the time, rate and contact columns that they name.

        If several headings name one of those, the first counts. If none names a time, the time column stays
        as it was.
        """
        keys = [key_of(label) for label in labels]
        columns = replace(
            self,
            labels=labels,
            rate_column=_first_matching(_RATE_KEY, keys),
            contact_column=_first_matching(_CONTACT_KEY, keys),
        )
        for index, key in enumerate(keys):
            if time := _TIME_KEY.fullmatch(key):
                rate_hz = float(time["rate"]) if time["rate"] else None
                return replace(columns, time_column=index, seconds_per_tick=_tick_of(time), rate_hz=rate_hz)
        return columns


def _first_matching(pattern: re.Pattern[str], keys: Sequence[str]) -> int | None:
    return next((index for index, key in enumerate(keys) if pattern.fullmatch(key)), None)


def _tick_of(time_heading: re.Match[str]) -> float | None:
    """Return the seconds in the unit that a time column's heading states, or None if it states none."""
    unit = time_heading["unit"]
    if unit is None:
        return 1e-3 if time_heading["word"] in ("ms", "millis") else None
    return next(seconds for prefix, seconds in _SECONDS_BY_UNIT_PREFIX.items() if unit.startswith(prefix))


def names_time(label: str) -> bool:
    """Say whether this is the heading of a column of time stamps."""
    return _TIME_KEY.fullmatch(key_of(label)) is not None


def unit_in(label: str) -> str:
    """Return the word in a heading that is a voltage or "counts", in lower case, or "" if there is none."""
    return next((word for word in words_of(label) if microvolts_per(word) or word == "counts"), "")


def key_of(label: str) -> str:
    """Reduce a heading to its letters and digits in lower case, less any unit that `unit_in` finds.

    Headings are compared by their keys, so that "Raw Value (uV)" and "raw_value" are both "rawvalue".
    """
    unit = unit_in(label)
    return "".join(word for word in words_of(label) if word != unit)
