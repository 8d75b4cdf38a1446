"""The steps of a sitting, in order."""

from dataclasses import dataclass
from typing import Literal

from authd.pictures import DECK, Deal
from models.answers.gestures import GESTURES

# Every study deals as a kiosk does by default, so that the results of several can be pooled.
DEAL = Deal(5, DECK)
EYES_OPEN, EYES_CLOSED, CHALLENGE = "watch", "relax", "challenge"


@dataclass(frozen=True)
class Design:
    """What a researcher may choose."""

    paces: tuple[float, ...]
    rest_seconds: float
    cue_mode: str = "screen"


@dataclass(frozen=True)
class Step:
    """One thing that the person does. `learn` and `recall` record nothing, and the others are runs."""

    kind: Literal["rest", "learn", "recall", "gesture", "challenge"]
    task: str = ""
    run: int = 1  # among those of its task
    seconds: float = 0  # of a rest, or for each picture
    after_reminder: bool = True

    @property
    def is_run(self) -> bool:
        return bool(self.task)

    def __str__(self) -> str:
        if self.is_run:
            return f"run {self.run} of {self.task}"
        return "learning the pictures" if self.kind == "learn" else "recalling the pictures"


def steps_of(design: Design, *, knows_pictures: bool) -> list[Step]:
    """Return the steps for a newcomer, or for someone who learned their pictures in an earlier sitting.

    Each pace comes twice, the second time in reverse order, so that practice and tiredness favour none.
    """
    paces = [*design.paces, *reversed(design.paces)]
    challenges = [Step("challenge", CHALLENGE, run, pace) for run, pace in enumerate(paces, 1)]
    steps = [
        Step("rest", EYES_OPEN, 1, design.rest_seconds),
        Step("rest", EYES_CLOSED, 1, design.rest_seconds),
    ]
    if knows_pictures:
        # As at a kiosk, the first challenge comes with no reminder.
        unaided = Step("challenge", CHALLENGE, 1, paces[0], after_reminder=False)
        steps += [unaided, Step("recall")]
        challenges = challenges[1:]
    steps.append(Step("learn"))
    steps += [Step("gesture", gesture, 1, max(paces)) for gesture in GESTURES]
    return [*steps, *challenges, Step("rest", EYES_OPEN, 2, design.rest_seconds)]
