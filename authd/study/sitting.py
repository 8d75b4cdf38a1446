"""One person's sitting: which step is next, and what taking it does."""

from collections.abc import Callable, Collection
from typing import Any, Literal

from authd.errors import CancelledError, DeviceUnavailableError, InvalidRequestError
from authd.service.devices.managed import ManagedDevice
from authd.study.descriptions import TASKS
from authd.study.folder import Person, Session, StudyFolder
from authd.study.plan import DEAL, EYES_OPEN, Design, Step, steps_of
from authd.study.runs import RecordedRun, Recorder
from drivers.simulated import SimulatedDevice
from drivers.simulated_wearer import SimulatedWearer
from models.answers.gestures import GESTURES
from models.errors import PoorSignalError

Reading = Literal["right", "wrong", "unclear"]


class Sitting:
    """Takes a person through the steps of a session, from wherever it was broken off.

    Each step is saved as it ends. One that fails saves nothing, and stays the next.
    """

    def __init__(
        self, folder: StudyFolder, device: ManagedDevice, design: Design, person: Person, session: Session
    ) -> None:
        self.person = person
        self.session = session
        self.pictures = person.pictures or DEAL.new_secret()
        self.steps = steps_of(
            design, knows_pictures=bool(person.pictures) and person.learned_in != session.name
        )
        self.last_reading: Reading | None = None  # of a challenge that has just ended
        self._folder = folder
        self._device = device
        self._design = design
        # The tries of the next step that have ended early, for poor signal and for any other cause.
        self._poor_signal_tries = self._repeated_tries = 0
        done = [number for number, step in enumerate(self.steps, 1) if self._is_saved(step)]
        self.steps_done = max(done, default=0)

    @property
    def step(self) -> Step | None:
        """The next step, or None at the end."""
        return self.steps[self.steps_done] if self.steps_done < len(self.steps) else None

    @property
    def has_runs(self) -> bool:
        return any(self._is_saved(step) for step in self.steps if step.is_run)

    @property
    def may_skip(self) -> bool:
        """Whether the next step may be left out. Only a run may.

        The pictures must wait for a run, since a sitting that has none is not saved.
        """
        this_and_next = self.steps[self.steps_done : self.steps_done + 2]
        must_be_runs = this_and_next[:1] if self.has_runs else this_and_next
        return all(step.is_run for step in must_be_runs)

    def pictures_named_by(self, step: Step) -> list[str]:
        """Return those of the person's pictures that a step shows them beforehand."""
        if step.kind == "learn":
            return self.pictures
        if step.kind == "gesture":
            return [self.pictures[GESTURES.index(step.task)]]
        return []

    def learn(self) -> None:
        """Note that the person has seen their pictures, and picked them out."""
        if not self.person.pictures:
            self.person.pictures = self.pictures
            self.person.learned_in = self.session.name
        self.go_on()

    def recall(self, picked: Collection[str]) -> None:
        if len(picked) != DEAL.secret_size or len(set(picked) & set(DEAL.deck)) != DEAL.secret_size:
            raise InvalidRequestError(f"pictures must be {DEAL.secret_size} of {', '.join(DEAL.deck)}.")
        self.session.recalled = sorted(picked)
        self.go_on()

    def record(self, step: Step, gesture: str | None, is_cancelled: Callable[[], bool]) -> None:
        """Record and save a run. `gesture` is the one that the person has chosen for a challenge."""
        if step.kind == "challenge":
            self.person.gesture = gesture or self.person.gesture or GESTURES[0]
        self._instruct_simulated_wearer(step)
        try:
            with self._device.capture("study", is_cancelled) as live:
                run = self._record_with(Recorder(self._device, live), step)
        except PoorSignalError:
            self._poor_signal_tries += 1
            raise
        except (CancelledError, DeviceUnavailableError):
            self._repeated_tries += 1
            raise
        self._folder.save_run(
            self.person, self.session, step, run, self._role(step, run), self._facts(step, run)
        )
        self.go_on()
        # The result of a challenge without a reminder would be a hint for the recall that follows it.
        if step.kind == "challenge" and step.after_reminder:
            self.last_reading = _reading(run.guess, self.pictures)

    def go_on(self) -> None:
        """Leave the next step behind, whether it was taken or skipped."""
        self.session.is_finished = self.steps_done + 1 >= len(self.steps)
        self._folder.save(self.person, self.session)
        self.steps_done += 1
        self._poor_signal_tries = self._repeated_tries = 0
        self.last_reading = None

    def _is_saved(self, step: Step) -> bool:
        if step.kind == "recall":
            return bool(self.session.recalled)
        return step.is_run and self._folder.has_run(self.person, self.session, step)

    def _record_with(self, recorder: Recorder, step: Step) -> RecordedRun:
        if step.kind == "challenge":
            return recorder.challenge(self.pictures, step.seconds)
        if step.kind == "gesture":
            return recorder.gesture(self.pictures_named_by(step)[0], self.pictures, step.seconds)
        return recorder.rest(step.task, step.seconds)

    def _gesture_in(self, step: Step) -> str | None:
        return {"gesture": step.task, "challenge": self.person.gesture}.get(step.kind)

    def _instruct_simulated_wearer(self, step: Step) -> None:
        """Have a simulated headset's wearer do as the person is asked. They clench for a raised brow."""
        reader = self._device.reader
        if isinstance(reader, SimulatedDevice):
            is_blink = self._gesture_in(step) == "blink"
            reader.wear(SimulatedWearer(self.person.code, self.pictures, "blink" if is_blink else "clench"))

    def _role(self, step: Step, run: RecordedRun) -> str:
        """Return the run's role in `evaluate`. A kiosk enrols and verifies people with their eyes open."""
        if step.task != EYES_OPEN:
            return "extra"
        return "probe" if self._folder.has_enrolment(self.person, run.recording.profile.headset) else "enroll"

    def _facts(self, step: Step, run: RecordedRun) -> dict[str, Any]:
        """Return what the run's sidecar is to say of the task. authd/bids/README.md explains the keys."""
        is_simulated = run.recording.profile.source == "simulated"  # as a replayed file may be
        facts: dict[str, Any] = {
            "TaskName": step.task,
            "TaskDescription": TASKS[step.task],
            "SignalSource": "simulated" if is_simulated else self._device.source,
            "PoorSignalTries": self._poor_signal_tries,
            "RepeatedTries": self._repeated_tries,
        }
        if run.cues:
            facts["Gesture"] = self._gesture_in(step)
            facts["CueMode"] = self._design.cue_mode
            facts["ListenedSamples"] = run.listened_samples
        if step.kind == "challenge":
            facts["Guess"] = None if run.guess is None else sorted(run.guess)
            facts["AfterReminder"] = step.after_reminder
        return facts


def _reading(guess: frozenset[str] | None, own: Collection[str]) -> Reading:
    if guess is None:
        return "unclear"
    return "right" if guess == frozenset(own) else "wrong"
