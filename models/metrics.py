"""Error rates of verification and identification. A score at or above the threshold is accepted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.windows import Array

RESAMPLES = 400  # of the bootstrap
# With no error in n trials, the rate is below 3/n at 95% confidence.
RULE_OF_THREE = 3
_FEWEST_WEARERS_FOR_AN_INTERVAL = 3
_INTERVAL_PERCENTILES = (2.5, 97.5)


@dataclass(frozen=True)
class Estimate:
    """A measured figure, with its 95% confidence interval if the trials can give one."""

    value: float
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Tradeoff:
    """The false accept and false reject rates at some thresholds, from the loosest to the strictest."""

    far: Array
    frr: Array

    @property
    def eer(self) -> float:
        """The equal error rate, at which the two rates cross. It is interpolated between thresholds.

        It is NaN if either rate is.
        """
        if np.isnan(self.far[0] + self.frr[0]):
            return np.nan
        return float(np.interp(0, self.frr - self.far, self.frr))

    def frr_at(self, far: float) -> float:
        """Return the false reject rate at the loosest threshold that keeps to `far`, or NaN if none does."""
        within = self.far <= far + 1e-12
        return float(self.frr[within.argmax()]) if within.any() else np.nan


class RankedTrials:
    """Scored trials, from which a `Tradeoff` can be computed under any weighting of the trials.

    They are sorted only once, because the bootstrap asks for hundreds of weightings. For the same reason a
    tradeoff has only the thresholds on either side of a genuine score, and at the two ends. Between those
    only the false accept rate moves, so the curve is the same, and a large study has far fewer of them.

    Args:
        scores: The score of each trial. A score of minus infinity is rejected at every threshold.
        genuine: True for each trial in which the wearer was the person claimed.
        groups: For each trial, the position of its weight, if trials share weights. By default each trial
            has its own.
    """

    def __init__(self, scores: Array, genuine: Array, groups: Array | None = None) -> None:
        groups = np.arange(len(scores)) if groups is None else groups
        distinct = np.unique(scores[scores > -np.inf])
        # A trial is rejected at the threshold whose number is its rank, and at all stricter ones.
        ranks = np.searchsorted(distinct, scores, side="right")
        wanted = np.concatenate([[0, len(distinct)], ranks[genuine], ranks[genuine] - 1])
        thresholds = np.unique(wanted.clip(0, len(distinct)))
        self._impostors = _Rejections(ranks[~genuine], groups[~genuine], thresholds)
        self._genuine = _Rejections(ranks[genuine], groups[genuine], thresholds)

    def tradeoff(self, weights: Array | None = None) -> Tradeoff:
        """Return the error rates when each trial counts as often as its weight, or once by default.

        A rate is NaN if the trials that it rests on, the impostors' or the genuine ones, have no weight.
        """
        return Tradeoff(far=1 - self._impostors.shares(weights), frr=self._genuine.shares(weights))


class _Rejections:
    """Trials of one kind, in the order in which a rising threshold rejects them."""

    def __init__(self, ranks: Array, groups: Array, thresholds: Array) -> None:
        order = np.argsort(ranks)
        self._groups = groups[order]
        rejected = np.searchsorted(ranks[order], thresholds, side="right")
        rejected_before = np.concatenate([[0], rejected[:-1]])
        self._rejects_more = rejected > rejected_before
        self._first_rejected = rejected_before[self._rejects_more]

    def shares(self, weights: Array | None) -> Array:
        """Return the share of the weight that each threshold rejects."""
        in_order = np.ones(len(self._groups)) if weights is None else weights.take(self._groups)
        added = np.zeros(len(self._rejects_more))
        added[self._rejects_more] = np.add.reduceat(in_order, self._first_rejected)
        rejected = np.cumsum(added)
        return rejected / rejected[-1] if rejected[-1] else np.full(len(rejected), np.nan)


def share(events: Array, weights: Array) -> float:
    """Return the weighted share of the trials for which `events` is true, or NaN if none has weight."""
    total = weights.sum()
    return float(weights @ events / total) if total else np.nan


def resample_people(
    rates: Callable[[Array], dict[str, float]], claimed: Array, person: Array, *, intervals: bool = True
) -> dict[str, Estimate]:
    """Estimate some rates, each with a confidence interval from a bootstrap over people.

    The bootstrap draws people rather than trials, because one person's trials are far from independent. A
    genuine trial counts once for each draw of its wearer. An impostor's trial counts once for every pairing
    of a draw of its wearer with a draw of the person claimed. The draws are seeded, so results repeat.

    Trials with the same two people always get the same weight, so a caller may give them as one.

    Args:
        rates: Computes the rates by name, given a weight for each trial.
        claimed: Who was claimed in each trial.
        person: Who wore the headset in each trial.
        intervals: False skips the bootstrap, as does having fewer than three wearers.

    Returns:
        An estimate for each name, except those whose rate is NaN.
    """
    values = {name: value for name, value in rates(np.ones(len(person))).items() if not np.isnan(value)}
    people, index = np.unique([claimed, person], return_inverse=True)
    claimed, person = index.reshape(2, -1)
    if not intervals or len(np.unique(person)) < _FEWEST_WEARERS_FOR_AN_INTERVAL:
        return {name: Estimate(value) for name, value in values.items()}

    equal_chances = np.full(len(people), 1 / len(people))
    is_genuine = claimed == person
    redrawn = []
    for times_drawn in np.random.default_rng(0).multinomial(len(people), equal_chances, RESAMPLES):
        weights = times_drawn[person] * np.where(is_genuine, 1.0, times_drawn[claimed])
        redrawn.append(rates(weights))

    estimates = {}
    for name, value in values.items():
        low, high = np.nanpercentile([sample[name] for sample in redrawn], _INTERVAL_PERCENTILES)
        # When every resampling agrees, the trials are too few to show the spread; that is not certainty.
        interval = (float(min(low, value)), float(max(high, value))) if low < high else None
        estimates[name] = Estimate(value, interval)
    return estimates


@dataclass(frozen=True)
class ClassScores:
    """How well one class, such as one person, was identified."""

    precision: float | None  # the share of choices of it that were right; None if it was never chosen
    recall: float | None  # the share of its trials in which it was chosen; None if it was never tried
    f_score: float | None  # the harmonic mean of the two; None if it was never tried


def confusion_matrix(actual: Array, chosen: Array, classes: int) -> Array:
    """Count the trials, with a row per actual class and a column per chosen one. Classes count from 0."""
    return np.bincount(actual * classes + chosen, minlength=classes**2).reshape(classes, classes)


def class_scores(confusion: Array) -> list[ClassScores]:
    """Return the precision, recall and F-score of each class of a `confusion_matrix`."""
    return [
        ClassScores(
            precision=float(hits / chosen) if chosen else None,
            recall=float(hits / tried) if tried else None,
            f_score=float(2 * hits / (chosen + tried)) if tried else None,
        )
        for hits, chosen, tried in zip(confusion.diagonal(), confusion.sum(0), confusion.sum(1), strict=True)
    ]
