"""Matches a sitting's recordings with the rows of its `scans.tsv`, and puts them in time order."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from authd.bids.days import time_in
from authd.bids.layout import File, natural_order
from authd.bids.roles import UNSTATED, stated_role
from authd.bids.tables import Line, read_lines
from authd.bids.text import quoted


def rows_of_scans(table: Path, recordings: Sequence[File]) -> dict[str, Line]:
    """Return the rows of EEG recordings by their `File.stem`. Raises `DataSetError` if one is missing."""
    present = {recording.stem for recording in recordings}
    rows: dict[str, Line] = {}
    for line in read_lines(table, "filename"):
        if not (name := line.get("filename")):
            raise line.wrong("filename", "the path of a recording")
        stem = PurePosixPath(name.replace("\\", "/")).stem
        if not stem.endswith("_eeg"):
            continue
        if stem not in present:
            raise line.error(f"the recording {name[:200]!r} is missing. Restore it, or remove the row.")
        # A BrainVision recording may have a row for each of its files.
        if (first := rows.setdefault(stem, line)).get("role") != line.get("role"):
            raise line.error(f"line {first.number} has another role for {quoted(name)}. Keep one row.")
    return rows


def in_time_order(recordings: Sequence[File], rows: Mapping[str, Line]) -> list[File]:
    """Sort by `acq_time`, or else by run numbers that go on from task to task, or else as the table does.

    The recordings come sorted by name, which is the last resort.
    """
    ordered = list(recordings)
    is_all_listed = len(rows) == len(ordered)
    if _are_numbered_through(ordered):
        ordered.sort(key=lambda file: natural_order(file.entities["run"]))
    elif is_all_listed:
        as_listed = sorted(ordered, key=lambda file: rows[file.stem].number)
        # A table that has run-10 before run-2 was not written in time order.
        if sorted(as_listed, key=_series) == sorted(ordered, key=_series):
            ordered = as_listed
    times = {stem: time for stem, row in rows.items() if (time := time_in(row))}
    if len(times) == len(ordered):
        ordered.sort(key=lambda file: times[file.stem])
    return ordered


def order_is_in_doubt(ordered: Sequence[File], rows: Mapping[str, Line]) -> bool:
    """Say whether only their names put a sitting's runs in this order, and another could change a figure.

    It could where different tasks share a role, since an enrolment is the opening of its runs and probes are
    joined. A table that lists the runs by name says nothing, since programs sort their tables.
    """
    times = {time for row in rows.values() if (time := time_in(row))}
    is_by_name = list(ordered) == sorted(ordered, key=lambda file: natural_order(file.stem))
    if len(times) == len(ordered) or _are_numbered_through(ordered) or not is_by_name:
        return False
    series_by_role = defaultdict(set)
    for file in ordered:
        series_by_role[stated_role(rows.get(file.stem))].add(tuple(_series(file)))
    tested_roles = [UNSTATED] if set(series_by_role) == {UNSTATED} else ["enroll", "probe"]
    return any(len(series_by_role[role]) > 1 for role in tested_roles)


def _are_numbered_through(recordings: Sequence[File]) -> bool:
    runs = {file.entities.get("run") for file in recordings}
    return None not in runs and len(runs) == len(recordings)


def _series(file: File) -> list[tuple[str, str]]:
    """Return what the runs of one series have in common."""
    return [(key, label) for key, label in file.entities.items() if key != "run"]
