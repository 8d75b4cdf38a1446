"""Recognises the faults of a stream that a prior has learned, since they can make strangers look alike.

`require_familiar` refuses a capture that plainly shows a fault, or that is unlike any EEG that the prior
knows. For milder cases, `Suspicion` lowers the score by as much of the likeness as a fault could explain.
"""

import numpy as np

from models.engine import FREQUENCIES_HZ, band_means
from models.errors import PoorSignalError
from models.population.faults import ALPHA_TONE, CAUSES, NOISE
from models.population.space import Space
from models.windows import Array, Windows

# A probe is explained by a mixture of up to so many faults.
_FAULTS_AT_ONCE = 3
# Any sound capture has about the first of these cosines with one of the hundreds of faults. The penalty grows
# from nothing there to its full weight at the second.
_LIKENESS_BY_CHANCE = 0.23
_LIKENESS_IN_EARNEST = 0.35
# Scores climb ever faster as two points' cosine does. So where faults explain more of that cosine than this,
# the penalty climbs faster too, by this extra slope.
_MUCH_EXPLAINED = 0.3
_EXTRA_SLOPE = 3

# One electrode can hardly tell a tone in the alpha band from the wearer's own rhythm, so that fault refuses a
# capture only at this cosine.
_ALPHA_TONE_LIKENESS = 0.96
# A far-out capture is refused in any case. A fault is named as its cause from this share of the usual limit.
_SUGGESTIVE_SHARE = 0.7
_UNKNOWN_CAUSE = "it is far from any that is known. Reseat the headset, and check the source's filters"
# The `_roughness` of noise is below this. That of a forehead's EEG is 0.17 or more.
_NOISE_ROUGHNESS = 0.12
_ROUGHNESS_EDGES_HZ = (2, 4, 6, 8, 10, 12, 15, 18, 21, 25, 30, 35, 40, 46)


def evened_length(space: Space, points: Array) -> Array:
    """Return the length of each point after `FaultMap.evening`, keeping a last axis of size 1.

    Here and below, points have only their coordinates, without the blandness.
    """
    evened = points if space.faults is None else points @ space.faults.evening
    return np.asarray(np.linalg.norm(evened, axis=-1, keepdims=True) + 1e-9)


def fault_likeness(space: Space, points: Array) -> Array:
    """Return the cosine between each point and each known fault, with the faults along the last axis.

    A space that knows no faults gives a single 0 for each point.
    """
    if space.faults is None:
        return np.zeros((*points.shape[:-1], 1))
    evened = (points / evened_length(space, points)).astype(np.float32) @ space.faults.evening
    return np.asarray(evened @ space.faults.directions.T)


class Suspicion:
    """Works out how much of some probes' likeness to a person may come from a fault that both share.

    Each probe is taken apart once, and can then be held against any number of templates. Its first part is
    what the best fitting fault explains, its second what the best fault explains of the rest, and so on.

    Args:
        space: The space of the probes.
        probes: Points, of shape (probes, axes).
    """

    def __init__(self, space: Space, probes: Array) -> None:
        self._weight = space.recipe.fault_weight
        self._faulty_parts: list[Array] = []
        self._probe_likeness: Array = np.zeros(len(probes))
        faults = space.faults
        if not self._weight or faults is None:
            return
        unexplained = (probes / evened_length(space, probes)).astype(np.float32) @ faults.evening
        for step in range(_FAULTS_AT_ONCE):
            along_faults = unexplained @ faults.directions.T
            if step == 0:  # nothing has been taken off yet, so these are the `fault_likeness`
                self._probe_likeness = along_faults.max(axis=1)
            best_directions = faults.directions[along_faults.argmax(axis=1)]
            part = along_faults.max(axis=1, keepdims=True) * best_directions
            # Kept in this form, a part can be multiplied with centres that have not been evened.
            self._faulty_parts.append(part @ faults.evening.T)
            unexplained -= part

    def penalty(self, centres: Array, evened_lengths: Array, likeness: Array) -> Array:
        """Return the points of score to take off, of shape (templates, probes).

        Args:
            centres: The templates' centres, of shape (templates, axes).
            evened_lengths: Each centre's `evened_length`, of shape (templates, 1).
            likeness: Each centre's cosine with its nearest fault, of shape (templates, 1).
        """
        explained = sum((centres @ part.T).clip(0) for part in self._faulty_parts) / evened_lengths
        beyond_much = (explained - _MUCH_EXPLAINED).clip(0)
        mean_likeness = (likeness + self._probe_likeness) / 2
        share = np.interp(mean_likeness, (_LIKENESS_BY_CHANCE, _LIKENESS_IN_EARNEST), (0, 1))
        return np.asarray(self._weight * share * (explained + _EXTRA_SLOPE * beyond_much))


def require_familiar(space: Space, capture: Windows, located: Array) -> None:
    """Raise `PoorSignalError`, naming the likely cause, if a capture is unlike the EEG that the prior knows.

    `located` is the `Space.locate` of the capture's epochs.
    """
    cause = _cause_of_refusal(space, capture, located[:, :-1].mean(axis=0))
    if cause:
        raise PoorSignalError(f"The signal is unlike a headset's own EEG: {cause}.")


def _cause_of_refusal(space: Space, capture: Windows, point: Array) -> str | None:
    """Say what seems to be wrong with a capture whose mean point this is, or None if nothing does."""
    recipe, faults = space.recipe, space.faults
    is_far_out = np.linalg.norm(point) > recipe.far_out
    if faults is not None:
        limits = np.where(faults.causes == ALPHA_TONE, _ALPHA_TONE_LIKENESS, recipe.faulty_likeness)
        share_of_limit = fault_likeness(space, point) / limits
        if share_of_limit.max() > (_SUGGESTIVE_SHARE if is_far_out else 1):
            return CAUSES[int(faults.causes[share_of_limit.argmax()])]
    # Noise on several electrodes shows because they share nothing. On one, only its spectrum can show it.
    if len(capture.spec.channels) == 1 and _roughness(capture) < _NOISE_ROUGHNESS:
        return CAUSES[NOISE]
    return _UNKNOWN_CAUSE if is_far_out else None


def _roughness(capture: Windows) -> float:
    """Return how far the first electrode's spectrum strays from a straight line, on logarithmic axes."""
    by_bin = np.log(capture.power[capture.usable, 0] + 1e-12).mean(axis=0)
    log_power = band_means(by_bin, _ROUGHNESS_EDGES_HZ)
    log_hz = band_means(np.log(FREQUENCIES_HZ), _ROUGHNESS_EDGES_HZ)
    line = np.polyval(np.polyfit(log_hz, log_power, 1), log_hz)
    return float(np.std(log_power - line))
