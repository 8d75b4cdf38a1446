"""Listen longer only when unsure.

An attempt is accepted at the first look whose score reaches the threshold, and thresholds are calibrated on
an impostor's best look. Ending the signal early only removes looks, so it never helps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.methods.base import Method

MOST_LOOKS = 5


@dataclass(frozen=True)
class Schedule:
    looks: tuple[float, ...]  # usable seconds
    # How far a score may yet rise while the signal triples. One further below the threshold is rejected.
    hopeless_margin: float = math.inf

    def judge(self, look: int, score: float, threshold: float) -> bool | None:
        """Accept, reject, or None to listen on. `look` indexes `looks`."""
        if score >= threshold:
            return True
        triplings_left = math.log(self.looks[-1] / self.looks[look], 3)
        if triplings_left and score >= threshold - self.hopeless_margin * triplings_left**0.75:
            return None
        return False

    def conclude(self, look: int, score: float, threshold: float) -> bool:
        """The decision when the signal ends at this look."""
        return bool(self.judge(look, score, threshold))

    def decide(self, scores: Sequence[float], threshold: float) -> tuple[int, bool]:
        """From the score at each look that was heard: the deciding look, and whether it accepts."""
        for look, score in enumerate(scores):
            if (accepted := self.judge(look, score, threshold)) is not None:
                return look, accepted
        return look, self.conclude(look, score, threshold)


def schedule_for(
    verify_seconds: float, max_verify_seconds: float, method: Method[Any] | None = None
) -> Schedule:
    """Evenly spaced looks, about `verify_seconds` apart. Only a method of known scale is rejected early."""
    count = min(math.ceil(max_verify_seconds / verify_seconds), MOST_LOOKS)
    looks = tuple(np.linspace(verify_seconds, max_verify_seconds, count).tolist())
    return Schedule(looks, getattr(method, "hopeless_margin", math.inf))
