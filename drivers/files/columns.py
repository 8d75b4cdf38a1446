"""Which of a table's columns hold what, and what a heading says about that."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from drivers.electrodes import microvolts_per, words_of
from drivers.signal import Headset

_CLOCK = (
    "(?:lsl|unix|utc|local|epoch|elapsed|relative|rel|absolute|abs|sample|system|date|eeg|iso|in"
    "|monotonic|mono|session|recording|host|pc|device|wall|clock|received|arrival){0,3}"
)
TIME = re.compile(
    f"{_CLOCK}(?P<word>time(stamp)?s?|ts|t|zeit(stempel)?|temps|tiempo|tempo|seconds|secs?|millis|ms){_CLOCK}"
    r"(?P<unit>s|secs?|seconds|ms|msec|millis|milliseconds|[uμ]s|micros|microseconds|ns)?((?P<rate>\d+)hz)?"
)
_TICKS = {"s": 1.0, "ms": 1e-3, "mil": 1e-3, "us": 1e-6, "μs": 1e-6, "mic": 1e-6, "ns": 1e-9}


@dataclass(frozen=True)
class Columns:
    headset: Headset
    electrodes: list[int]
    source: str = "table"
    certain: bool = True  # false if the names only suggest the headset, and the rate has to confirm it
    guessed: bool = False  # true if only the number of signals suggests it, and the user has to confirm it
    labels: Sequence[str] = ()
    time: int | None = None
    tick: float | None = None  # seconds in one unit of the time column, if its heading says
    rate_hz: float | None = None
    rate: int | None = None
    poor_signal: int | None = None
    counter: int | None = None  # of packets or of rows
    address: str | None = None  # in a log of OSC messages, what the second cell of an EEG row says
    delimiter: str | None = ","
    first_row: int = 0

    def headed(self, labels: Sequence[str]) -> "Columns":
        """With the time, the rate and the contact that these headings name."""
        keys = [key_of(label) for label in labels]
        rate = next(
            (i for i, key in enumerate(keys) if re.fullmatch("(sampl(e|ing)rate|srate|fs)(hz)?", key)), None
        )
        poor_signal = next((index for index, key in enumerate(keys) if key.startswith("poorsig")), None)
        columns = replace(self, labels=labels, rate=rate, poor_signal=poor_signal)
        for index, key in enumerate(keys):
            if match := TIME.fullmatch(key):
                unit = match["unit"] or (match["word"] if match["word"] in ("ms", "millis") else "")
                tick = next((tick for prefix, tick in _TICKS.items() if unit.startswith(prefix)), None)
                rate_hz = float(match["rate"]) if match["rate"] else None
                return replace(columns, time=index, tick=tick, rate_hz=rate_hz)
        return columns


def unit_in(label: str) -> str:
    return next((word for word in words_of(label) if microvolts_per(word) or word == "counts"), "")


def key_of(label: str) -> str:
    """Its letters and digits, less the unit."""
    unit = unit_in(label)
    return "".join(word for word in words_of(label) if word != unit)
