"""Looks after one visit to a study: who has come, and how their sitting ends."""

import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Literal

from authd.errors import AuthdError, DeviceBusyError, InvalidRequestError
from authd.service.devices.managed import ManagedDevice
from authd.study import first_days
from authd.study.folder import Person, Session, StudyFolder
from authd.study.plan import Design, Step
from authd.study.sitting import Sitting

Ending = Literal["finished", "stopped", "withdrawn"]

_HANDOVER_SECONDS = 3  # for a run whose page has just left it
_POLL_SECONDS = 0.1
_LEAVING_SECONDS = 5


class Host:
    """Takes the page's requests one at a time.

    `tell` is given a line for the researcher at each step. `before_run` may raise to prevent a recording.
    """

    def __init__(
        self, folder: StudyFolder, design: Design, tell: Callable[[str], None], before_run: Callable[[], None]
    ) -> None:
        self.design = design
        self.sitting: Sitting | None = None
        self.ending: Ending | None = None
        self.has_page_left = threading.Event()  # once it shows the ending
        self._folder = folder
        self._tell = tell
        self._before_run = before_run
        self._lock = threading.Lock()

    def day_of(self, code: str) -> int | None:
        """Return which of a returning person's days this is, or None if they have to be asked."""
        person = self._folder.person(code)
        day = first_days.days_since_first(person.code)
        return day if day is not None and day >= self._latest_day(person) else None

    def begin(self, device: ManagedDevice, code: str | None, day: int | None) -> None:
        """Begin the sitting of someone who has consented, or go on with one that was broken off today."""
        with self._turn():
            if self.sitting:
                raise InvalidRequestError("A sitting has begun already.")
            if code is None:
                person, session = self._folder.new_person(), Session(number=1, day=0)
            else:
                person = self._folder.person(code)
                session = self._session_of(person, self.day_of(code) if day is None else day)
            self.sitting = sitting = Sitting(self._folder, device, self.design, person, session)
            start = f"goes on at step {sitting.steps_done + 1}" if sitting.steps_done else "begins"
            self._tell(f"Sitting {session.number} of {person.code}, on day {session.day}, {start}.")
            self._end_if_finished(sitting)

    def take_step(
        self, number: int, picked: Collection[str], gesture: str | None, is_cancelled: Callable[[], bool]
    ) -> None:
        with self._next_step(number) as (sitting, step):
            if step.kind == "learn":
                sitting.learn()
            elif step.kind == "recall":
                sitting.recall(picked)
            else:
                self._before_run()
                is_first_run = not sitting.has_runs
                sitting.record(step, gesture, is_cancelled)
                if is_first_run:
                    first_days.note_day(sitting.person.code, sitting.session.day)
            self._tell(f"{number} of {len(sitting.steps)}: {step} is {'saved' if step.is_run else 'done'}.")

    def skip_step(self, number: int) -> None:
        with self._next_step(number) as (sitting, step):
            if not sitting.may_skip:
                raise InvalidRequestError(f"Step {number} cannot be skipped.")
            sitting.go_on()
            self._tell(f"{number} of {len(sitting.steps)}: {step} is skipped.")

    def stop(self) -> None:
        with self._turn():
            self.ending = "stopped"

    def withdraw(self, code: str | None) -> None:
        """Delete the data of the person who is sitting, or before a sitting, of the one with this code."""
        with self._turn():
            known = self.sitting.person.code if self.sitting else self._folder.known_code(code or "")
            self._folder.delete(known)
            self.ending = "withdrawn"

    def wait_for_end(self, stopped: threading.Event) -> None:
        """Return when `stopped` is set, or when the visit has ended and the page has had time to say so."""
        while not self.ending:
            if stopped.wait(_POLL_SECONDS):
                return
        self.has_page_left.wait(_LEAVING_SECONDS)

    def _session_of(self, person: Person, day: int | None) -> Session:
        latest_day = self._latest_day(person)
        if day is None or day < latest_day:
            raise InvalidRequestError(
                f"Give the days since the first sitting, which are {latest_day} or more."
            )
        sessions = self._folder.sessions(person)
        if sessions and not sessions[-1].is_finished and sessions[-1].day == day:
            return sessions[-1]
        return Session(number=sessions[-1].number + 1 if sessions else 1, day=day)

    def _latest_day(self, person: Person) -> int:
        return max((session.day for session in self._folder.sessions(person)), default=0)

    @contextmanager
    def _next_step(self, number: int) -> Iterator[tuple[Sitting, Step]]:
        """Yield the next step if it has this number, so that a second click or tab cannot take another."""
        with self._turn():
            sitting = self.sitting
            if sitting is None or sitting.step is None or number != sitting.steps_done + 1:
                raise InvalidRequestError(f"Step {number} is not the next one.")
            yield sitting, sitting.step
            self._end_if_finished(sitting)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        if not self._lock.acquire(timeout=_HANDOVER_SECONDS):
            raise DeviceBusyError("Another page is recording a run. Close that page, or wait for its end.")
        try:
            if self.ending:
                raise InvalidRequestError("This sitting is over.")
            yield
        except OSError as error:
            raise AuthdError(f"Cannot write in {self._folder.path}: {error.strerror}.") from error
        finally:
            self._lock.release()

    def _end_if_finished(self, sitting: Sitting) -> None:
        if sitting.step is None:
            self.ending = "finished"
