"""Figures that pool several people's trials, with 95% intervals that count people and not trials.

One person's trials are far from independent, so they count together as one observation. The interval is then
the exact binomial one (Clopper and Pearson's), which holds for few people and when all of them pass.
"""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import betaincinv

from models.metrics import Estimate

_FEWEST_PEOPLE = 3
_TAIL = 0.025


def over_people(rate: float, trials: Collection[int]) -> Estimate:
    """Return a rate with its interval. `trials` has the number of trials of each person who made any."""
    if len(trials) < _FEWEST_PEOPLE:
        return Estimate(rate)
    # Kish's effective number: that of the people, or less if a few of them made most of the trials.
    people = sum(trials) ** 2 / sum(count**2 for count in trials)
    with_event, without = rate * people, (1 - rate) * people
    # These are the ends that scipy's binomtest gives, but it takes only whole numbers.
    low = betaincinv(with_event, without + 1, _TAIL) if rate > 0 else 0
    high = betaincinv(with_event + 1, without, 1 - _TAIL) if rate < 1 else 1
    return Estimate(rate, (float(low), float(high)))


def pooled_share(events: Sequence[bool], people: Sequence[str]) -> Estimate:
    """Return the share of trials in which the event came. `people` says whose each trial is."""
    return over_people(sum(events) / len(events), Counter(people).values())


def pooled_median(values: Sequence[float], people: Sequence[str]) -> Estimate:
    """Return the median of the trials' values.

    Its interval is the sign test's. It has each value that could have half of everyone's trials on either
    side, given the intervals of the shares seen there. With five people or fewer, that is all the values.
    """
    median, trials = float(np.median(values)), Counter(people).values()
    if len(trials) < _FEWEST_PEOPLE:
        return Estimate(median)

    def could_be_half(count: int) -> bool:
        interval = over_people(count / len(values), trials).interval
        return interval is not None and interval[1] >= 0.5

    fewest = next(count for count in range(1, len(values) + 1) if could_be_half(count))
    in_order = sorted(values)
    return Estimate(median, (in_order[fewest - 1], in_order[-fewest]))
