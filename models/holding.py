"""Keeps newcomers from lowering the thresholds of the people who were there before them.

People from other rooms, or odd signal, score low against everyone. Counted with the rest, they would make
strangers seem less alike than they are. So the site is judged as it stood before each newcomer too, and the
strictest answer holds.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from models.calibration import SiteTrials, automatic_threshold
from models.errors import TooFewPeopleError
from models.methods.base import Method
from models.population.rates import threshold_of
from models.sequential import Schedule
from models.site import SiteEvidence

# The targets for which thresholds are worked out, strictest first. Any other target is interpolated.
# Stores hold a value for each, so a change to these must still read the old ones.
TARGETS = (
    *(0.000001, 0.0001, 0.0002, 0.0005, 0.0007),
    *(0.001, 0.0015, 0.002, 0.003, 0.005, 0.007),
    *(0.01, 0.015, 0.02, 0.03, 0.05, 0.07),
    *(0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1.0),
)
# Below any score. Minus infinity could not be interpolated.
_NO_FLOOR = -1e30


class Standing(Enum):
    """How far a person's signal is trusted to speak for the site."""

    # An administrator has accepted them by calibrating, so they count in full.
    ACCEPTED = auto()
    # An administrator enrolled them. They lower a threshold only as far as the earlier people's trials allow.
    VOUCHED = auto()
    # No administrator has had a say. They can only raise a threshold.
    UNVOUCHED = auto()


@dataclass(frozen=True)
class Levels:
    """What a site's people call for, with one value for each of `TARGETS`.

    Attributes:
        shifts: How far the automatic threshold lies above `baseline`.
        floors: The `SiteEvidence.loosest` threshold, to which a calibrated one is lifted.
    """

    shifts: tuple[float, ...]
    floors: tuple[float, ...]

    def shift_at(self, target_far: float) -> float:
        return _interpolated(self.shifts, target_far)

    def floor_at(self, target_far: float) -> float:
        return _interpolated(self.floors, target_far)


def strictest(levels: Sequence[Levels]) -> Levels:
    """Return the highest of these levels at each target. There must be at least one."""
    shifts = np.max([each.shifts for each in levels], axis=0)
    floors = np.max([each.floors for each in levels], axis=0)
    return Levels(tuple(shifts.tolist()), tuple(floors.tolist()))


def baseline(method: Method[Any], headset: str, schedule: Schedule, target_far: float) -> float:
    """Return the prior's threshold for a target or for the lowest that it supports, or 0 without a prior."""
    if not method.uses_prior:
        return 0.0
    prior = method.prior(headset)
    return threshold_of(prior, schedule, max(target_far, prior.lowest_far))


class Judge:
    """Works out the levels that people call for, under one method on one kind of headset."""

    def __init__(self, method: Method[Any], headset: str, schedule: Schedule) -> None:
        self._method = method
        self._headset = headset
        self._schedule = schedule
        self._baselines = np.array([baseline(method, headset, schedule, target) for target in TARGETS])

    def as_one_group(self, site: SiteEvidence) -> Levels:
        """Return the levels that these people call for if everyone counts in full."""
        thresholds = np.array([self._automatic(site, target) for target in TARGETS])
        floors = tuple(max(site.loosest(target), _NO_FLOOR) for target in TARGETS)
        return Levels(tuple((thresholds - self._baselines).tolist()), floors)

    def before_newcomers(self, trials: SiteTrials, standings: Sequence[Standing]) -> Iterator[Levels]:
        """Yield the levels that the site called for before each newcomer, as far as they still bind.

        `standings` has that of each person tried, in the order in which they came, with the accepted first.
        One more at the end stands for any people who came later and were not tried.
        """
        for earlier, newcomer in enumerate(standings):
            if newcomer is Standing.UNVOUCHED:
                yield from self._in_full(trials, range(earlier))
            elif newcomer is Standing.VOUCHED:
                yield from self._as_far_as_their_rate_needs(trials, range(earlier))
        if Standing.UNVOUCHED in standings:
            # Or people who slipped in early could hide how alike the later ones are.
            trusted = [index for index in range(trials.people) if standings[index] is not Standing.UNVOUCHED]
            yield from self._in_full(trials, trusted)

    def _in_full(self, trials: SiteTrials, people: Sequence[int]) -> Iterator[Levels]:
        """Yield the levels of these people alone. Too few have the prior's, or none if there is no prior."""
        try:
            yield self.as_one_group(trials.among(people))
        except TooFewPeopleError:
            if self._method.uses_prior:
                yield Levels(shifts=(0.0,) * len(TARGETS), floors=(_NO_FLOOR,) * len(TARGETS))

    def _as_far_as_their_rate_needs(self, trials: SiteTrials, people: Sequence[int]) -> Iterator[Levels]:
        """Yield the levels of these people alone, less any margin that their own trials can do without.

        Few people keep close to the prior for want of evidence, which is no reason to stay there.
        """
        try:
            site = trials.among(people)
        except TooFewPeopleError:
            return
        in_full = self.as_one_group(site)
        needed = [site.threshold_reached_by(min(max(target, site.lowest_far), 1)) for target in TARGETS]
        shifts = np.minimum(in_full.shifts, needed - self._baselines)
        yield Levels(tuple(shifts.tolist()), in_full.floors)

    def _automatic(self, site: SiteEvidence, target_far: float) -> float:
        """Return the automatic threshold, even for a target that is too low to be offered."""
        method, headset = self._method, self._headset
        lowest_far = method.prior(headset).lowest_far if method.uses_prior else 0
        if target_far < lowest_far:
            return max(site.estimate(target_far), baseline(method, headset, self._schedule, lowest_far))
        return automatic_threshold(method, headset, self._schedule, target_far, site)


def _interpolated(values: Sequence[float], target_far: float) -> float:
    log_targets = [math.log(target) for target in TARGETS]
    return float(np.interp(math.log(target_far), log_targets, values))
