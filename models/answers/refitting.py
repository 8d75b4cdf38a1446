"""Adjusts the shipped answer model to a site's people, as far as their recordings bear out.

`fitting` has a thousand decks with every gesture, and a study may have twenty with one. So this starts from
the shipped figures, and takes a small step in one only where the decks clearly call for it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.answers.belief import NONE_PRIOR, SetEvidence, masses_of
from models.answers.fitting import LEAST_CHANCE, Example, fitted_figures, scaled
from models.answers.gestures import Sign
from models.answers.likelihood import weigh_cues
from models.answers.model import LIMITS, AnswerModel
from models.answers.rounds import SURE
from models.windows import Array

FEWEST_PEOPLE_TO_COMPARE = 4  # it is also the number of folds

_STEP = 1.4
_MOST_STEPS = 3  # for each figure, so that none moves by more than about 2.8 times
_LEAST_GAIN = 2  # of a step, in the logarithm of the probability of all the true sets
_LEAST_STANDARD_ERRORS = 2  # of that gain
# A sign's figures stay unless it explains so many decks. Else a study in which everyone blinked would teach
# the model to disbelieve a clench.
_FEWEST_DECKS_OF_A_SIGN = 3
_BETTER_THAN_A_GUESS = 0.001  # as the probability of the true set. A guess at 5 of 16 has about 0.0002


@dataclass(frozen=True)
class Performance:
    """How well a model reads some decks."""

    read_at_once: int  # the decks whose true set is so likely that a kiosk would need no repeats
    loss: float  # the mean of minus the logarithm of the true set's probability


@dataclass(frozen=True)
class Comparison:
    """The shipped model against a refitted one, with each deck read by a fit that had not seen its person."""

    shipped: Performance
    refitted: Performance

    @property
    def is_better(self) -> bool:
        return (
            self.refitted.loss < self.shipped.loss and self.refitted.read_at_once >= self.shipped.read_at_once
        )


def refit(
    shipped: AnswerModel, examples: Sequence[Example], people: Sequence[str]
) -> tuple[AnswerModel, Comparison | None]:
    """Return the adjusted model, and how the adjusting fares on people left out, if there are enough.

    `people` says whose each example is. If adjusting does not help people who were left out, the shipped
    figures are returned.
    """
    names, whose = np.unique(people, return_inverse=True)
    decks = _Decks(examples, whose)
    everyone = np.ones(len(examples), bool)
    if len(names) < FEWEST_PEOPLE_TO_COMPARE:
        return _adjusted(shipped, decks, everyone), None

    unseen_chances = np.empty(len(examples))
    for fold in range(FEWEST_PEOPLE_TO_COMPARE):
        is_left_out = whose % FEWEST_PEOPLE_TO_COMPARE == fold
        model = _adjusted(shipped, decks, ~is_left_out)
        unseen_chances[is_left_out] = decks.chances(model)[is_left_out]
    comparison = Comparison(_performance(decks.chances(shipped)), _performance(unseen_chances))
    return _adjusted(shipped, decks, everyone) if comparison.is_better else shipped, comparison


class _Decks:
    """Weighs the examples under many models. A sign is weighed again only if one of its figures differs."""

    def __init__(self, examples: Sequence[Example], whose: Array) -> None:
        self.whose = whose
        self._examples = examples
        self._masses: dict[object, Array] = {}

    def chances(self, model: AnswerModel) -> Array:
        """Return the probability that the model gives to each deck's true set."""
        return np.asarray(sum(self.chances_by_sign(model).values()))

    def chances_by_sign(self, model: AnswerModel) -> dict[Sign, Array]:
        """Return the part of those probabilities that is owed to each sign."""
        masses = {sign: self._masses_of(model, sign) for sign in model.signs}
        total = NONE_PRIOR + sum(for_any for _, for_any in masses.values())
        return {sign: for_true / total for sign, (for_true, _) in masses.items()}

    def _masses_of(self, model: AnswerModel, sign: Sign) -> Array:
        key = (sign, model.signs[sign], model.steady_seconds, model.unsteady_share, model.spoiled)
        if key not in self._masses:
            self._masses[key] = np.transpose([_masses(model, sign, each) for each in self._examples])
        return self._masses[key]


def _masses(model: AnswerModel, sign: Sign, deck: Example) -> tuple[float, float]:
    if sign not in deck.sightings:
        return 0, 0
    likelihoods = weigh_cues(model, deck.frames, {sign: deck.sightings[sign]}, deck.cues, deck.pace)
    return masses_of(SetEvidence(likelihoods, range(len(deck.cues)), len(deck.cues)), deck.own)


def _adjusted(model: AnswerModel, decks: _Decks, is_used: Array) -> AnswerModel:
    """Try each figure a step larger and smaller, in turn, and keep the steps that the used decks support."""
    figures = fitted_figures(_signs_in_use(model, decks, is_used))
    for _ in range(_MOST_STEPS):
        for sign, name in figures:
            for factor in (_STEP, 1 / _STEP):
                tried = scaled(model, sign, name, factor)
                least, most = LIMITS[name]
                if not least <= getattr(tried.signs[sign] if sign else tried, name) <= most:
                    continue
                gains = _losses(decks.chances(model)) - _losses(decks.chances(tried))
                if _is_supported(gains[is_used], decks.whose[is_used]):
                    model = tried
                    break
    return model


def _signs_in_use(model: AnswerModel, decks: _Decks, is_used: Array) -> list[Sign]:
    """Return the signs that best explain enough of the used decks. A deck with no answers seen has none."""
    by_sign = decks.chances_by_sign(model)
    is_answered = is_used & (decks.chances(model) >= _BETTER_THAN_A_GUESS)
    best = np.argmax(list(by_sign.values()), axis=0)[is_answered]
    return [sign for place, sign in enumerate(by_sign) if (best == place).sum() >= _FEWEST_DECKS_OF_A_SIGN]


def _is_supported(gains: Array, whose: Array) -> bool:
    """Say whether the decks' gains are large, more than chance, and not all owed to one of several people."""
    total = gains.sum()
    by_person = np.bincount(whose, gains)
    is_shared = len(set(whose)) == 1 or total > by_person.max()
    standard_error = math.sqrt((gains**2).sum())
    return bool(total >= max(_LEAST_GAIN, _LEAST_STANDARD_ERRORS * standard_error) and is_shared)


def _losses(chances: Array) -> Array:
    return np.asarray(-np.log((LEAST_CHANCE + chances).clip(max=1)))


def _performance(chances: Array) -> Performance:
    return Performance(int((chances >= SURE).sum()), float(_losses(chances).mean()))
