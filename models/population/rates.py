"""Converts between thresholds and error rates, going by the tables that a prior measured on its people."""

import math
from dataclasses import dataclass

import numpy as np

from models.population.curves import RATES, curve_for
from models.population.prior import Prior
from models.sequential import Schedule
from models.windows import Array

_USUAL_FAR = 0.01
# A threshold is out of reach if it passes at most this share of the rightful wearers whom a usual one passes.
_OUT_OF_REACH_SHARE = 0.3
# About this share of newcomers may be mistaken for one of the people enrolled.
_MISTAKEN_SHARE = 0.03
# Beyond the prior's table, the score rises by this much as the rate falls by a factor of e.
_TAIL_SLOPE = 0.6


@dataclass(frozen=True)
class Rates:
    """The false accept rate and the false reject rate of whole attempts, each from 0 to 1."""

    far: float
    frr: float


def threshold_of(prior: Prior, schedule: Schedule, far: float) -> float:
    """Return the threshold that this share of the prior's impostors reach at some look of the schedule.

    A rate beyond either end of the prior's table gets the threshold at that end.
    """
    return float(np.interp(np.log(far), np.log(RATES), curve_for(prior.impostor, schedule.looks)))


def rates_of(prior: Prior, schedule: Schedule, threshold: float) -> Rates:
    """Return the error rates that this threshold gives among the prior's people.

    The false accept rate is never given as lower than the prior's trials bear out.
    """
    impostors_accepted = _share_reaching(prior.impostor, schedule, threshold)
    rightful_accepted = _share_reaching(prior.genuine, schedule, threshold)
    return Rates(far=max(impostors_accepted, prior.lowest_far), frr=1 - rightful_accepted)


def _share_reaching(table: Array, schedule: Schedule, threshold: float) -> float:
    # The curve falls and `np.interp` needs a rising one, so the scores are negated.
    return float(np.exp(np.interp(-threshold, -curve_for(table, schedule.looks), np.log(RATES))))


def is_out_of_reach(prior: Prior, schedule: Schedule, threshold: float) -> bool:
    """Say whether a threshold is so strict that it shuts out most of the people whom a usual one lets in."""
    usual_threshold = threshold_of(prior, schedule, _USUAL_FAR)
    usually_accepted = 1 - rates_of(prior, schedule, usual_threshold).frr
    accepted = 1 - rates_of(prior, schedule, threshold).frr
    return accepted <= _OUT_OF_REACH_SHARE * usually_accepted


def same_person_score(prior: Prior, schedule: Schedule, others: int) -> float:
    """Return the score at which a newcomer is probably one of so many people who are already enrolled.

    It rises with their number, because each of them is another chance of a mistake.
    """
    rate = min(_MISTAKEN_SHARE / others, _USUAL_FAR)
    beyond_table = max(math.log(RATES[0] / rate), 0)
    return threshold_of(prior, schedule, rate) + _TAIL_SLOPE * beyond_table
