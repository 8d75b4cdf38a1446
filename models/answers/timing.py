"""When answers come: the lags that a wearer may have, and how well each sighting's time fits each cue.

A lag runs from a cue to the start of its answer, so it includes the delays of the page and the link.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.answers.model import AnswerModel
from models.windows import Array

_SOONEST_SECONDS = 0.08  # a gesture sooner after a cue is no answer to it
# A usual lag lies between this and the pace. Outside, it grows less likely over the next two figures.
_LEAST_LAG_SECONDS = 0.3
_FADE_BELOW_SECONDS, _FADE_ABOVE_SECONDS = 0.04, 0.1
_LEAST_SPREAD = 0.04  # as a share of the lag: nobody keeps time better
_STEADINESS_PRIORS = (0.35, 0.35, 0.2, 0.1)  # of a steady, a middling, an unsteady and an erratic wearer
_ERRATIC = 1.6  # times the spread of an unsteady wearer
_TAIL = 8  # degrees of freedom of Student's t, which allows for the odd answer that is well out of time


@dataclass(frozen=True)
class Timings:
    """The ways of keeping time that are considered. Each array has one figure for each.

    Attributes:
        lags: The usual lag in seconds.
        spreads: The standard deviation of the logarithm of the lag.
        priors: How likely each is beforehand. They sum to 1.
    """

    lags: Array
    spreads: Array
    priors: Array

    def densities(self, cues: Array, times: Array) -> Array:
        """Return the chance per second that an answer to each cue begins at each time.

        The shape is (timings, cues, times). A time counts only for the cue that it fits best, since one
        gesture cannot answer two.
        """
        delays = (times - cues[:, None]).clip(_SOONEST_SECONDS / 2)
        spreads = self.spreads[:, None, None]
        deviations = (np.log(delays) - np.log(self.lags)[:, None, None]) / spreads
        densities = _student_t(deviations) / (spreads * delays) * (delays > _SOONEST_SECONDS)
        return np.asarray(densities * (densities == densities.max(axis=1, keepdims=True)))

    def likely_moments(self, cues: Array) -> Array:
        """Return five equally likely times for each cue's answer, with the shape (timings, cues, 5)."""
        delays = self.lags[:, None] * np.exp(self.spreads[:, None] * [-1.3, -0.5, 0, 0.5, 1.3])
        return np.asarray(cues[:, None] + delays[:, None, :])


def possible_timings(model: AnswerModel, longest_lag: float) -> Timings:
    """Return lags up to a little over `longest_lag`, for each kind of wearer from steady to erratic."""
    lags, spreads, priors = [], [], []
    for kind, kind_prior in enumerate(_STEADINESS_PRIORS):
        lag, weights = _LEAST_LAG_SECONDS - 3 * _FADE_BELOW_SECONDS, []
        while lag < longest_lag + 5 * _FADE_ABOVE_SECONDS:
            spread = _spreads(model, lag)[kind]
            too_soon = (_LEAST_LAG_SECONDS - lag) / _FADE_BELOW_SECONDS
            too_late = (lag - longest_lag) / _FADE_ABOVE_SECONDS
            lags.append(lag)
            spreads.append(spread)
            weights.append(spread * math.exp(-max(0, too_soon, too_late)))
            lag *= math.exp(spread)
        priors += [kind_prior * weight / sum(weights) for weight in weights]
    return Timings(np.array(lags), np.array(spreads), np.array(priors))


def _spreads(model: AnswerModel, lag: float) -> tuple[float, ...]:
    """Return the spread at this lag of each kind of wearer, in the order of `_STEADINESS_PRIORS`."""
    steady, unsteady = math.hypot(model.steady_seconds / lag, _LEAST_SPREAD), model.unsteady_share
    return steady, math.sqrt(steady * unsteady), unsteady, _ERRATIC * unsteady


def _student_t(deviations: Array) -> Array:
    """Return the density of Student's t. SciPy's own is too slow for so many values."""
    scale = math.gamma((_TAIL + 1) / 2) / math.gamma(_TAIL / 2) / math.sqrt(_TAIL * math.pi)
    return np.asarray(scale * (1 + deviations**2 / _TAIL) ** (-(_TAIL + 1) / 2))
