"""What a score means, going by the people of a prior."""

import math
from dataclasses import dataclass

import numpy as np

from models.population.curves import RATES, curve_for
from models.population.prior import Prior
from models.sequential import Schedule

# A threshold is out of reach if it passes this share of the rightful wearers whom the usual one passes.
_USUAL_FAR, _HARDLY_ANY = 0.01, 0.3
# About this share of newcomers may be taken for one of the people enrolled.
_MISTAKEN_SHARE = 0.03
# Beyond the prior's table, the score rises by this much as the rate falls by a factor of e.
_TAIL_SLOPE = 0.6


@dataclass(frozen=True)
class Rates:
    far: float
    frr: float


def threshold_of(prior: Prior, schedule: Schedule, far: float) -> float:
    return float(np.interp(np.log(far), np.log(RATES), curve_for(prior.impostor, schedule.looks)))


def rates_of(prior: Prior, schedule: Schedule, threshold: float) -> Rates:
    far, accepted = (
        float(np.exp(np.interp(-threshold, -curve_for(table, schedule.looks), np.log(RATES))))
        for table in (prior.impostor, prior.genuine)
    )
    return Rates(max(far, prior.lowest_far), 1 - accepted)


def is_out_of_reach(prior: Prior, schedule: Schedule, threshold: float) -> bool:
    usual = rates_of(prior, schedule, threshold_of(prior, schedule, _USUAL_FAR))
    return 1 - rates_of(prior, schedule, threshold).frr <= _HARDLY_ANY * (1 - usual.frr)


def same_person_score(prior: Prior, schedule: Schedule, others: int) -> float:
    """The score at which a newcomer is probably one of so many others."""
    rate = min(_MISTAKEN_SHARE / others, _USUAL_FAR)
    return threshold_of(prior, schedule, rate) + _TAIL_SLOPE * max(math.log(RATES[0] / rate), 0)
