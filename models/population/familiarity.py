"""Whether a capture is EEG as the prior knows it, or shows one of the faults that the prior has learned."""

import numpy as np

from models.engine import FREQUENCIES_HZ, band_means
from models.errors import PoorSignalError
from models.population.faults import ALPHA_TONE, CAUSES, NOISE
from models.population.space import Space
from models.windows import Array, Windows

_FAULTS_AT_ONCE = 3
# Any sound capture is about this like one of the hundreds of faults. The penalty grows from there.
_LIKE_BY_CHANCE, _LIKE_IN_EARNEST = 0.23, 0.35
# Scores climb ever faster with the cosine, so beyond this the penalty does too.
_EXPLAINED_MOSTLY, _STEEPER = 0.3, 3
_ALPHA_TONE_LIKENESS = 0.96
_SUGGESTIVE = 0.7  # of the likeness that refuses a capture; enough to name a cause
_UNKNOWN_CAUSE = "it is far from any that is known. Reseat the headset, and check the source's filters"
# The log spectrum of noise keeps closer than this to a straight line. A forehead's gives 0.17 or more.
_NOISE_ROUGHNESS = 0.12
_NOISE_EDGES_HZ = (2, 4, 6, 8, 10, 12, 15, 18, 21, 25, 30, 35, 40, 46)


def evened_length(space: Space, points: Array) -> Array:
    evened = points if space.faults is None else points @ space.faults.evening
    return np.asarray(np.linalg.norm(evened, axis=-1, keepdims=True) + 1e-9)


def fault_likeness(space: Space, points: Array) -> Array:
    """The cosine with each known fault, along the last axis."""
    if space.faults is None:
        return np.zeros((*points.shape[:-1], 1))
    evened = (points / evened_length(space, points)).astype(np.float32) @ space.faults.evening
    return np.asarray(evened @ space.faults.directions.T)


class Suspicion:
    """How much of these probes' likeness to a person may come from a fault of the stream that both share."""

    def __init__(self, space: Space, probes: Array) -> None:
        self._weight = space.recipe.fault_weight
        # The part of each probe that the best fitting fault explains, then the next part of what is left.
        self._parts: list[Array] = []
        self._likeness: Array = np.zeros(len(probes))
        if self._weight and (faults := space.faults):
            left = (probes / evened_length(space, probes)).astype(np.float32) @ faults.evening
            for _ in range(_FAULTS_AT_ONCE):
                along = left @ faults.directions.T
                if not self._parts:  # nothing is taken off yet, so this is `fault_likeness`
                    self._likeness = along.max(axis=1)
                part = along.max(axis=1, keepdims=True) * faults.directions[along.argmax(axis=1)]
                self._parts.append(part @ faults.evening.T)
                left -= part

    def penalty(self, centres: Array, evened_lengths: Array, likeness: Array) -> Array:
        """In points of score, a row per centre. `likeness` is each centre's to its nearest fault."""
        explained = sum((centres @ part.T).clip(0) for part in self._parts) / evened_lengths
        beyond_most = (explained - _EXPLAINED_MOSTLY).clip(0)
        share = np.interp((likeness + self._likeness) / 2, (_LIKE_BY_CHANCE, _LIKE_IN_EARNEST), (0, 1))
        return np.asarray(self._weight * share * (explained + _STEEPER * beyond_most))


def require_familiar(space: Space, capture: Windows, located: Array) -> None:
    """`located` has a point for each epoch of the capture."""
    if cause := _fault_of(space, capture, located[:, :-1].mean(axis=0)):
        raise PoorSignalError(f"The signal is unlike a headset's own EEG: {cause}.")


def _fault_of(space: Space, capture: Windows, point: Array) -> str | None:
    recipe = space.recipe
    is_far_out = np.linalg.norm(point) > recipe.far_out
    if faults := space.faults:
        limits = np.where(faults.causes == ALPHA_TONE, _ALPHA_TONE_LIKENESS, recipe.faulty_likeness)
        share = fault_likeness(space, point) / limits
        if share.max() > (_SUGGESTIVE if is_far_out else 1):
            return CAUSES[int(faults.causes[share.argmax()])]
    # Several electrodes give noise away by sharing nothing. One has only its spectrum.
    if len(capture.spec.channels) == 1 and _roughness(capture) < _NOISE_ROUGHNESS:
        return CAUSES[NOISE]
    return _UNKNOWN_CAUSE if is_far_out else None


def _roughness(capture: Windows) -> float:
    level = band_means(np.log(capture.power[capture.usable, 0] + 1e-12).mean(axis=0), _NOISE_EDGES_HZ)
    hz = band_means(np.log(FREQUENCIES_HZ), _NOISE_EDGES_HZ)
    return float(np.std(level - np.polyval(np.polyfit(hz, level, 1), hz)))
