"""Says when an attempt is scored, and whether to listen for longer.

A look is a moment at which all the signal so far is scored. An attempt is accepted at the first look whose
score reaches the threshold, and thresholds are calibrated on an impostor's best look. Ending the signal early
only removes looks, so it never helps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.methods.base import Method

MOST_LOOKS = 5
# The room for a score to rise grows as this power of the number of times that the signal can still triple.
_RISE_EXPONENT = 0.75


@dataclass(frozen=True)
class Schedule:
    """The looks of an attempt, and the rule that is applied at each."""

    looks: tuple[float, ...]  # the usable seconds of signal at each
    # How far a score may yet rise while the signal triples. One further below the threshold is rejected.
    hopeless_margin: float = math.inf

    def judge(self, look: int, score: float, threshold: float) -> bool | None:
        """Return True to accept, False to reject, or None to listen on. `look` indexes `looks`."""
        if score >= threshold:
            return True
        triplings_left = math.log(self.looks[-1] / self.looks[look], 3)
        if triplings_left and score >= threshold - self.hopeless_margin * triplings_left**_RISE_EXPONENT:
            return None
        return False

    def conclude(self, look: int, score: float, threshold: float) -> bool:
        """Say whether to accept when the signal ends at this look, so that listening on is no choice."""
        return bool(self.judge(look, score, threshold))

    def decide(self, scores: Sequence[float], threshold: float) -> tuple[int, bool]:
        """Return the deciding look and whether it accepts, given the score at each look that was heard."""
        for look, score in enumerate(scores):
            accepted = self.judge(look, score, threshold)
            if accepted is not None:
                return look, accepted
        return look, self.conclude(look, score, threshold)


def schedule_for(
    verify_seconds: float, max_verify_seconds: float, method: Method[Any] | None = None
) -> Schedule:
    """Return evenly spaced looks, about `verify_seconds` apart, from that length to the longest.

    An attempt is rejected before its last look only if the method states a `hopeless_margin`.
    """
    count = min(math.ceil(max_verify_seconds / verify_seconds), MOST_LOOKS)
    looks = tuple(np.linspace(verify_seconds, max_verify_seconds, count).tolist())
    return Schedule(looks, math.inf if method is None else method.hopeless_margin)
