"""Whether a capture is EEG as the prior knows it, or shows one of the faults that the prior has learned."""

import numpy as np

from models.engine import FREQUENCIES_HZ
from models.errors import PoorSignalError
from models.population.faults import CAUSES, TONE
from models.population.features import LINE_LOWEST_HZ
from models.population.space import Space
from models.windows import Array, Windows

_FAULTS_AT_ONCE = 3
# Among hundreds of faults, some explain this much of the cosine between any two captures.
_EXPLAINED_BY_CHANCE = 0.05
_USUAL_REACH, _PER_LOG_REACH = 0.7, 2
# Cosines between a capture and a fault: the first refuses it, and the second is enough to name a cause.
_UNMISTAKABLE, _SUGGESTIVE = 0.65, 0.45
# Between the quartiles of a frequency's power. EEG gives about 5.
_STEADY_RATIO, _TONE_WINDOWS = 1.25, 18
_UNKNOWN_CAUSE = "it is far from any that is known. Reseat the headset, and check the source's filters"


def evened_length(space: Space, points: Array) -> Array:
    evened = points if space.faults is None else points @ space.faults.evening
    return np.asarray(np.linalg.norm(evened, axis=-1, keepdims=True) + 1e-9)


class Suspicion:
    """How much of these probes' likeness to a person may come from a fault of the stream that both share."""

    def __init__(self, space: Space, probes: Array) -> None:
        self._weight, self._probes = space.recipe.fault_weight, probes
        # The part of each probe that the best fitting fault explains, then the next part of what is left.
        self._parts: list[Array] = []
        if faults := space.faults:
            left = (probes / evened_length(space, probes)).astype(np.float32) @ faults.evening
            for _ in range(_FAULTS_AT_ONCE):
                along = left @ faults.directions.T
                part = along.max(axis=1, keepdims=True) * faults.directions[along.argmax(axis=1)]
                self._parts.append(part @ faults.evening.T)
                left -= part

    def charge(self, centres: Array, evened_lengths: Array) -> Array:
        """In points of score, a row per centre. Centres are 1 long."""
        known = sum((centres @ part.T).clip(0) for part in self._parts) / evened_lengths
        # A fault that the prior has not learned still carries both further out than people go.
        unknown = _PER_LOG_REACH * np.log((centres @ self._probes.T / _USUAL_REACH).clip(1))
        return np.asarray(self._weight * ((known - _EXPLAINED_BY_CHANCE).clip(0) + unknown))


def require_familiar(space: Space, capture: Windows, located: Array) -> None:
    """`located` has a point for each stretch of the capture."""
    if _has_slow_tone(capture):
        _refuse(CAUSES[TONE])
    point, likeness, cause = located[:, :-1].mean(axis=0), 0.0, _UNKNOWN_CAUSE
    if faults := space.faults:
        along = faults.directions @ (point @ faults.evening) / evened_length(space, point)
        likeness = along.max()
        if likeness > _SUGGESTIVE:
            cause = CAUSES[faults.causes[along.argmax()]]
    if likeness > _UNMISTAKABLE or np.linalg.norm(point) > space.recipe.far_out:
        _refuse(cause)


def _refuse(cause: str) -> None:
    raise PoorSignalError(f"The signal is unlike a headset's own EEG: {cause}.")


def _has_slow_tone(capture: Windows) -> bool:
    """No rhythm of the brain keeps its strength as a machine's does. Faster tones are taken out instead."""
    power = capture.power[capture.usable][..., FREQUENCIES_HZ < LINE_LOWEST_HZ]
    if len(power) < _TONE_WINDOWS:
        return False
    lower, upper = np.quantile(power, (0.25, 0.75), axis=0)
    return bool((upper < _STEADY_RATIO * lower).any())
