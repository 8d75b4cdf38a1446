"""From a target false accept rate to a threshold, using the prior's people and the site's own.

Every rate is that of a whole attempt: the share of impostors whose best look reaches the threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods.base import Method, Visits
from models.methods.population import Population
from models.population.curves import RATES, curve_for
from models.sequential import Schedule
from models.site import SiteEvidence as SiteEvidence
from models.site import rounded_up, try_each_other


@dataclass(frozen=True)
class Rates:
    far: float
    frr: float | None


def shipped_threshold(
    method: Method[Any], headset: str, schedule: Schedule, target_far: float
) -> float | None:
    """None for a method without a prior."""
    if not isinstance(method, Population):
        return None
    prior = method.prior(headset)
    if target_far < prior.lowest_far:
        raise UnsupportedTargetError(
            f"The {headset} prior cannot support a false accept rate of {target_far:g}; the lowest is "
            f"{rounded_up(prior.lowest_far):g}. Choose that, or calibrate on many people of your own."
        )
    return float(np.interp(np.log(target_far), np.log(RATES), curve_for(prior.impostor, schedule.looks)))


def shipped_rates(method: Method[Any], headset: str, schedule: Schedule, threshold: float) -> Rates | None:
    """What to expect of a threshold. The false rejects are mostly those within one wearing."""
    if not isinstance(method, Population):
        return None
    prior = method.prior(headset)
    far, accepted = (
        float(np.exp(np.interp(-threshold, -curve_for(table, schedule.looks), np.log(RATES))))
        for table in (prior.impostor, prior.genuine)
    )
    return Rates(max(far, prior.lowest_far), 1 - accepted)


def site_evidence(method: Method[Any], people: Sequence[Visits], schedule: Schedule) -> SiteEvidence:
    needed = method.others_needed + 2
    if len(people) < needed:
        raise TooFewPeopleError(
            f"Calibration needs {needed} enrolled people, and there are {len(people)}; enrol more."
        )
    if isinstance(method, Population):
        strictest = curve_for(method.prior(people[0][0].spec.headset).impostor, schedule.looks)[0]
        return try_each_other(method, people, schedule, len(people)).without_duplicates(strictest)
    # The other methods are slow to train or to score, so they get the fewest folds that leave enough people.
    folds = next(k for k in range(2, len(people) + 1) if len(people) + len(people) // -k >= needed - 1)
    return try_each_other(method, people, schedule, folds)


def automatic_threshold(
    method: Method[Any], headset: str, schedule: Schedule, target_far: float, site: SiteEvidence | None
) -> float:
    """The stricter of the shipped threshold and the site's."""
    if isinstance(method, Population) and site and site.lowest_far <= target_far:
        # The site may bear out a target that the prior cannot.
        shipped_far = max(target_far, method.prior(headset).lowest_far)
    else:
        shipped_far = target_far
    shipped = shipped_threshold(method, headset, schedule, shipped_far)
    if site is None:
        if shipped is None:
            raise TooFewPeopleError(f"{method.name} has no threshold yet; enrol more people or set one.")
        return shipped
    local = site.estimate(target_far)
    return local if shipped is None else max(local, shipped)
