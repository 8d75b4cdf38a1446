"""After an accept: is the headset still on, and on the same head?"""

from collections import deque
from enum import StrEnum

import numpy as np

from models.kinds import KINDS
from models.methods.population import Population
from models.quality import DEAD, Verdict
from models.windows import Array, Windows, concatenate

# Two windows in a row lie wholly in any 2 s of signal.
OFF_WINDOWS = 2
# A MindWave reports contact itself, and its amplifier can stall briefly while worn.
STALLED_WINDOWS = 5
OPEN_INPUT_UV = 300.0
OPEN_HUM_UV = 120.0
_HUM_BINS = slice(47, 64)

LOOK_SECONDS = 10.0
UNJUDGED_SECONDS = 60.0
_LOOK_WINDOWS = round(2 * LOOK_SECONDS) - 1

RECENT_LOOKS = 6
# Scores and doubts are in the population method's points, of which a stranger gets about 0.
REFERENCE_FLOOR = 0.5
MOST_DOUBT_PER_LOOK = 1.0
MOST_REFERENCE_DOUBT = 10.0
_HIGHEST_USUAL = 5.0
_USUAL_GAIN = 0.25


class Ending(StrEnum):
    HEADSET_OFF = "headset_off"
    WEARER_CHANGED = "wearer_changed"
    POOR_SIGNAL = "poor_signal"


class PresenceMonitor:
    """Follows one wearing from its accepted capture. Once ended, it stays ended."""

    def __init__(self, reference: Windows, method: Population | None = None) -> None:
        self._wearer = _Wearer(reference, method or Population())
        self._reports_contact = KINDS[reference.spec.headset].reports_contact
        self._flagged = self._dead = 0
        self._pending: list[Windows] = []
        self._usable = 0
        self._ending: Ending | None = None

    def push(self, windows: Windows) -> Ending | None:
        for index in range(len(windows)):
            if self._ending:
                break
            window = windows[index : index + 1]
            self._ending = Ending.HEADSET_OFF if self._is_off(window) else self._judge_wearer(window)
        return self._ending

    def _is_off(self, window: Windows) -> bool:
        verdicts = window.verdicts[0]
        self._flagged = self._flagged + 1 if (verdicts == Verdict.OFF_HEAD).all() else 0
        dead = np.isin(verdicts, DEAD)
        if not self._reports_contact:
            dead |= (verdicts == Verdict.MAINS) | _open_inputs(window)
        # Lost samples say nothing either way. A wearer's movement can spoil every electrode, but kills few.
        if not (verdicts == Verdict.GAP).all():
            off = dead.mean() > 0.5 and (dead | (verdicts != Verdict.GOOD)).all()
            self._dead = self._dead + 1 if off else 0
        most_dead = STALLED_WINDOWS if self._reports_contact else OFF_WINDOWS
        return self._flagged >= OFF_WINDOWS or self._dead >= most_dead

    def _judge_wearer(self, window: Windows) -> Ending | None:
        self._pending.append(window)
        self._usable += int(window.usable[0])
        if self._usable < _LOOK_WINDOWS:
            waited = window.start_s[0] - self._pending[0].start_s[0]
            return Ending.POOR_SIGNAL if round(waited, 3) >= UNJUDGED_SECONDS else None
        look = concatenate(self._pending)
        self._pending, self._usable = [], 0
        return Ending.WEARER_CHANGED if self._wearer.has_changed(look) else None


def _open_inputs(window: Windows) -> Array:
    """Electrodes that swing or hum as none does on skin, whatever the quality gates make of them."""
    if window.waveform is None:
        return np.zeros(len(window.spec.channels), bool)
    samples = window.waveform[0]
    hum = 2 * np.sum(np.abs(np.fft.rfft(samples, norm="forward")[:, _HUM_BINS]) ** 2, axis=-1)
    variance = samples.var(axis=-1)
    return np.asarray((variance > OPEN_INPUT_UV**2) | (hum > np.maximum(OPEN_HUM_UV**2, variance / 2)))


class _Wearer:
    """Two running sums of doubt (CUSUM).

    One compares each look with the last trusted looks, and so sees a sudden change through a slow drift.
    The other compares it with the accepted capture and never adapts, which bounds that drift.
    """

    def __init__(self, reference: Windows, method: Population) -> None:
        self._method, self._patience = method, KINDS[reference.spec.headset].patience
        self._reference = method.enrol([self._prepared(reference)])
        self._recent = deque([self._reference], RECENT_LOOKS)
        self._usual = self._patience.first_usual
        self._recent_doubt = self._reference_doubt = 0.0

    def has_changed(self, look: Windows) -> bool:
        look = self._prepared(look)
        scores = self._method.score_all([self._reference, *self._recent], look)
        to_reference, to_recent = float(scores[0]), float(scores[1:].mean())
        trusted = self._patience.trusted_share * self._usual
        self._recent_doubt = _doubt(self._recent_doubt, trusted - to_recent)
        self._reference_doubt = _doubt(self._reference_doubt, REFERENCE_FLOOR - to_reference)
        if self._recent_doubt == self._reference_doubt == 0:
            self._recent.append(self._method.enrol([look]))
            self._usual += _USUAL_GAIN * (min(to_recent, _HIGHEST_USUAL) - self._usual)
        return self._recent_doubt > self._patience.most_doubt or self._reference_doubt > MOST_REFERENCE_DOUBT

    def _prepared(self, windows: Windows) -> Windows:
        return windows if windows.waveform is None else self._method.prepare(windows)


def _doubt(so_far: float, shortfall: float) -> float:
    """The cap keeps a short disturbance, however strange, from ending a grant."""
    return max(0.0, so_far + min(MOST_DOUBT_PER_LOOK, shortfall))
