"""The manifest: a table that says whose each recording is, as people and spreadsheets write it."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from authd.bids.data_set import DESCRIPTION, DataSet, Run
from authd.bids.layout import is_meant_as_bids
from authd.bids.reading import read_data_set
from authd.evaluation import days
from drivers.errors import RecordingError
from drivers.files.request import Request
from drivers.files.text import decode_text, encoding_of
from drivers.files.workbook import read_workbook

_REQUIRED = ("path", "person", "role")
_COLUMNS = (*_REQUIRED, "day", "task")
_ROLES = {"enroll": "enroll", "enrol": "enroll", "probe": "probe", "extra": "extra"}
_DELIMITERS = ",;\t|"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# What other alphabets, or UTF-8 with a stray byte, look like when read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[ÂÃ][\xa0-\xbf]")
_MAX_BYTES = 20_000_000
# At most two decimals, so that "1.000" is not taken for one day when it may mean a thousand.
_DAY_COUNT = re.compile(r"\+?(\d{1,6})(?:[.,]0{1,2})?")


class ManifestError(RecordingError):
    """A manifest cannot be read, or cannot answer the question asked of it."""


class NothingToTestError(ManifestError):
    """The files are sound, but they give no enrolment or no probe."""


class MissingRoleError(NothingToTestError):
    """No row has a role that the test needs. Its remedy is for a manifest, and a caller may give another."""

    def __init__(self, fact: str, role: str, remedy: str) -> None:
        super().__init__(f"{fact} {remedy}")
        self.fact, self.role = fact, role


@dataclass(frozen=True)
class Entry:
    path: str  # as the manifest spells it
    file: Path
    person: str
    day: int
    task: str
    role: str  # enroll, probe or extra
    run: Run | None = None  # if the row stands for a run of a BIDS data set
    part: tuple[float, float] = (0, 1)  # where it starts and ends in that run, as shares of its length


@dataclass(frozen=True)
class Manifest:
    name: str
    entries: tuple[Entry, ...]
    file: Path
    data_set: DataSet | None = None  # if the rows stand for the runs of a BIDS data set

    @classmethod
    def of(cls, data_set: DataSet) -> "Manifest":
        """Return the manifest that lists a BIDS data set's runs."""
        entries = tuple(
            Entry(run.path, _real(run.file), run.person, run.sitting.day, run.task, run.role, run)
            for run in data_set.runs
        )
        return cls(data_set.name, entries, _real(data_set.folder / DESCRIPTION), data_set)

    def only(self, people: Sequence[str]) -> "Manifest":
        if self.data_set:
            people = [person.removeprefix("sub-") for person in people]
        if unknown := set(people) - {entry.person for entry in self.entries}:
            names = "the names of its sub- folders" if self.data_set else "the person column's names"
            raise ManifestError(f"{self.name} has no person {min(unknown)!r}. Use {names}.")
        if self.data_set:
            runs = tuple(run for run in self.data_set.runs if run.person in people)
            return self.of(replace(self.data_set, runs=runs))
        return replace(self, entries=tuple(entry for entry in self.entries if entry.person in people))


def read_manifest(path: Path) -> Manifest:
    """Read a manifest, a folder that holds `manifest.csv`, or else a BIDS folder.

    A set is named after its file, or after its folder when the file is `manifest.*` or there is none.
    """
    if path.name == DESCRIPTION:
        return Manifest.of(read_data_set(path.parent))
    if path.is_dir():
        files = [path / f"manifest.{suffix}" for suffix in ("csv", "xlsx", "ods", "xls")]
        if not any(map(os.path.lexists, files)):
            if is_meant_as_bids(path):
                return Manifest.of(read_data_set(path))
            raise ManifestError(_nothing_to_read_in(path))
        path = next(filter(os.path.lexists, files), files[0])
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ManifestError(f"Cannot read the manifest {path}: {error.strerror}. Check the path.") from error
    try:
        if len(content) > _MAX_BYTES:
            raise ManifestError(f"it is over {_MAX_BYTES // 10**6} MB. Give the table that lists the files.")
        if content.startswith(_WORKBOOK_MARKS):
            limits = Request(None, None, _MAX_BYTES, max_seconds=0)
            entries = read_workbook(content, limits, lambda sheet: _entries(sheet.decode(), path.parent))
        else:
            entries = _entries(_text(content), path.parent)
    except RecordingError as error:
        raise ManifestError(f"{path}: {error}") from error
    name = path.absolute().parent.resolve().name if path.stem.lower() == "manifest" else path.stem
    return Manifest(name, entries, path.resolve())


def _nothing_to_read_in(folder: Path) -> str:
    """Say what is wrong with a folder that has no manifest and is no data set."""
    if os.access(folder, os.R_OK) and not any(folder.glob("[!.]*")):
        return f"The folder {folder} is empty. Check the path. If it is a study's, no run has been saved yet."
    return (
        f"Found no list of recordings in {folder}. A folder needs manifest.csv, or the {DESCRIPTION} of BIDS."
    )


def _real(path: Path) -> Path:
    """Follow links. Unlike `Path.resolve`, this raises nothing if they go in a circle."""
    return Path(os.path.realpath(path))


def _text(content: bytes) -> str:
    text = decode_text(content)
    if encoding_of(content) == "cp1252" and (garbled := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, garbled.start()) + 1
        raise ManifestError(f"line {line} is in an unknown code page. Save the file as CSV UTF-8.")
    return text


def _entries(text: str, folder: Path) -> tuple[Entry, ...]:
    entries: list[Entry] = []
    lines: dict[Path, int] = {}
    spellings: dict[str, str] = {}
    day_cells: dict[int, str] = {}
    for line, cells in _records(text):
        try:
            entry, day_cells[line] = _entry(cells, folder), cells.get("day", "0")
            if (first := lines.setdefault(entry.file, line)) != line:
                raise ManifestError(f"{entry.path!r} is on line {first} too. List each recording once.")
            if (known := spellings.setdefault(entry.person.casefold(), entry.person)) != entry.person:
                raise ManifestError(
                    f"person {entry.person!r} differs from {known!r} only in case. "
                    "Spell them alike, or give two people distinct names."
                )
        except ManifestError as error:
            raise ManifestError(f"line {line}: {error}") from error
        entries.append(entry)
    if not entries:
        raise ManifestError("it lists no recordings. Add a row for each file.")
    numbers, are_dates = _days(day_cells)
    entries = [replace(entry, day=day) for entry, day in zip(entries, numbers, strict=True)]
    if are_dates:
        starts = {entry.person: entry.day for entry in sorted(entries, key=lambda entry: -entry.day)}
        entries = [replace(entry, day=entry.day - starts[entry.person]) for entry in entries]
    return tuple(entries)


def _records(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows under the header, wherever it is and whichever delimiter it has."""
    fault = "no header row found"
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        header: list[str] = []
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                names = [cell.casefold() for cell in cells]
                if set(_REQUIRED) <= set(names):
                    header = names
                    if repeated := [name for name in _COLUMNS if names.count(name) > 1]:
                        raise ManifestError(f"two columns are named {repeated[0]}. Remove one.")
                elif not header and len(set(_COLUMNS) & set(names)) > 1:
                    missing = next(name for name in _REQUIRED if name not in names)
                    fault = f"the header on line {reader.line_num} has no column {missing}"
                elif header and any(cells) and not _is_comment(cells):
                    if any(cells[len(header) :]):
                        raise ManifestError(
                            f"line {reader.line_num} has more cells than the header. "
                            f"Quote values that contain {delimiter!r}."
                        )
                    cells += [""] * (len(header) - len(cells))
                    yield reader.line_num, dict(zip(header, cells, strict=False))
        except csv.Error as error:
            if header:
                raise ManifestError(f"line {reader.line_num}: {error}. Check its quotes.") from error
        if header:
            return
    raise ManifestError(f"{fault}. A manifest is CSV with the columns path,person,day,task,role.")


def _is_comment(cells: list[str]) -> bool:
    """A row with a role is no comment, since a name may begin with # too."""
    return cells[0].startswith("#") and _ROLES.keys().isdisjoint(cell.casefold() for cell in cells)


def _entry(cells: dict[str, str], folder: Path) -> Entry:
    """Without its day, which takes the whole column to read."""
    if empty := [name for name in _REQUIRED if not cells[name]]:
        raise ManifestError(f"{empty[0]} is empty. Fill it in or remove the row.")
    role = _ROLES.get(cells["role"].casefold())
    if role is None:
        raise ManifestError(f"role {cells['role']!r} is unknown. Use enroll, probe or extra.")
    file = _locate(cells["path"], folder)
    person, task = _label(cells["person"]), _label(cells.get("task", ""))
    return Entry(cells["path"], file, person, 0, task.lower(), role)


def _label(text: str) -> str:
    """Accents and spaces have spellings that look alike, which would make two people of one."""
    label = unicodedata.normalize("NFC", " ".join(text.split()))
    if any(unicodedata.category(character) == "Cc" for character in label):
        raise ManifestError(f"{label!r} holds a control character. Remove it.")
    return label


def _days(cells: dict[int, str]) -> tuple[list[int], bool]:
    """The number of each line's day, and whether they were dates."""
    counts = {line: int(count[1]) for line, text in cells.items() if (count := _DAY_COUNT.fullmatch(text))}
    readings = {line: days.readings(text) for line, text in cells.items() if line not in counts}
    for line, found in readings.items():
        if not found:
            raise ManifestError(
                f"line {line}: day {cells[line][:80]!r} is not understood. Give whole days since the "
                "person's first recording, or a date such as 2026-03-02 or 2 Mar 2026."
            )
    dates = []
    for line, day in zip(readings, days.agreed(list(readings.values())), strict=True):
        if day is None:
            either = " or ".join(sorted({each.isoformat() for each in readings[line].values()}))
            raise ManifestError(
                f"line {line}: day {cells[line]!r} is not understood, as it could be {either}. "
                "Write the dates as YYYY-MM-DD, or with the month's name."
            )
        dates.append(day.toordinal())
    if counts and dates:
        line = max(min(counts), min(readings))
        raise ManifestError(f"line {line}: the day column mixes dates and numbers. Use one or the other.")
    return dates or list(counts.values()), bool(dates)


def _locate(path: str, folder: Path) -> Path:
    for spelling in (path, path.replace("\\", "/")):
        try:
            if (folder / spelling).is_file():
                return (folder / spelling).resolve()
        except OSError:
            continue
    raise ManifestError(f"there is no file {path!r}. Paths are relative to the manifest's folder.")
