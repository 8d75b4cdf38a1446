"""Figures that pool several people's trials, with 95% intervals that count people and not trials."""

from collections.abc import Sequence

import numpy as np

from models.metrics import Estimate, resample_people, share
from models.windows import Array

_FEWEST_PEOPLE = 3
_DOUBT = 0.05


def pooled_share(events: Sequence[bool], people: Sequence[str]) -> Estimate:
    """Return the share of trials in which the event came. `people` says whose each trial is."""
    happened, whose = np.array(events), np.array(people)
    resampled = resample_people(lambda weights: {"share": share(happened, weights)}, whose, whose)
    return allow_for_unseen_people(resampled["share"], len(set(people)))


def allow_for_unseen_people(rate: Estimate, people: int) -> Estimate:
    """Widen a rate's interval to cover a kind of person whom so few people may not include.

    Resampling can only draw those who took part, so if they all pass it finds no doubt. But n people can
    easily miss a kind who make up about 3/n of everyone, and who always fail or always pass. This is the
    rule of three in its exact form. It counts people, since more trials of the same people do not help.
    """
    if people < _FEWEST_PEOPLE:
        return rate
    unseen = 1 - _DOUBT ** (1 / people)
    low, high = rate.interval or (rate.value, rate.value)
    if_they_fail = rate.value * (1 - unseen)
    if_they_pass = 1 - (1 - rate.value) * (1 - unseen)
    return Estimate(rate.value, (min(low, if_they_fail), max(high, if_they_pass)))


def pooled_median(values: Sequence[float], people: Sequence[str]) -> Estimate:
    """Return the median of the trials' values.

    Where every resampling gives the same median, the interval spans all the values.
    """
    measured, whose = np.array(values), np.array(people)

    def median(weights: Array) -> dict[str, float]:
        return {"median": float(np.median(measured.repeat(weights.astype(int))))}

    resampled = resample_people(median, whose, whose)["median"]
    if resampled.interval is None and len(set(people)) >= _FEWEST_PEOPLE:
        return Estimate(resampled.value, (min(values), max(values)))
    return resampled
