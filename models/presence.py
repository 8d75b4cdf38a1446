"""Watches the signal after an accept, to tell when the headset comes off or passes to someone else."""

from collections import deque
from enum import StrEnum
from typing import Any

import numpy as np

from models.kinds import KINDS
from models.methods.base import Method
from models.methods.population import Population
from models.quality import DEAD, Verdict
from models.windows import Array, Windows, concatenate

# The headset is off after so many windows in a row without contact. Any 2 s of signal hold two whole windows.
OFF_WINDOWS = 2
# A headset that reports contact itself also counts as off after so many dead windows in a row. It takes more
# of them, because a MindWave's amplifier can stall briefly while it is worn.
STALLED_WINDOWS = 5
# An electrode is off the skin if its signal, or its hum alone, is above these, in microvolts RMS.
OPEN_INPUT_UV = 300.0
OPEN_HUM_UV = 120.0
_HUM_HZ = slice(47, 64)

# The wearer is scored once for every so much usable signal, which is called a look.
LOOK_SECONDS = 10.0
_LOOK_WINDOWS = round(2 * LOOK_SECONDS) - 1  # they overlap by half
# Presence ends as `POOR_SIGNAL` if so much signal passes without making up a look.
UNJUDGED_SECONDS = 60.0

# How many of the latest trusted looks a new look is compared with.
RECENT_LOOKS = 6
# The next four are in points of the population method's score, of which a stranger gets about 0.
REFERENCE_FLOOR = 0.5  # a look that scores less against the accepted capture adds doubt
MOST_DOUBT_PER_LOOK = 1.0
MOST_REFERENCE_DOUBT = 10.0
_HIGHEST_USUAL_SCORE = 5.0
# Each trusted look moves the wearer's usual score this share of the way towards its own.
_USUAL_SCORE_STEP = 0.25


class Ending(StrEnum):
    """Why the signal no longer shows that the accepted person is present."""

    HEADSET_OFF = "headset_off"
    WEARER_CHANGED = "wearer_changed"
    POOR_SIGNAL = "poor_signal"


class PresenceMonitor:
    """Follows the signal that comes after an accept, and says when the wearer can no longer be vouched for.

    Args:
        reference: The capture that was accepted. Later signal is compared with it, not with a template.
        method: The population method with the priors to use. By default it has the shipped ones.
    """

    def __init__(self, reference: Windows, method: Method[Any] | None = None) -> None:
        self._wearer = _WearerCheck(reference, method or Population())
        self._reports_contact = KINDS[reference.spec.headset].reports_contact
        self._off_head_in_a_row = 0
        self._dead_in_a_row = 0
        self._pending: list[Windows] = []  # the windows of the look that is being gathered
        self._pending_usable = 0
        self._ending: Ending | None = None

    def push(self, windows: Windows) -> Ending | None:
        """Take the next windows, and return why presence has ended, or None while it lasts.

        Once it has ended, every later call returns the same reason.
        """
        for index in range(len(windows)):
            if self._ending:
                break
            window = windows[index : index + 1]
            self._count_lost_contact(window)
            self._ending = Ending.HEADSET_OFF if self._is_off() else self._judge_wearer(window)
        return self._ending

    def _count_lost_contact(self, window: Windows) -> None:
        """Update the counts of windows in a row that were reported as off the head, and that looked dead."""
        verdicts = window.verdicts[0]
        is_reported_off = (verdicts == Verdict.OFF_HEAD).all()
        self._off_head_in_a_row = self._off_head_in_a_row + 1 if is_reported_off else 0

        if (verdicts == Verdict.GAP).all():
            return  # lost samples say nothing either way
        is_dead = np.isin(verdicts, DEAD)
        if not self._reports_contact:
            is_dead |= (verdicts == Verdict.MAINS) | _open_inputs(window)
        # A wearer's movement can spoil every electrode, but it leaves few of them dead.
        most_are_dead = is_dead.mean() > 0.5
        none_is_good = (is_dead | (verdicts != Verdict.GOOD)).all()
        self._dead_in_a_row = self._dead_in_a_row + 1 if most_are_dead and none_is_good else 0

    def _is_off(self) -> bool:
        dead_limit = STALLED_WINDOWS if self._reports_contact else OFF_WINDOWS
        return self._off_head_in_a_row >= OFF_WINDOWS or self._dead_in_a_row >= dead_limit

    def _judge_wearer(self, window: Windows) -> Ending | None:
        """Add a window to the look that is being gathered, and score the look once it is complete."""
        self._pending.append(window)
        if window.usable[0]:
            self._pending_usable += 1
        if self._pending_usable < _LOOK_WINDOWS:
            waited = window.start_s[0] - self._pending[0].start_s[0]
            return Ending.POOR_SIGNAL if round(waited, 3) >= UNJUDGED_SECONDS else None
        look = concatenate(self._pending)
        self._pending, self._pending_usable = [], 0
        return Ending.WEARER_CHANGED if self._wearer.has_changed(look) else None


def _open_inputs(window: Windows) -> Array:
    """Say which electrodes of one window swing or hum more than any does on skin.

    This reads the samples, and not the verdicts. It finds nothing in a window that lacks its waveform.
    """
    if window.waveform is None:
        return np.zeros(len(window.spec.channels), bool)
    samples = window.waveform[0]
    spectrum = np.fft.rfft(samples, norm="forward")
    hum_variance = 2 * np.sum(np.abs(spectrum[:, _HUM_HZ]) ** 2, axis=-1)
    variance = samples.var(axis=-1)
    swings = variance > OPEN_INPUT_UV**2
    hums = hum_variance > np.maximum(OPEN_HUM_UV**2, variance / 2)
    return np.asarray(swings | hums)


class _WearerCheck:
    """Decides from a series of looks whether someone else now wears the headset.

    It keeps two running sums of doubt (CUSUM), which low scores raise and high scores lower. One compares
    each look with the latest trusted looks, and so sees a sudden change while the signal slowly drifts. The
    other compares each look with the accepted capture and never adapts, which bounds that drift.
    """

    def __init__(self, reference: Windows, method: Method[Any]) -> None:
        self._method = method
        self._patience = KINDS[reference.spec.headset].patience
        self._reference = method.enrol([self._prepared(reference)])
        self._recent = deque([self._reference], maxlen=RECENT_LOOKS)
        self._usual_score = self._patience.first_usual
        self._recent_doubt = 0.0
        self._reference_doubt = 0.0

    def has_changed(self, look: Windows) -> bool:
        """Add the next look to both sums of doubt, and say whether either is now over its limit."""
        look = self._prepared(look)
        scores = self._method.score_all([self._reference, *self._recent], look)
        reference_score, recent_score = float(scores[0]), float(scores[1:].mean())
        trusted_score = self._patience.trusted_share * self._usual_score
        self._recent_doubt = _added_doubt(self._recent_doubt, trusted_score - recent_score)
        self._reference_doubt = _added_doubt(self._reference_doubt, REFERENCE_FLOOR - reference_score)
        # Only a look that leaves no doubt is trusted, so that a new wearer does not become the standard.
        if self._recent_doubt == 0 and self._reference_doubt == 0:
            self._recent.append(self._method.enrol([look]))
            capped_score = min(recent_score, _HIGHEST_USUAL_SCORE)
            self._usual_score += _USUAL_SCORE_STEP * (capped_score - self._usual_score)
        return self._recent_doubt > self._patience.most_doubt or self._reference_doubt > MOST_REFERENCE_DOUBT

    def _prepared(self, windows: Windows) -> Windows:
        """Let the method take what it needs from the waveform, if the windows still have one."""
        return windows if windows.waveform is None else self._method.prepare(windows)


def _added_doubt(so_far: float, shortfall: float) -> float:
    """Return a sum of doubt after a look that scored `shortfall` too little. A negative one lowers the sum.

    One look can add only so much, so that a short disturbance, however strange, does not end presence.
    """
    return max(0.0, so_far + min(MOST_DOUBT_PER_LOOK, shortfall))
