"""Fits the answer model's figures, so that the pictures that were really answered are as likely as can be."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from models.answers.belief import SetEvidence, chance_of
from models.answers.frames import Frames
from models.answers.gestures import Sightings, Sign
from models.answers.likelihood import weigh_cues
from models.answers.model import AnswerModel, SignModel
from models.windows import Array

# Round figures that assume little. The fit starts from them every time, so that it can be repeated.
_START_SIGN = SignModel(deliberate_strength=2, credit=4, tolerance=0.7)
# People blink by accident as strongly as on purpose, so a blink's credit is 1, and is not fitted.
_BLINKS = ("blink", "inverted_blink")
_START_BLINK = replace(_START_SIGN, credit=1)
_START_TIMING: dict[str, Any] = {"steady_seconds": 0.1, "unsteady_share": 0.4, "spoiled": 0.1}
_STEPS = (2, 1.4, 1.4, 1.2)  # each figure in turn is tried so many times larger and smaller
_LEAST_GAIN = 0.001  # in the loss. A change that gains less would only fit the examples' own noise.
LEAST_CHANCE = 1e-4  # so that one unreadable example cannot outweigh the rest


@dataclass(frozen=True)
class Example:
    """One showing of a whole deck to a wearer whose pictures are known."""

    frames: Frames
    sightings: dict[Sign, Sightings]
    cues: Array  # in seconds from the first sample
    own: Sequence[int]  # which of the cues were the wearer's own
    pace: float


def loss(model: AnswerModel, examples: Sequence[Example]) -> float:
    """Return the mean of minus the logarithm of the probability that the model gives to the true set."""
    total = 0.0
    for each in examples:
        likelihoods = weigh_cues(model, each.frames, each.sightings, each.cues, each.pace)
        evidence = SetEvidence(likelihoods, range(len(each.cues)), len(each.cues))
        total -= math.log(LEAST_CHANCE + chance_of(evidence, each.own))
    return total / len(examples)


def fit_model(signs: Iterable[Sign], losses: Callable[[list[AnswerModel]], Iterable[float]]) -> AnswerModel:
    """Return the model with the least loss, by changing one figure at a time.

    `losses` gives the `loss` of several models, so that the caller can share them among processes.
    """
    start = {sign: _START_BLINK if sign in _BLINKS else _START_SIGN for sign in signs}
    model = AnswerModel(start, **_START_TIMING)
    (least,) = losses([model])
    for step in _STEPS:
        for sign, name in fitted_figures(start):
            tried = [scaled(model, sign, name, factor) for factor in (step, 1 / step)]
            for candidate, its_loss in zip(tried, losses(tried), strict=True):
                if its_loss < least - _LEAST_GAIN:
                    model, least = candidate, its_loss
    return model


def fitted_figures(signs: Iterable[Sign]) -> list[tuple[Sign | None, str]]:
    """Return the sign and the name of each figure that is fitted. The model's own figures have no sign."""
    of_signs: list[tuple[Sign | None, str]] = [
        (sign, name)
        for sign in signs
        for name in vars(_START_SIGN)
        if not (sign in _BLINKS and name == "credit")
    ]
    return [*of_signs, *((None, name) for name in _START_TIMING)]


def scaled(model: AnswerModel, sign: Sign | None, name: str, factor: float) -> AnswerModel:
    """Return a copy in which one figure of a sign, or of the model itself, is scaled and then rounded."""
    owner = model.signs[sign] if sign else model
    figures: dict[str, Any] = vars(owner) | {name: float(f"{getattr(owner, name) * factor:.2g}")}
    if sign:
        return replace(model, signs=model.signs | {sign: SignModel(**figures)})
    return AnswerModel(**figures)
