"""Reads a BIDS folder. README.md has the rules, and each has a module:

1. `layout` finds the files by their names, `strays` those that it would miss, and `text` and `tables` open
   them.
2. `scans` puts a sitting's runs in order, and `days` does so for a person's sittings.
3. `sidecars`, `events` and `channels` read the three files that describe a run. `labels` says which
   events are cues, and `cue_checks` whether any are missing.
4. `roles` says which runs enrol and which are probes.
5. `samples` reads a run's signal, when that is asked for.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from authd.bids.channels import read_channels
from authd.bids.data_set import DESCRIPTION, DataSet, DataSetError, Run, Sitting
from authd.bids.days import Clues, days_of
from authd.bids.events import Events, read_events
from authd.bids.layout import CHANNELS, EVENTS, SIDECAR, File, Folder, check_is_top
from authd.bids.roles import stated_role, with_roles
from authd.bids.samples import read_for_answers as read_for_answers
from authd.bids.scans import in_time_order, order_is_in_doubt, rows_of_scans
from authd.bids.sidecars import Sidecar
from authd.bids.strays import check_for_strays
from authd.bids.tables import Line, read_lines
from authd.bids.text import quoted, read_json
from authd.pictures import DECK
from drivers.electrodes import listing


def read_data_set(folder: Path) -> DataSet:
    """Read all but the samples. Raises `DataSetError` if the data set is broken or partial."""
    check_is_top(folder)
    return _Reader(folder).data_set()


@dataclass(frozen=True)
class _Session:
    """One sitting's files."""

    eeg: Folder
    recordings: list[File]  # in time order
    scans: dict[str, Line]
    row: Line | None  # in `sessions.tsv`


class _Reader:
    """Reads one data set. A file that many runs inherit is read once."""

    def __init__(self, folder: Path) -> None:
        self._top = Folder(folder)
        description = read_json(folder / DESCRIPTION)
        # A study's own folder is held to more, since it is known which files it must have.
        self._is_study = "IsRehearsal" in description
        self._usual_source = "simulated" if description.get("IsRehearsal") else "headset"
        self._json = cache(read_json)
        self._channels = cache(read_channels)
        self._events = cache(partial(read_events, is_study=self._is_study))
        self._concerned: dict[str, list[str]] = defaultdict(list)  # the people or files, for each warning

    def data_set(self) -> DataSet:
        folder = self._top.path
        for file in check_for_strays(folder):
            self._warn("These recordings are not in their sitting's eeg folder, and were left out", file.name)
        listed = _rows_by_label(self._top.table("participants.tsv"), "participant_id", "sub-")
        subjects = {subject.label: subject for subject in self._top.folders("sub-.+")}
        people = {}
        for person in {**subjects, **listed}:
            if person in subjects and (runs := self._runs_of(subjects[person], listed.get(person))):
                people[person] = runs
            else:
                self._warn("These people have no EEG recording, and were left out", person)
        if not people:
            raise DataSetError(
                f"{folder} holds no EEG recording. BIDS puts each in a file such as "
                "sub-01/ses-01/eeg/sub-01_ses-01_task-rest_eeg.edf, or .bdf, .vhdr or .set."
            )
        has_roles = self._is_study or any(run.role for runs in people.values() for run in runs)
        runs, about_roles = with_roles(people, is_study=self._is_study)
        warnings = [f"{warning}: {listing(names)}." for warning, names in self._concerned.items()]
        name = folder.resolve().name
        cued_tasks = frozenset(run.task for run in runs if run.cues)
        return DataSet(
            name, folder, tuple(runs), (*warnings, *about_roles), self._is_study, has_roles, cued_tasks
        )

    def _runs_of(self, subject: Folder, participant: Line | None) -> list[Run]:
        """Return one person's runs in time order, with only the roles that are stated."""
        sessions = self._sessions_of(subject)
        clues = [Clues(label, each.row, list(each.scans.values())) for label, each in sessions.items()]
        days, is_assumed = days_of(clues)
        if is_assumed:
            self._warn(
                "Where nothing gives a sitting's day, it is taken for the day after the one before. "
                "Add a column named day to the sessions.tsv of these people",
                subject.label,
            )
        if self._is_study and sessions and participant is None:
            self._warn("participants.tsv has no row for these, so their pictures are unknown", subject.label)
        runs = []
        for label, day in days.items():
            session = sessions[label]
            if not self._is_study and order_is_in_doubt(session.recordings, session.scans):
                self._warn(
                    "Where nothing gives the order of a sitting's tasks, they are taken in the order of "
                    "their names, which can change the EEG's figures. Add acq_time to scans.tsv, or number "
                    "the runs on from task to task, for these people",
                    subject.label,
                )
            pictures = self._pictures(participant, "pictures")
            recalled = self._pictures(session.row, "recalled")
            sitting = Sitting(subject.label, label, day, pictures, recalled)
            runs += [self._run(file, session, sitting) for file in session.recordings]
        return runs

    def _sessions_of(self, subject: Folder) -> dict[str, _Session]:
        """Return a person's sittings that have recordings, by their labels."""
        table = subject.table("sessions.tsv")
        rows = _rows_by_label(table, "session_id", "ses-")
        folders = {"": subject} | {folder.label: folder for folder in subject.folders("ses-.+")}
        for label, row in rows.items():
            if label not in folders and not _is_broken_off(row):
                if self._is_study:
                    raise row.error(f"the folder ses-{label} is missing. Restore it, or remove the row.")
                self._warn("These sittings have a row but no folder", f"sub-{subject.label}/ses-{label}")
        sessions = {}
        for label, folder in folders.items():
            if session := self._session(folder, rows.get(label)):
                sessions[label] = session
                if self._is_study and not (session.row and session.row.get("day")):
                    table = table or subject.path / f"{subject.path.name}_sessions.tsv"
                    raise DataSetError(f"{table} is missing, or has no day for ses-{label}. Restore it.")
        return sessions

    def _session(self, folder: Folder, row: Line | None) -> _Session | None:
        eeg = next(iter(folder.folders("eeg")), None)
        recordings = eeg.recordings() if eeg else []
        table = folder.table("scans.tsv")
        scans = rows_of_scans(table, recordings) if table else {}
        if eeg is None:
            return None
        # A study that is killed while it saves a run leaves that run's files unlisted, or only some of them.
        if not _is_broken_off(row):
            if orphans := eeg.orphans():
                raise DataSetError(
                    f"The recording that {orphans[0]} belongs to is missing. Restore it, or remove this file."
                )
            if self._is_study and recordings and table is None:
                name = "_".join((*folder.path.relative_to(self._top.path).parts, "scans.tsv"))
                raise DataSetError(f"{folder.path / name} is missing, and with it the roles. Restore it.")
        return _Session(eeg, in_time_order(recordings, scans), scans, row) if recordings else None

    def _run(self, file: File, session: _Session, sitting: Sitting) -> Run:
        _check_name(file, sitting)
        sidecars, events_files, channel_files = (
            session.eeg.describing(file, ending) for ending in (SIDECAR, EVENTS, CHANNELS)
        )
        sidecar = Sidecar.merged({each: self._json(each) for each in sidecars})
        for ending, found in ((SIDECAR, sidecars), (EVENTS, events_files)):
            if self._is_study and not found and (ending == SIDECAR or sidecar.values.get("Gesture")):
                missing = file.path.with_name(file.stem.removesuffix("eeg") + ending)
                raise DataSetError(f"{missing} is missing. Restore it, or remove the run.")
        if not sidecars:
            self._warn("The recordings of these people lack the _eeg.json that BIDS requires", sitting.person)
        events = Events()
        if events_files:
            events = self._events(events_files[-1], sidecar.rate.hz if sidecar.rate else None)
        if events.cues_without_time:
            self._warn("Cues with no onset were left out of the events.tsv of these people", sitting.person)
        return Run(
            path=file.path.relative_to(self._top.path).as_posix(),
            file=file.path,
            sitting=sitting,
            task=file.entities.get("task", "").lower(),
            role=stated_role(session.scans.get(file.stem)),
            source=sidecar.values.get("SignalSource", self._usual_source),
            cues=events.cues,
            gesture=sidecar.values.get("Gesture"),
            challenge=sidecar.challenge,
            poor_signal_tries=sidecar.values.get("PoorSignalTries", 0),
            repeated_tries=sidecar.values.get("RepeatedTries", 0),
            events=events_files[-1] if events_files else None,
            breaks=events.breaks,
            channels=self._channels(channel_files[-1]) if channel_files else None,
            rate=sidecar.rate,
            doubts=events.doubts,
        )

    def _pictures(self, row: Line | None, column: str) -> frozenset[str] | None:
        """A study's misspelt picture is refused, since it would count as a forgotten one."""
        if row is None or (cell := row.get(column)) is None:
            return None
        pictures = frozenset(cell.split())
        if self._is_study and not pictures.issubset(DECK):
            raise row.wrong(column, "names of the deck's pictures, with spaces between them")
        return pictures

    def _warn(self, warning: str, name: str) -> None:
        """Note whom a warning concerns, so that it is given once for them all."""
        if name not in self._concerned[warning]:
            self._concerned[warning].append(name)


def _rows_by_label(table: Path | None, column: str, prefix: str) -> dict[str, Line]:
    """Return the rows of `participants.tsv` or `sessions.tsv`, or none if there is no such table."""
    rows: dict[str, Line] = {}
    for line in read_lines(table, column) if table else ():
        label = (line.get(column) or "").removeprefix(prefix)
        if not label:
            raise line.wrong(column, f"a folder's name, such as {prefix}01")
        if (first := rows.setdefault(label, line)) is not line:
            raise line.error(f"{quoted(prefix + label)} is on line {first.number} too. Keep one row.")
    return rows


def _is_broken_off(row: Line | None) -> bool:
    return row is not None and row.get("finished") == "no"


def _check_name(file: File, sitting: Sitting) -> None:
    """A file in another's folder would count as the wrong person's, or the wrong day's."""
    for entity, label in (("sub", sitting.person), ("ses", sitting.label)):
        if file.entities.get(entity, label) != label:
            raise DataSetError(
                f"{file.path} is not in a folder named {entity}-{file.entities[entity]}. Move or rename it."
            )
