"""How the best score of an attempt is distributed, for any shortest and longest look."""

from collections.abc import Sequence

import numpy as np

from models.windows import Array

LOOKS_S = np.array([2, 5, 10, 20, 30, 60])
_TAIL = np.geomspace(0.001, 0.5, 28).round(5)
RATES = np.concatenate([_TAIL, 1 - _TAIL[-2::-1]])


def lowest_supported(trials: int) -> float:
    """The rule of three: so many trials without an error bear out this rate with 95% confidence."""
    return min(3 / trials, 1.0)


def tabulate(scores: Array) -> Array:
    """From a row per trial and a column per look, the score that each of `RATES` of attempts reach.

    The table is indexed by first look, last look and rate.
    """
    table = np.empty((len(LOOKS_S), len(LOOKS_S), len(RATES)), np.float32)
    for first in range(len(LOOKS_S)):
        best = np.maximum.accumulate(scores[:, first:], axis=1)
        table[first, first:] = table[first:, first] = np.quantile(best, 1 - RATES, axis=0).T
    return table


def curve_for(table: Array, looks: Sequence[float]) -> Array:
    """The score reached at each of `RATES`, by attempts with these looks."""
    curve = _weights(min(looks[0], LOOKS_S[-1])) @ np.tensordot(_weights(looks[-1]), table, (0, 1))
    return np.minimum.accumulate(curve)


def _weights(seconds: float) -> Array:
    """Linear in the noise left after so long, which also carries the table beyond its longest look."""
    noise, known = max(seconds, LOOKS_S[0]) ** -0.5, LOOKS_S**-0.5
    after = int(np.searchsorted(LOOKS_S, seconds).clip(1, len(LOOKS_S) - 1))
    share = (noise - known[after - 1]) / (known[after] - known[after - 1])
    weights = np.zeros(len(LOOKS_S))
    weights[after - 1 : after + 1] = 1 - share, share
    return weights
