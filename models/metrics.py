"""Error rates of verification and identification. A score at or above the threshold is accepted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.windows import Array

RESAMPLES = 400
# With no error in n trials, the rate is below 3/n at 95% confidence.
RULE_OF_THREE = 3


@dataclass(frozen=True)
class Estimate:
    value: float
    interval: tuple[float, float] | None = None  # 95%


@dataclass(frozen=True)
class Tradeoff:
    """Both error rates at each threshold, from accepting everyone to accepting nobody."""

    far: Array
    frr: Array

    @property
    def eer(self) -> float:
        """Where the two cross, interpolated between thresholds."""
        return float(np.interp(0, self.frr - self.far, self.frr))

    def frr_at(self, far: float) -> float:
        """False rejects at the loosest threshold that lets in no more than `far`."""
        within = self.far <= far + 1e-12
        return float(self.frr[within.argmax()]) if within.any() else np.nan


class RankedTrials:
    """Trials sorted once, so that the tradeoff can be redrawn cheaply under many weightings.

    A score of minus infinity is rejected at every threshold.
    """

    def __init__(self, scores: Array, genuine: Array) -> None:
        thresholds = np.unique(scores[scores > -np.inf])
        self._levels = len(thresholds) + 1
        self._rank = np.searchsorted(thresholds, scores, side="right")
        self._genuine = genuine

    def tradeoff(self, weights: Array | None = None) -> Tradeoff:
        """The rates are NaN if either kind of trial has no weight."""
        weights = np.ones(len(self._rank)) if weights is None else weights
        return Tradeoff(
            far=1 - self._rejected(weights * ~self._genuine), frr=self._rejected(weights * self._genuine)
        )

    def _rejected(self, weights: Array) -> Array:
        below = np.cumsum(np.bincount(self._rank, weights, self._levels))
        return below / below[-1] if below[-1] else np.full(self._levels, np.nan)


def share(events: Array, weights: Array) -> float:
    total = weights.sum()
    return float(weights @ events / total) if total else np.nan


def resample_people(
    rates: Callable[[Array], dict[str, float]], claimed: Array, person: Array, *, intervals: bool = True
) -> dict[str, Estimate]:
    """Estimate each rate, given as a function of the trials' weights. Undefined rates are left out.

    Trials of one person are far from independent, so the bootstrap draws people. An impostor trial counts
    once for every pairing of a draw of its wearer with a draw of the person claimed.
    """
    values = {name: value for name, value in rates(np.ones(len(person))).items() if not np.isnan(value)}
    people, index = np.unique([claimed, person], return_inverse=True)
    claimed, person = index.reshape(2, -1)
    if not intervals or len(np.unique(person)) < 3:
        return {name: Estimate(value) for name, value in values.items()}
    draws = np.random.default_rng(0).multinomial(
        len(people), np.full(len(people), 1 / len(people)), RESAMPLES
    )
    redrawn = [rates(draw[person] * np.where(claimed == person, 1.0, draw[claimed])) for draw in draws]
    estimates = {}
    for name, value in values.items():
        low, high = np.nanpercentile([sample[name] for sample in redrawn], [2.5, 97.5])
        # When every resampling agrees, the trials are too few to show the spread; that is not certainty.
        interval = (float(min(low, value)), float(max(high, value))) if low < high else None
        estimates[name] = Estimate(value, interval)
    return estimates


@dataclass(frozen=True)
class ClassScores:
    precision: float | None  # None if never chosen
    recall: float | None  # None if never tried
    f_score: float | None


def confusion_matrix(actual: Array, chosen: Array, classes: int) -> Array:
    """Counts with a row per actual class and a column per chosen one."""
    return np.bincount(actual * classes + chosen, minlength=classes**2).reshape(classes, classes)


def class_scores(confusion: Array) -> list[ClassScores]:
    return [
        ClassScores(
            precision=float(hits / chosen) if chosen else None,
            recall=float(hits / tried) if tried else None,
            f_score=float(2 * hits / (chosen + tried)) if tried else None,
        )
        for hits, chosen, tried in zip(confusion.diagonal(), confusion.sum(0), confusion.sum(1), strict=True)
    ]
