"""Finds a table's header, and which of its columns hold the time and the electrodes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from drivers.electrodes import listing, microvolts_per, site_of, words_of
from drivers.errors import RecordingError
from drivers.files.cells import Numbers, clock_time, has_digit, is_missing, split
from drivers.files.request import Request
from drivers.kinds import KINDS, MINDWAVE, MUSE
from drivers.signal import CHANNELS, Headset

_DELIMITERS = (",", ";", "\t", "|", None)
_CLOCK = (
    "(?:lsl|unix|utc|local|epoch|elapsed|relative|rel|absolute|abs|sample|system|date|eeg|iso|in"
    "|monotonic|mono|session|recording|host|pc|device|wall|clock|received|arrival){0,3}"
)
_TIME = re.compile(
    f"{_CLOCK}(?P<word>time(stamp)?s?|ts|t|zeit(stempel)?|temps|tiempo|tempo|seconds|secs?|millis|ms){_CLOCK}"
    r"(?P<unit>s|secs?|seconds|ms|msec|millis|milliseconds|[uμ]s|micros|microseconds|ns)?((?P<rate>\d+)hz)?"
)
_TICKS = {"s": 1.0, "ms": 1e-3, "mil": 1e-3, "us": 1e-6, "μs": 1e-6, "mic": 1e-6, "ns": 1e-9}
_RAW_WAVE = re.compile(r"(eeg)?raw(eeg)?(value|val|wave|data|signal)?s?|electrode|eeg(value)?|value")
_NUMBERED = re.compile(r"(raw)?(?P<kind>eeg|ch|chan|channel|eegch|eegchannel)(?P<number>\d)")
_DERIVED = re.compile("delta|theta|alpha|beta|gamma|attention|meditation|blink")
_OSC_EEG = re.compile(r"\s*[\w/-]*/eeg/?\s*")


@dataclass(frozen=True)
class Columns:
    headset: Headset
    electrodes: list[int]
    source: str = "table"
    certain: bool = True  # false if the names only suggest the headset, and the rate has to confirm it
    labels: Sequence[str] = ()
    time: int | None = None
    tick: float | None = None  # seconds in one unit of the time column, if its heading says
    rate_hz: float | None = None
    rate: int | None = None
    poor_signal: int | None = None
    address: str | None = None  # in a log of OSC messages, what the second cell of an EEG row says
    delimiter: str | None = ","
    first_row: int = 0


def find_columns(lines: Sequence[str], request: Request) -> Columns:
    """`lines` open the file. Of those that could be its header the fullest is, and the rest are titles."""
    found = [
        replace(columns, delimiter=delimiter, first_row=number + 1)
        for number, line in enumerate(lines)
        if re.search(r"[^\W\d_eE]", line)
        for delimiter in _DELIMITERS
        if (delimiter or " ") in line or delimiter == ","
        if (columns := _from_header([cell.strip() for cell in split(line, delimiter)], request))
        and _fits(columns, lines[number + 1 :], delimiter)
    ]
    if found:
        return max(found, key=lambda c: (c.time is not None, len(c.electrodes), c.delimiter is not None))
    return _without_header(lines, request)


def unit_in(label: str) -> str:
    return next((word for word in words_of(label) if microvolts_per(word) or word == "counts"), "")


def _key(label: str) -> str:
    return "".join(word for word in words_of(label) if word != unit_in(label))


def _fits(columns: Columns, below: Sequence[str], delimiter: str | None) -> bool:
    """Headings with spaces in them cannot be lined up with rows that spaces divide."""
    widths = [len(split(line, None)) for line in below if line.strip()] if delimiter is None else []
    return not widths or len(columns.labels) in widths


def _from_header(labels: list[str], request: Request) -> Columns | None:
    if len(labels) > 1024 or sum(map(_is_value, labels)) > len(labels) / 2:
        return None
    keys = [_key(label) for label in labels]
    times = [(index, match) for index, key in enumerate(keys) if (match := _TIME.fullmatch(key))]
    columns = _electrodes(labels, keys, [index for index, _ in times], request)
    if columns is None:
        return None
    rate = next(
        (i for i, key in enumerate(keys) if re.fullmatch("(sampl(e|ing)rate|srate|fs)(hz)?", key)), None
    )
    poor_signal = next((index for index, key in enumerate(keys) if key.startswith("poorsig")), None)
    columns = replace(columns, labels=labels, rate=rate, poor_signal=poor_signal)
    if times:
        index, match = times[0]
        unit = match["unit"] or (match["word"] if match["word"] in ("ms", "millis") else "")
        tick = next((tick for prefix, tick in _TICKS.items() if unit.startswith(prefix)), None)
        columns = replace(
            columns, time=index, tick=tick, rate_hz=float(match["rate"]) if match["rate"] else None
        )
    return replace(columns, source=_program(keys, columns))


def _electrodes(labels: list[str], keys: list[str], times: list[int], request: Request) -> Columns | None:
    if any(map(site_of, labels)):
        try:
            return Columns(*request.electrodes(labels))
        except RecordingError:
            return None
    numbered = sorted(
        (m["number"], i, m["kind"]) for i, key in enumerate(keys) if (m := _NUMBERED.fullmatch(key))
    )
    told = request.headset is not None
    if len(numbered) >= 4 and len({number for number, _, _ in numbered}) == len(numbered):
        direct = "drlref1" in keys or "hsiprecision1" in keys
        if direct or request.headset == MUSE.name or (numbered[0][2] == "eeg" and len(numbered) <= 6):
            return Columns(MUSE.name, [index for _, index, _ in numbered[:4]], certain=told or direct)
    waves = [index for index, key in enumerate(keys) if _RAW_WAVE.fullmatch(key)]
    waves = [index for index in waves if "raw" in keys[index]] or waves
    if waves and len({keys[index] for index in waves}) == len(waves):
        return Columns(MINDWAVE.name, waves[:1], certain=told)
    if request.headset == MINDWAVE.name and len(numbered) == 1:
        return Columns(MINDWAVE.name, [numbered[0][1]])
    others = [index for index, key in enumerate(keys) if key and index not in times]
    positional = request.headset and times and len(others) == len(CHANNELS[request.headset])
    if request.headset and positional and not any(_DERIVED.search(keys[index]) for index in others):
        return Columns(request.headset, others)
    return None


def _program(keys: list[str], columns: Columns) -> str:
    if "rawtp9" in keys:
        return "mindmonitor"
    if "drlref1" in keys:
        return "musedirect"
    if columns.rate_hz or "samplingrate" in keys:
        return "openvibe"
    if keys[:2] == ["timestamps", "tp9"]:
        return "muselsl"
    return "neuroview" if keys == ["time", "value"] else "table"


def _is_value(cell: str) -> bool:
    try:
        Numbers().read(cell)
    except ValueError:
        return clock_time(cell) is not None
    return has_digit(cell)


def _without_header(lines: Sequence[str], request: Request) -> Columns:
    for line in lines:
        cells = line.split(",")
        if len(cells) >= 6 and _OSC_EEG.fullmatch(cells[1]):
            return Columns(MUSE.name, [2, 3, 4, 5], "museplayer", time=0, address=cells[1])
    filled = [line for line in lines if line.strip(",;|\t \n")]
    latter = filled[len(filled) // 2 :]
    delimiter = next((d for d in (";", "\t", "|", ",") if all(d in line for line in latter)), None)
    rows = [_trimmed(split(line, delimiter)) for line in lines]
    width = len(_trimmed(split(latter[0], delimiter))) if latter else 0
    numeric = [
        number for number, row in enumerate(rows) if len(row) == width > 0 and all(map(_is_value, row))
    ]
    above = [row for row in rows[: numeric[0] if numeric else len(rows)] if len(row) >= max(width, 1)]
    heading = above[-1][0].strip() if above and len(above[-1]) == 1 and not is_missing(above[-1][0]) else ""
    names_no_signal = _DERIVED.search(heading.casefold()) or _TIME.fullmatch(_key(heading))
    lone = width == 1 and request.headset == MINDWAVE.name and not names_no_signal
    if above and ((len(above[-1]) == width and not lone) or not numeric):
        raise _unknown_header([cell.strip() for cell in max(above[::-1], key=len)], bool(numeric))
    if len(numeric) <= len(filled) / 2:
        raise _unknown_header([], has_numbers=False)
    if request.headset is None:
        raise RecordingError(
            "The file is bare numbers, with no header to say what they are; name the headset with --headset."
        )
    count = len(CHANNELS[request.headset])
    firsts = [(clock_time(rows[n][0]) or (Numbers().read(rows[n][0]),))[0] for n in numeric]
    timed = width > count and firsts == sorted(firsts)
    if not count <= width - timed <= (count + 2 if request.headset == MUSE.name else count):
        raise RecordingError(f"The file has {width} unnamed columns; add a header that names the electrodes.")
    electrodes = list(range(timed, timed + count))
    return Columns(
        request.headset,
        electrodes,
        labels=[heading] if lone else [""] * width,
        time=0 if timed else None,
        delimiter=delimiter,
        first_row=numeric[0],
    )


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _unknown_header(labels: list[str], has_numbers: bool) -> RecordingError:
    if any(_DERIVED.search(label.casefold()) for label in labels):
        return RecordingError("The file has band powers or meters but no raw EEG; record the raw signal.")
    if not has_numbers and not any(_TIME.fullmatch(_key(label)) for label in labels):
        return RecordingError("The file is in no known recording format; export it as EDF or CSV.")
    known = " or ".join(f"{kind.electrodes_in_words} for a {kind.title}" for kind in reversed(KINDS.values()))
    return RecordingError(
        f"No raw EEG is recognised among the columns ({listing(labels)}); name them {known}, "
        "or say which headset it is with --headset."
    )
