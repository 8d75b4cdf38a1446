"""Reads a BIDS folder."""

import json
from pathlib import Path

from authd.bids.data_set import ChallengeRecord, DataSet, RecordedCue, Run, Sitting
from authd.bids.tables import Row, read_table
from drivers.files import read_recording
from drivers.signal import Recording

_IS_TARGET = {"target": True, "nontarget": False, None: None}


def read_data_set(folder: Path) -> DataSet:
    """Read all but the samples. Raises `DataSetError` if the data set is broken or partial."""
    runs = [_run(folder, file) for file in sorted(folder.glob("sub-*/ses-*/eeg/*_eeg.edf"))]
    return DataSet(folder.resolve().name, folder, tuple(runs))


def read_for_answers(run: Run) -> Recording:
    """Return a run's samples as the reader of answers needs them, with the cues' times still true."""
    return read_recording(run.file)


def _run(folder: Path, file: Path) -> Run:
    stem = file.name.removesuffix("_eeg.edf")
    names = dict(part.split("-") for part in stem.split("_"))
    sub, ses = f"sub-{names['sub']}", f"ses-{names['ses']}"
    person = _row(folder / "participants.tsv", "participant_id", sub)
    session = _row(folder / sub / f"{sub}_sessions.tsv", "session_id", ses)
    scan = _row(folder / sub / ses / f"{sub}_{ses}_scans.tsv", "filename", f"eeg/{file.name}")
    sidecar = json.loads(file.with_suffix(".json").read_text())
    events = file.with_name(f"{stem}_events.tsv")
    cues = [
        RecordedCue(
            float(row["onset"]),
            _IS_TARGET[row.get("trial_type")],
            row.get("picture"),
            float(row["duration"]) if "duration" in row else None,
            int(row["round"]) if "round" in row else None,
        )
        for row in (read_table(events) if events.exists() else [])
        if row.get("trial_type") in _IS_TARGET
    ]
    challenge = None
    if "Guess" in sidecar:
        guess = None if sidecar["Guess"] is None else frozenset(sidecar["Guess"])
        challenge = ChallengeRecord(guess, sidecar["ListenedSamples"], sidecar["AfterReminder"])
    pictures, recalled = (
        frozenset(text.split()) if text else None
        for text in (person.get("pictures"), session.get("recalled"))
    )
    return Run(
        str(file.relative_to(folder)),
        file,
        Sitting(names["sub"], names["ses"], int(session.get("day", 0)), pictures, recalled),
        names["task"],
        scan.get("role", "extra"),
        sidecar.get("SignalSource", "headset"),
        tuple(cues),
        sidecar.get("Gesture"),
        challenge,
        sidecar.get("PoorSignalTries", 0),
    )


def _row(file: Path, column: str, value: str) -> Row:
    rows = read_table(file) if file.exists() else []
    return next((row for row in rows if row.get(column) == value), {})
