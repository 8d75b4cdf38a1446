"""Clears away the files of a run that was being saved when the program was killed, or the disk filled."""

import re
from pathlib import Path

_DRAFT = re.compile(r"\.sub-.+\.(edf|json|tsv)\.\w+")
_COMPANION = re.compile(r"(?P<stem>sub-.+_run-\d+)_(eeg\.json|channels\.tsv|events\.tsv)")


def clear_leftovers(session: Path) -> None:
    """Delete a session's drafts, and the companions of any recording that was never written.

    A run that the session's scans list was finished, so its files stay even if its recording has gone.
    """
    listed = "".join(table.read_text(errors="replace") for table in session.glob("sub-*_scans.tsv"))
    for file in list(session.rglob("*")):
        if _DRAFT.fullmatch(file.name):
            file.unlink()
        elif companion := _COMPANION.fullmatch(file.name):
            recording = file.with_name(f"{companion['stem']}_eeg.edf")
            if not recording.exists() and recording.name not in listed:
                file.unlink()


def is_empty(folder: Path) -> bool:
    return all(each.is_dir() for each in folder.rglob("*"))
