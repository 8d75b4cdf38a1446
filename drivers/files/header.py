"""Finds a table's columns by a header that names its electrodes.

The names may be sites ("TP9"), numbered channels ("EEG 1") or words for a MindWave's raw wave ("Value").
MusePlayer's logs have no header, but they name each row, and so are recognised here too.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from drivers.electrodes import site_of
from drivers.files.cells import is_value, split
from drivers.files.columns import Certainty, Columns, key_of, unit_in
from drivers.files.request import Request
from drivers.files.roles import Role, role_of, values_in
from drivers.kinds import MINDWAVE, MUSE

HEADER_LINES = 100  # a header must be among the first so many lines
MOST_ATHENA_INPUTS = 8
MOST_MUSE_INPUTS = 6  # the four electrodes, and then any auxiliary inputs
_MOST_HEADINGS = 1024
_DELIMITERS = (",", ";", "\t", "|", None)  # None means white space
_LETTER_BUT_E = re.compile(r"[^\W\d_eE]")  # a row of numbers may have an E, as in "1.5e-3"
# These two match a heading's key. The first finds "rawvalue", "eegraw", "electrode" and the like, and the
# second "eeg1", "ch0" and the like.
_RAW_WAVE = re.compile(r"(eeg)?raw(eeg)?(value|val|wave|data|signal)?s?|electrode|eeg(value)?|value")
_NUMBERED_CHANNEL = re.compile(r"(raw)?(?P<word>eeg|ch|chan|channel|eegch|eegchannel)(?P<number>\d)")
_OSC_EEG_ADDRESS = re.compile(r"\s*[\w/-]*/eeg/?\s*")  # "/muse/eeg", "Person0/eeg"
_OSC_ELECTRODE_COLUMNS = (2, 3, 4, 5)  # after the time and the address


class _NumberedChannel(NamedTuple):
    """A heading such as "EEG 1". These sort by their numbers."""

    number: str
    column: int
    word: str  # what stands before the number, such as "eeg" or "ch"


def named_columns(lines: Sequence[str], request: Request) -> Columns | None:
    """Find the columns from a header among a file's opening lines, or return None if none names them.

    A title may look like a header, so every line that could be one is tried, and the most complete wins.
    """
    headers = list(_possible_headers(lines[:HEADER_LINES], request))
    if not headers:
        return _osc_columns(lines[:HEADER_LINES])
    columns = max(headers, key=_completeness)
    below = lines[columns.first_row :]
    columns = _allowing_for_row_numbers(columns, below[:HEADER_LINES], request)
    return None if _values_contradict(columns, below) else columns


def _possible_headers(lines: Sequence[str], request: Request) -> Iterator[Columns]:
    """Yield the columns for each line and delimiter that together make a header that names electrodes."""
    for number, line in enumerate(lines):
        if not _LETTER_BUT_E.search(line):
            continue
        for delimiter in _DELIMITERS:
            # The comma is always tried, so that the header of a single column is found too.
            if delimiter != "," and (delimiter or " ") not in line:
                continue
            columns = _columns_from_labels([cell.strip() for cell in split(line, delimiter)], request)
            if columns is None:
                continue
            if delimiter is None and not _lines_up_by_spaces(columns.labels, lines[number + 1 :]):
                continue
            yield replace(columns, delimiter=delimiter, first_row=number + 1)


def _completeness(columns: Columns) -> tuple[bool, int, bool]:
    """Rank a header: first by having a time, then by its electrodes, then by a delimiter other than space."""
    return columns.time_column is not None, len(columns.electrodes), columns.delimiter is not None


def _lines_up_by_spaces(labels: Sequence[str], below: Sequence[str]) -> bool:
    """Say whether some row below, if there is any, has as many cells as the header when split at spaces.

    None has if a heading has a space in it, and the headings then cannot be matched to the columns.
    """
    widths = [len(row) for row in _rows(below, None)]
    return not widths or len(labels) in widths


def _rows(lines: Sequence[str], delimiter: str | None) -> Iterator[list[str]]:
    """Yield the cells of each line that is not blank."""
    return (split(line, delimiter) for line in lines if line.strip())


def _osc_columns(lines: Sequence[str]) -> Columns | None:
    """Return the columns of MusePlayer's log of OSC messages, or None if no line is such a message of EEG."""
    for line in lines:
        cells = line.split(",")
        if len(cells) > max(_OSC_ELECTRODE_COLUMNS) and _OSC_EEG_ADDRESS.fullmatch(cells[1]):
            electrodes = list(_OSC_ELECTRODE_COLUMNS)
            return Columns(MUSE.name, electrodes, source="museplayer", time_column=0, osc_address=cells[1])
    return None


def _allowing_for_row_numbers(columns: Columns, below: Sequence[str], request: Request) -> Columns:
    """Move the headings one column to the right if every row opens with a row number that has no heading.

    R writes tables in that way, and so does pandas if it is asked to.
    """
    width = len(columns.labels) + 1
    rows_are_wider = all(len(row) == width and row[-1].strip() for row in _rows(below, columns.delimiter))
    if not rows_are_wider or role_of(values_in(_rows(below, columns.delimiter), 0)) is not Role.COUNTER:
        return columns
    shifted = _columns_from_labels(["", *columns.labels], request)
    return replace(shifted or columns, delimiter=columns.delimiter, first_row=columns.first_row)


def _values_contradict(columns: Columns, below: Sequence[str]) -> bool:
    """Say whether numbered headings that were taken for electrodes stand over a clock, counter or marker.

    A script may call every column ch0, ch1 and so on, whatever it holds, and only the values can tell.
    Muse Direct's numbered headings are known to be electrodes.
    """
    keys = [key_of(label) for label in columns.labels]
    numbered = [channel.column for channel in _numbered_channels(keys)]
    first_electrode = columns.electrodes[0]
    if first_electrode not in numbered or columns.source == "musedirect":
        return False
    roles = {role_of(values_in(_rows(below, columns.delimiter), column)) for column in columns.electrodes}
    if Role.CLOCK in roles or Role.COUNTER in roles:
        return True
    # A still column is a dead electrode only if it is called EEG, or there is no other to take.
    may_be_marker = len(numbered) > len(columns.electrodes) and "eeg" not in keys[first_electrode]
    return Role.STILL in roles and may_be_marker


def _columns_from_labels(labels: list[str], request: Request) -> Columns | None:
    """Read one line's cells as a header. Returns None if they are mostly numbers, or name no electrodes."""
    if len(labels) > _MOST_HEADINGS or sum(map(is_value, labels)) > len(labels) / 2:
        return None
    keys = [key_of(label) for label in labels]
    if any(map(site_of, labels)):
        found = request.find_electrodes(labels)
        columns = Columns(*found) if found else None
    else:
        columns = _numbered_muse_columns(keys, request) or _mindwave_columns(labels, request)
    if columns is None:
        return None
    columns = columns.with_headings(labels)
    return replace(columns, source=_program(keys, columns))


def _numbered_channels(keys: Sequence[str]) -> list[_NumberedChannel]:
    """Return the headings that are numbered channels, lowest number first."""
    channels = []
    for column, key in enumerate(keys):
        if match := _NUMBERED_CHANNEL.fullmatch(key):
            channels.append(_NumberedChannel(match["number"], column, match["word"]))
    return sorted(channels)


def _numbered_muse_columns(keys: Sequence[str], request: Request) -> Columns | None:
    """Take the four lowest of the numbered channels for a Muse's electrodes, or return None.

    Any amplifier may number its channels, so something else must point to a Muse: Muse Direct's other
    headings, the user's word, or channels that are called EEG and are no more than a Muse has.
    """
    channels = _numbered_channels(keys)
    numbers_repeat = len({channel.number for channel in channels}) < len(channels)
    if len(channels) < len(MUSE.electrodes) or numbers_repeat:
        return None
    electrodes = [channel.column for channel in channels[: len(MUSE.electrodes)]]
    is_muse_direct = "drlref1" in keys or "hsiprecision1" in keys
    if is_muse_direct or request.headset == MUSE.name:
        return Columns(MUSE.name, electrodes)
    if channels[0].word == "eeg" and len(channels) <= MOST_MUSE_INPUTS:
        return Columns(MUSE.name, electrodes, certainty=_certainty_of_a_hint(request))
    return None


def _mindwave_columns(labels: Sequence[str], request: Request) -> Columns | None:
    """Find a MindWave's one signal under a heading such as "raw" or "value", or return None.

    A heading with "raw" in it is preferred, and a heading that is repeated with the same unit leaves the
    choice unclear. If the user says that it is a MindWave, a lone numbered channel will also do.
    """
    keys = [key_of(label) for label in labels]
    waves = [column for column, key in enumerate(keys) if _RAW_WAVE.fullmatch(key)]
    raw_waves = [column for column in waves if "raw" in keys[column]]
    candidates = raw_waves or waves
    headings_repeat = len({(keys[column], unit_in(labels[column])) for column in candidates}) < len(
        candidates
    )
    if candidates and not headings_repeat:
        return Columns(MINDWAVE.name, candidates[:1], certainty=_certainty_of_a_hint(request))
    if request.headset == MINDWAVE.name:
        channels = _numbered_channels(keys)
        if len(channels) == 1:
            return Columns(MINDWAVE.name, [channels[0].column])
    return None


def _certainty_of_a_hint(request: Request) -> Certainty:
    """Say how far to trust headings that only hint at a headset.

    If the user named a headset, no doubt is left: either it is the same one, or the file is refused.
    """
    return Certainty.SUGGESTED if request.headset is None else Certainty.CERTAIN


def _program(keys: list[str], columns: Columns) -> str:
    """Name the program that writes these headings, for `Profile.source`, or return "table" if unknown."""
    if "rawtp9" in keys:
        return "mindmonitor"
    if "drlref1" in keys:
        return "musedirect"
    if columns.rate_hz or "samplingrate" in keys:
        return "openvibe"
    if keys[:2] == ["timestamps", "tp9"]:
        return "muselsl"
    if keys == ["time", "value"]:
        return "neuroview"
    return "table"
