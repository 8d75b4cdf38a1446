"""Turns a target false accept rate into a threshold, going by the prior's people and the site's own.

Every rate is that of a whole attempt: the share of impostors whose best look reaches the threshold.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods.base import Method, Visits
from models.population.curves import RATES
from models.population.prior import Prior
from models.population.rates import Rates, rates_of, threshold_of
from models.sequential import Schedule
from models.site import SiteEvidence as SiteEvidence
from models.site import pairs_tried, rounded_up, try_each_other

# It takes two people to make a pair of strangers, so a site's first two count for nothing against the prior.
_UNCOUNTED_PEOPLE = 2
# The prior counts for as much as this many of the site's further people.
_PRIOR_PEOPLE = 3
# However few they are, no more than this is taken off the rise that a site's people call for.
_MOST_DOUBTED = 0.5
# Three people can call for a fall of this much by chance, and more people for less.
_CHANCE_FALL = 1.8
# A site lowers the threshold by no more than lies between these rates in the prior.
_FURTHEST_FALL_RATES = (0.01, 0.1)


def shipped_threshold(
    method: Method[Any], headset: str, schedule: Schedule, target_far: float
) -> float | None:
    """Return the threshold that the prior alone gives for a target, or None for a method without one."""
    if not method.uses_prior:
        return None
    return automatic_threshold(method, headset, schedule, target_far, None)


def shipped_rates(method: Method[Any], headset: str, schedule: Schedule, threshold: float) -> Rates | None:
    """Return the error rates that the prior expects at a threshold, or None for a method without one.

    The false rejects are mostly those within one wearing.
    """
    if not method.uses_prior:
        return None
    return rates_of(method.prior(headset), schedule, threshold)


class SiteTrials:
    """A site's people, tried once against each other's templates, so that any group of them can be judged.

    Building it raises `TooFewPeopleError` if they are too few to train the method and leave a stranger over.
    """

    def __init__(self, method: Method[Any], people: Sequence[Visits], schedule: Schedule) -> None:
        self.people = len(people)
        self._needed = method.others_needed + 2
        self._require_enough(self.people)
        self._same_person_score = None
        if method.uses_prior:
            folds = self.people
            # A pair who pass the prior's strictest threshold may be one person under two ids.
            prior = method.prior(people[0][0].spec.headset)
            self._same_person_score = threshold_of(prior, schedule, RATES[0])
        else:
            # Such a method may be slow to train or to score, so it is trained as seldom as possible.
            folds = _fewest_folds(self.people, self._needed - 1)
        self._pairs = pairs_tried(self.people, folds)
        self._scores = try_each_other(method, people, schedule, folds).scores

    def among(self, people: Sequence[int]) -> SiteEvidence:
        """Return the evidence of the people at these positions. Raises `TooFewPeopleError` for too few."""
        self._require_enough(len(people))
        is_among = np.isin(self._pairs, people).all(axis=1)
        # One score that is not a number would make the threshold none either.
        is_scored = np.isfinite(self._scores).all(axis=1)
        if not (is_among & is_scored).any():
            raise TooFewPeopleError("No two of these people could be tried against each other; enrol more.")
        lowest = self._scores[is_among & is_scored].min()
        scores = self._scores[is_among]
        evidence = SiteEvidence(len(people), np.where(np.isfinite(scores), scores, lowest))
        if self._same_person_score is None:
            return evidence
        return evidence.without_duplicates(self._same_person_score)

    def _require_enough(self, people: int) -> None:
        if people < self._needed:
            raise TooFewPeopleError(
                f"Calibration needs {self._needed} enrolled people, and there are {people}; enrol more."
            )


def site_evidence(method: Method[Any], people: Sequence[Visits], schedule: Schedule) -> SiteEvidence:
    """Try a site's people against each other's templates, to learn how strangers score there.

    Raises `TooFewPeopleError` if they are too few to train the method and leave a stranger over.
    """
    return SiteTrials(method, people, schedule).among(range(len(people)))


def _fewest_folds(people: int, to_train_on: int) -> int:
    """Return the fewest folds for which enough people are left to train on when the largest is held out."""
    return next(folds for folds in range(2, people + 1) if people - math.ceil(people / folds) >= to_train_on)


def automatic_threshold(
    method: Method[Any], headset: str, schedule: Schedule, target_far: float, site: SiteEvidence | None
) -> float:
    """Return the prior's threshold as the site's people move it, or theirs alone if there is no prior.

    Raises `UnsupportedTargetError` for a target that is lower than either can bear out, and
    `TooFewPeopleError` if there is neither a prior nor a site.
    """
    if not method.uses_prior:
        if site is None:
            raise TooFewPeopleError(f"{method.name} has no threshold yet; enrol more people or set one.")
        return site.estimate(target_far)
    prior = method.prior(headset)
    if site and site.lowest_far <= target_far < prior.lowest_far:
        # The site bears out a target that the prior cannot.
        return max(site.estimate(target_far), threshold_of(prior, schedule, prior.lowest_far))
    if target_far < prior.lowest_far:
        raise UnsupportedTargetError(
            f"The {headset} prior cannot support a false accept rate of {target_far:g}; the lowest is "
            f"{rounded_up(prior.lowest_far):g}. Choose that, or calibrate on many people of your own."
        )
    threshold = threshold_of(prior, schedule, target_far)
    if site is None:
        return threshold
    moved = max(threshold + _shift(prior, schedule, site), site.loosest(target_far))
    return max(moved, threshold) if method.has_site_prior(headset) else moved


def calibrated_threshold(
    method: Method[Any], headset: str, schedule: Schedule, target_far: float, site: SiteEvidence
) -> float:
    """Return the threshold that the site's people bear out alone, which is what `calibrate` sets.

    A site's own prior may have seen those people and so flatter them. It then never goes below the automatic
    threshold.
    """
    threshold = site.supported_threshold(target_far)
    if method.has_site_prior(headset):
        return max(threshold, automatic_threshold(method, headset, schedule, target_far, site))
    return threshold


def _shift(prior: Prior, schedule: Schedule, site: SiteEvidence) -> float:
    """Return how much higher strangers score here than in the prior, as far as so many people can show it.

    The two are compared at the score that everyone's two closest strangers would reach. That is near the
    threshold in a large site, yet out of the reach of any one pair.
    """
    counted = site.people - _UNCOUNTED_PEOPLE
    if counted <= 0:
        return 0.0
    rate = min(2 / site.people, 0.5)
    gap = (
        site.threshold_reached_by(rate)
        - prior.space.recipe.enrolment_likeness
        - threshold_of(prior, schedule, rate)
    )
    doubted = abs(gap) * _PRIOR_PEOPLE / (_PRIOR_PEOPLE + counted)
    if gap > 0:
        return gap - min(doubted, _MOST_DOUBTED)
    fall = -gap - max(doubted, _CHANCE_FALL / counted)
    strict, loose = (threshold_of(prior, schedule, each) for each in _FURTHEST_FALL_RATES)
    return -min(max(fall, 0.0), strict - loose)
