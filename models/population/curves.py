"""Tables of the score that a given share of attempts reach, for any first and last look.

An attempt is scored several times as its signal grows. Each scoring is a look, and the best one decides, so
the same threshold passes more attempts when there are more looks.
"""

from collections.abc import Sequence

import numpy as np

from models.metrics import RULE_OF_THREE
from models.windows import Array

# The looks of a table, in usable seconds.
LOOKS_S = np.array([2, 5, 10, 20, 30, 60])
# The shares of attempts in a table. They rise from 0.001 to 0.999, and lie closest together at both ends.
_RATES_UP_TO_HALF = np.geomspace(0.001, 0.5, 28).round(5)
RATES = np.concatenate([_RATES_UP_TO_HALF, 1 - np.flip(_RATES_UP_TO_HALF[:-1])])


def lowest_supported(trials: int) -> float:
    """Return the lowest error rate that so many trials without an error bear out, with 95% confidence."""
    return min(RULE_OF_THREE / trials, 1.0)


def tabulate(scores: Array) -> Array:
    """Build a table from trial attempts, given as scores of shape (trials, `LOOKS_S`).

    Entry [first, last, rate] is the score that this share of the attempts reach at their best look from
    `first` to `last`. The table is symmetric in the two looks, so that `curve_for` can interpolate anywhere.
    """
    table = np.empty((len(LOOKS_S), len(LOOKS_S), len(RATES)), np.float32)
    for first in range(len(LOOKS_S)):
        best_so_far = np.maximum.accumulate(scores[:, first:], axis=1)
        curves = np.quantile(best_so_far, 1 - RATES, axis=0).T
        table[first, first:] = curves
        table[first:, first] = curves
    return table


def curve_for(table: Array, looks: Sequence[float]) -> Array:
    """Return the score that each of `RATES` of attempts reach, if they have these looks (in seconds).

    Only the first and the last look matter. The curve never rises as the rate does.
    """
    first_weights = _interpolation_weights(min(looks[0], LOOKS_S[-1]))
    last_weights = _interpolation_weights(looks[-1])
    curve = first_weights @ np.tensordot(last_weights, table, (0, 1))
    return np.minimum.accumulate(curve)


def _interpolation_weights(seconds: float) -> Array:
    """Return a weight for each of `LOOKS_S`, such that their weighted sum stands for a look of this length.

    The interpolation is linear in the noise that is left after averaging so long, which goes as one over the
    square root of the time. That also extends the table beyond its longest look.
    """
    noise, table_noise = max(seconds, LOOKS_S[0]) ** -0.5, LOOKS_S**-0.5
    after = int(np.searchsorted(LOOKS_S, seconds).clip(1, len(LOOKS_S) - 1))
    before = after - 1
    share = (noise - table_noise[before]) / (table_noise[after] - table_noise[before])
    weights = np.zeros(len(LOOKS_S))
    weights[before] = 1 - share
    weights[after] = share
    return weights
