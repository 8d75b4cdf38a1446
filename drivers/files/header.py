"""Finds a table's columns by a header that names its electrodes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from drivers.electrodes import site_of
from drivers.errors import RecordingError
from drivers.files.cells import is_value, split
from drivers.files.columns import Columns, key_of
from drivers.files.request import Request
from drivers.files.roles import Role, role_of, values_in
from drivers.kinds import MINDWAVE, MUSE

HEADER_LINES = 100
_DELIMITERS = (",", ";", "\t", "|", None)
_RAW_WAVE = re.compile(r"(eeg)?raw(eeg)?(value|val|wave|data|signal)?s?|electrode|eeg(value)?|value")
_NUMBERED = re.compile(r"(raw)?(?P<kind>eeg|ch|chan|channel|eegch|eegchannel)(?P<number>\d)")
_OSC_EEG = re.compile(r"\s*[\w/-]*/eeg/?\s*")


def named_columns(lines: Sequence[str], request: Request) -> Columns | None:
    """`lines` open the file. Of those that could be its header the fullest is, and the rest are titles."""
    found = [
        replace(columns, delimiter=delimiter, first_row=number + 1)
        for number, line in enumerate(lines[:HEADER_LINES])
        if re.search(r"[^\W\d_eE]", line)
        for delimiter in _DELIMITERS
        if (delimiter or " ") in line or delimiter == ","
        if (columns := _from_header([cell.strip() for cell in split(line, delimiter)], request))
        and _fits(columns, lines[number + 1 : HEADER_LINES], delimiter)
    ]
    if found:
        best = max(found, key=lambda c: (c.time is not None, len(c.electrodes), c.delimiter is not None))
        return _borne_out(best, lines[best.first_row :], request)
    for line in lines[:HEADER_LINES]:
        cells = line.split(",")
        if len(cells) >= 6 and _OSC_EEG.fullmatch(cells[1]):
            return Columns(MUSE.name, [2, 3, 4, 5], "museplayer", time=0, address=cells[1])
    return None


def _fits(columns: Columns, below: Sequence[str], delimiter: str | None) -> bool:
    """Headings with spaces in them cannot be lined up with rows that spaces divide."""
    widths = [len(split(line, None)) for line in below if line.strip()] if delimiter is None else []
    return not widths or len(columns.labels) in widths


def _borne_out(columns: Columns, below: Sequence[str], request: Request) -> Columns | None:
    """None where headings such as ch0 stand over a counter or a marker, which only the values can tell."""

    def rows(count: int | None = None) -> Iterator[list[str]]:
        return (split(line, columns.delimiter) for line in below[:count] if line.strip())

    labels = columns.labels
    # R, and pandas if asked, leave out the heading of the row numbers.
    is_wider = all(len(row) == len(labels) + 1 and row[-1].strip() for row in rows(HEADER_LINES))
    if is_wider and role_of(values_in(rows(HEADER_LINES), 0)) is Role.COUNTER:
        shifted = _from_header(["", *labels], request)
        columns = replace(shifted or columns, delimiter=columns.delimiter, first_row=columns.first_row)
    numbered = [index for index, label in enumerate(columns.labels) if _NUMBERED.fullmatch(key_of(label))]
    if columns.electrodes[0] in numbered and columns.source != "musedirect":
        roles = {role_of(values_in(rows(), index)) for index in columns.electrodes}
        # A still column is a dead electrode only if it is called EEG, or there is no other to take.
        is_called_eeg = "eeg" in key_of(columns.labels[columns.electrodes[0]])
        may_be_marker = len(numbered) > len(columns.electrodes) and not is_called_eeg
        if roles & {Role.CLOCK, Role.COUNTER} or (Role.STILL in roles and may_be_marker):
            return None
    return columns


def _from_header(labels: list[str], request: Request) -> Columns | None:
    if len(labels) > 1024 or sum(map(is_value, labels)) > len(labels) / 2:
        return None
    keys = [key_of(label) for label in labels]
    if (columns := _electrodes(labels, keys, request)) is None:
        return None
    columns = columns.headed(labels)
    return replace(columns, source=_program(keys, columns))


def _electrodes(labels: list[str], keys: list[str], request: Request) -> Columns | None:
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
