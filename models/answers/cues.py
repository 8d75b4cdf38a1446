"""Cues, and the signal that answers them, on one clock: the count of samples. Any challenge uses these."""

import math
from dataclasses import dataclass

from models.answers.model import AnswerModel
from models.answers.reader import AnswerReader
from models.windows import Array, SignalSpec

LEAD_SECONDS = 0.5  # of signal, before the first cue
# After a round's last cue has gone, a late answer is awaited for this share of the pace, up to so long.
_LATE_SHARE = 0.8
_LATEST_SECONDS = 1.2


@dataclass(frozen=True)
class Cue:
    """One picture to show or speak. Clients are sent these fields as they are."""

    picture: str
    number: int  # from 1 to `count`, within the round
    count: int
    round: int  # 1 is the deck, and later rounds repeat some of it
    seconds: float
    practice: bool = False  # true unless it is a sign-in's; the daemon sets it as the cue is sent

    @property
    def ends_round(self) -> bool:
        return self.number == self.count


def late_seconds(pace: float) -> float:
    """Return how long a round goes on after its last cue's time is up. It never depends on an answer."""
    return min(_LATE_SHARE * pace, _LATEST_SECONDS)


class CuedSignal:
    """The signal since a challenge began, and how much more of it must pass before the next cue.

    Push `rows_due` samples or more, call `start_cue` as a cue is shown, and do so again. Time is counted in
    samples, so that a recording is read exactly as a live headset is.
    """

    def __init__(self, spec: SignalSpec, model: AnswerModel | None = None) -> None:
        self.reader = AnswerReader(spec, model)
        self._rate_hz = spec.rate_hz
        self._rows = 0
        self._due_seconds = LEAD_SECONDS

    @property
    def seconds(self) -> float:
        """How much signal has been pushed."""
        return self._rows / self._rate_hz

    @property
    def rows_due(self) -> int:
        """How many more samples it takes until the next cue, or the end, is due."""
        return max(0, math.ceil(self._due_seconds * self._rate_hz) - self._rows)

    def push(self, samples: Array, poor_signal: Array, gaps: Array) -> None:
        """Add the next samples, in the form that `FeatureEngine.push` takes."""
        self.reader.push(samples, poor_signal, gaps)
        self._rows += len(samples)

    def delay(self, seconds: float) -> None:
        """Put off the next cue by so long."""
        self._due_seconds += seconds

    def start_cue(self, cue: Cue) -> None:
        """Note that a cue is shown at the latest sample, which sets when the next one is due."""
        self._due_seconds = self.seconds + cue.seconds
        if cue.ends_round:
            self._due_seconds += late_seconds(cue.seconds)
