"""A study's folder: who is in it, their sittings and their runs."""

import fcntl
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from authd.bids.data_set import DataSetError
from authd.bids.tables import Row, read_table, update_table
from authd.bids.writing import write_run
from authd.errors import InvalidRequestError, NotFoundError
from authd.study import first_days
from authd.study.descriptions import DESCRIPTION_FILE, PROGRAM, describe
from authd.study.leftovers import clear_leftovers, is_empty
from authd.study.plan import CHALLENGE, DEAL, Step
from authd.study.runs import RecordedRun

# No two of these look alike, and without vowels a code spells no word.
_CODE_CHARACTERS = "bcdfhjkmnprtvwx3479"
_CODE_LENGTH = 6
_CODE = re.compile(r"[a-z0-9]{1,64}")
_SESSION = re.compile(r"ses-(\d{1,4})")


@dataclass
class Person:
    code: str
    pictures: list[str] = field(default_factory=list)  # none until they have learned them
    learned_in: str | None = None
    gesture: str | None = None


@dataclass
class Session:
    number: int
    day: int
    recalled: list[str] = field(default_factory=list)
    is_finished: bool = False

    @property
    def name(self) -> str:
        return f"ses-{self.number:02}"


class StudyFolder:
    """Reads and changes the data set. Get one from `opened`, which keeps other programs from doing so."""

    def __init__(self, path: Path, *, is_rehearsal: bool) -> None:
        self.path = path
        self._is_rehearsal = is_rehearsal
        self._participants = path / "participants.tsv"

    def new_person(self) -> Person:
        """Return someone with an unused code. Nothing is saved of them until their first run."""
        while True:
            code = "".join(secrets.choice(_CODE_CHARACTERS) for _ in range(_CODE_LENGTH))
            if not self._folder_of(code).exists() and not code.isdigit():
                return Person(code)

    def known_code(self, typed: str) -> str:
        """Return a code that was typed in any case or spacing. Raises `NotFoundError` if it is nobody's."""
        code = "".join(typed.lower().split()).removeprefix("sub-").rstrip("/")
        if not (_CODE.fullmatch(code) and (self._participant(code) or self._folder_of(code).is_dir())):
            raise NotFoundError(f"Nobody in {self.path} has the code {typed!r}. Check its spelling.")
        return code

    def person(self, typed: str) -> Person:
        code = self.known_code(typed)
        row = self._participant(code)
        pictures = row.get("pictures", "").split()
        if pictures and len(set(pictures) & set(DEAL.deck)) != DEAL.secret_size:
            raise DataSetError(f"{self._participants}: {code} must have {DEAL.secret_size} of the pictures.")
        if not pictures and any(self._folder_of(code).glob(f"ses-*/eeg/*_task-{CHALLENGE}_*")):
            raise DataSetError(
                f"{self._participants} has lost the pictures of {code}, as happens when an older copy is "
                "saved over it. Restore their row. The pictures are the targets of their challenges."
            )
        return Person(code, pictures, row.get("learned_in"), row.get("gesture"))

    def sessions(self, person: Person) -> list[Session]:
        """Return the person's sittings in order."""
        file, sessions = self._sessions_file(person), []
        for row in _rows(file, "session_id"):
            number, day = _SESSION.fullmatch(row.get("session_id", "")), row.get("day", "")
            if not number or not day.isdecimal():
                raise DataSetError(
                    f"{file}: each row needs a session_id such as ses-01, and a day such as 7."
                )
            recalled = row.get("recalled", "").split()
            sessions.append(Session(int(number[1]), int(day), recalled, row.get("finished") != "no"))
        folders = {each.name for each in self._folder_of(person.code).glob("ses-*")}
        if unlisted := folders - {each.name for each in sessions}:
            raise DataSetError(f"{file} has no row for the folder {min(unlisted)}. Add one, with its day.")
        return sorted(sessions, key=lambda session: session.number)

    def has_run(self, person: Person, session: Session, step: Step) -> bool:
        listed = {row.get("filename") for row in _rows(self._scans_file(person, session), "filename")}
        return _run_file(person, session, step) in listed

    def has_enrolment(self, person: Person, headset: str) -> bool:
        """Say whether one of the person's runs on this kind of headset has the role `enroll`."""
        tables = self._folder_of(person.code).glob("ses-*/*_scans.tsv")
        rows = (row for table in tables for row in read_table(table))
        return any(row.get("role") == "enroll" and row.get("headset") == headset for row in rows)

    def save_run(
        self,
        person: Person,
        session: Session,
        step: Step,
        run: RecordedRun,
        role: str,
        facts: Mapping[str, Any],
    ) -> None:
        """Save a run. It counts as finished once it is listed in the sitting's scans, which is done last."""
        scans, name = self._scans_file(person, session), _run_file(person, session, step)
        try:
            if not self._participants.exists():
                describe(self.path, is_rehearsal=self._is_rehearsal)
            scans.parent.mkdir(parents=True, exist_ok=True)
            self.save(person, session)
            write_run(scans.parent / name, run.recording, run.cues, facts)
            scan = {"filename": name, "role": role, "headset": run.recording.profile.headset}
            update_table(scans, "filename", name, scan, sort=False)  # only their order tells the runs' times
        except Exception:
            self.tidy()
            raise

    def save(self, person: Person, session: Session) -> None:
        """Save the rows of the person and the sitting, unless it has no run yet. BIDS has no empty ones."""
        if not self._scans_file(person, session).parent.is_dir():
            return
        session_row = {
            "session_id": session.name,
            "day": str(session.day),
            "recalled": " ".join(session.recalled),
            "finished": "yes" if session.is_finished else "no",
        }
        person_row = {
            "participant_id": f"sub-{person.code}",
            "pictures": " ".join(person.pictures),
            "learned_in": person.learned_in or "",
            "gesture": person.gesture or "",
        }
        update_table(self._sessions_file(person), "session_id", session.name, session_row)
        update_table(self._participants, "participant_id", f"sub-{person.code}", person_row)

    def delete(self, code: str) -> None:
        """Delete all that the study keeps of a person. If this is cut short, it can be done again."""
        is_listed = bool(self._participant(code))
        first_days.forget(code)
        if self._folder_of(code).exists():
            shutil.rmtree(self._folder_of(code))
        if is_listed:
            update_table(self._participants, "participant_id", f"sub-{code}", None)

    def tidy(self) -> None:
        """Remove what is left of any run that was not saved whole, and any sitting or person with no run."""
        for session in list(self.path.glob("sub-*/ses-*/")):
            clear_leftovers(session)
            if not is_empty(session):
                continue
            shutil.rmtree(session)
            person = Person(session.parent.name.removeprefix("sub-"))
            if self._sessions_file(person).exists():
                update_table(self._sessions_file(person), "session_id", session.name, None)
            if not _rows(self._sessions_file(person), "session_id") and not any(session.parent.glob("ses-*")):
                self.delete(person.code)

    def _participant(self, code: str) -> Row:
        rows = _rows(self._participants, "participant_id")
        return next((row for row in rows if row.get("participant_id") == f"sub-{code}"), {})

    def _folder_of(self, code: str) -> Path:
        return self.path / f"sub-{code}"

    def _sessions_file(self, person: Person) -> Path:
        return self._folder_of(person.code) / f"sub-{person.code}_sessions.tsv"

    def _scans_file(self, person: Person, session: Session) -> Path:
        return self._folder_of(person.code) / session.name / f"sub-{person.code}_{session.name}_scans.tsv"


@contextmanager
def opened(path: Path, *, is_rehearsal: bool | None) -> Iterator[StudyFolder]:
    """Open a study's folder for this program alone, or start one where the folder is absent or empty.

    Real signal and a rehearsal's never share a folder. With `is_rehearsal` None, either kind is opened, and
    none is started.
    """
    if is_rehearsal is not None and not path.exists():
        path.mkdir(mode=0o700, parents=True)
    lock = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InvalidRequestError(f"A sitting is under way in {path}. End that one first.") from None
        if not os.access(path, os.W_OK):
            raise InvalidRequestError(f"Cannot write in {path}. Choose a folder of your own.")
        is_new = all(each.name.startswith(".") for each in path.iterdir())
        holds_rehearsal = bool(is_rehearsal) if is_new else _holds_rehearsal(path)
        if is_rehearsal is not None and is_rehearsal != holds_rehearsal:
            held = "simulated or replayed signal" if holds_rehearsal else "a study of real people"
            raise InvalidRequestError(
                f"{path} is for {held}. Choose another folder, so that the two never mix."
            )
        folder = StudyFolder(path, is_rehearsal=holds_rehearsal)
        folder.tidy()
        yield folder
    finally:
        os.close(lock)


def _holds_rehearsal(path: Path) -> bool:
    """Say which kind of study a folder holds. Raises `DataSetError` if it holds none."""
    file = path / DESCRIPTION_FILE
    try:
        description = json.loads(file.read_bytes()) if file.exists() else {}
    except ValueError as error:
        raise DataSetError(f"{file} is not valid JSON: {error}. Mend it.") from None
    if not isinstance(description, dict) or "IsRehearsal" not in description:
        raise DataSetError(f"{path} was not made by `{PROGRAM}`. Name a study's folder, or a new one.")
    return bool(description["IsRehearsal"])


def _run_file(person: Person, session: Session, step: Step) -> str:
    return f"eeg/sub-{person.code}_{session.name}_task-{step.task}_run-{step.run}_eeg.edf"


def _rows(file: Path, required: str) -> list[Row]:
    return read_table(file, required) if file.exists() else []
