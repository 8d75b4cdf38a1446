"""From a target false accept rate to a threshold, using the prior's people and the site's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods.base import Method, Visits
from models.methods.population import Population
from models.population.prior import RATES
from models.sequential import Schedule
from models.windows import Array


@dataclass(frozen=True)
class Rates:
    far: float
    frr: float | None


@dataclass(frozen=True, eq=False)
class SiteEvidence:
    people: int
    scores: Array

    @property
    def trials(self) -> int:
        return len(self.scores)

    def far(self, threshold: float) -> float:
        return float(np.mean(self.scores >= threshold))

    def threshold(self, target_far: float) -> float:
        _require_support(target_far, 3 / self.trials)
        return float(np.quantile(self.scores, 1 - target_far))


def _require_support(target_far: float, lowest: float) -> None:
    if target_far < lowest:
        raise UnsupportedTargetError(f"The data cannot support {target_far:g}; the lowest is {lowest:.2g}.")


def shipped_threshold(
    method: Method[Any], headset: str, schedule: Schedule, target_far: float
) -> float | None:
    if not isinstance(method, Population):
        return None
    _require_support(target_far, RATES[0])
    return float(np.interp(target_far, RATES, method.prior(headset).impostor))


def shipped_rates(method: Method[Any], headset: str, schedule: Schedule, threshold: float) -> Rates | None:
    if not isinstance(method, Population):
        return None
    prior = method.prior(headset)
    far = np.interp(-threshold, -prior.impostor, RATES)
    return Rates(float(far), float(np.interp(threshold, prior.genuine, RATES)))


def site_evidence(method: Method[Any], people: Sequence[Visits], schedule: Schedule) -> SiteEvidence:
    needed = method.others_needed + 2
    if len(people) < needed:
        raise TooFewPeopleError(f"Calibration needs {needed} enrolled people; enrol more.")
    scores = []
    folds = next(k for k in range(2, len(people) + 1) if len(people) + len(people) // -k >= needed - 1)
    for fold in range(folds):
        known = [visits for index, visits in enumerate(people) if index % folds != fold]
        templates = [method.enrol(visits, known[:i] + known[i + 1 :]) for i, visits in enumerate(known)]
        for visits in people[fold::folds]:
            for start in range(0, len(visits[0]), 40):
                rest = visits[0][start:]
                if rest.usable.any():
                    looks = [method.score_all(templates, rest.first(seconds)) for seconds in schedule.looks]
                    scores.append(np.max(looks, axis=0))
    return SiteEvidence(len(people), np.concatenate(scores))


def automatic_threshold(
    method: Method[Any], headset: str, schedule: Schedule, target_far: float, site: SiteEvidence | None
) -> float:
    shipped = shipped_threshold(method, headset, schedule, target_far)
    if site is None:
        if shipped is None:
            raise TooFewPeopleError(f"{method.name} has no threshold yet; enrol more people or set one.")
        return shipped
    local = float(np.quantile(site.scores, 1 - target_far))
    return local if shipped is None else max(local, shipped)
