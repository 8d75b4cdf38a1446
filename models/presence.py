"""After an accept: is the headset still on, and on the same head?"""

from enum import StrEnum

import numpy as np

from models.calibration import shipped_threshold
from models.methods.population import Population
from models.quality import Verdict
from models.sequential import schedule_for
from models.windows import Windows, concatenate

OFF_WINDOWS = 2
LOOK_SECONDS = 10.0
UNJUDGED_SECONDS = 60.0
DOUBTFUL_FAR = 0.3
DOUBTFUL_LOOKS = 3


class Ending(StrEnum):
    HEADSET_OFF = "headset_off"
    WEARER_CHANGED = "wearer_changed"
    POOR_SIGNAL = "poor_signal"


class PresenceMonitor:
    """Follows one wearing from its accepted capture. Once ended, it stays ended."""

    def __init__(self, reference: Windows, method: Population | None = None) -> None:
        self._method = method or Population()
        self._template = self._method.enrol([self._method.prepare(reference)])
        schedule = schedule_for(LOOK_SECONDS, LOOK_SECONDS)
        self._level = shipped_threshold(self._method, reference.spec.headset, schedule, DOUBTFUL_FAR) or 0.0
        self._pending = reference[:0]
        self._off = self._doubts = 0
        self._ending: Ending | None = None

    def push(self, windows: Windows) -> Ending | None:
        for index in range(len(windows)):
            self._ending = self._ending or self._step(windows[index : index + 1])
        return self._ending

    def _step(self, window: Windows) -> Ending | None:
        dead = np.isin(window.verdicts, (Verdict.OFF_HEAD, Verdict.FLAT, Verdict.CLIPPED, Verdict.MAINS))
        self._off = self._off + 1 if dead.all() else 0
        if self._off >= OFF_WINDOWS:
            return Ending.HEADSET_OFF
        self._pending = concatenate([self._pending, window])
        if self._pending.has(LOOK_SECONDS):
            score = self._method.score(self._template, self._method.prepare(self._pending))
            self._pending = self._pending[:0]
            self._doubts = 0 if score >= self._level else self._doubts + 1
            return Ending.WEARER_CHANGED if self._doubts >= DOUBTFUL_LOOKS else None
        return Ending.POOR_SIGNAL if np.ptp(self._pending.start_s) > UNJUDGED_SECONDS else None
