"""Turns the evidence for each cue into a probability for each set of pictures.

Under one habit, the evidence for a set is the product of the likelihood ratios of its pictures' cues. Summing
over the habits lets the signal itself say which habit the wearer has.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.answers.likelihood import Likelihoods
from models.windows import Array

# Beforehand, a wearer most likely answers as many pictures as a secret has. But they may answer none, or any
# other number, and such answers must not be pressed into a guess.
_RIGHT_NUMBER_PRIOR = 0.9
_ONE_OUT_PRIOR = 0.02  # each of one too few and one too many
NONE_PRIOR = 0.05
_OTHER_NUMBERS_PRIOR = 0.01  # between them


@dataclass(frozen=True)
class Belief:
    """What the answers so far say. Pictures are named by their places in the deck.

    Attributes:
        best_set: The likeliest pictures, as many as a secret has.
        best_set_chance: The probability that the wearer is answering exactly those.
        right_number_chance: The probability that they are answering as many pictures as a secret has.
        own_chances: If they are, the probability for each picture that it is one of them.
    """

    best_set: frozenset[int]
    best_set_chance: float
    right_number_chance: float
    own_chances: Array


class SetEvidence:
    """How many times likelier the signal is if a set of pictures is being answered than if none is."""

    def __init__(self, likelihoods: Likelihoods, shown: Sequence[int], deck_size: int) -> None:
        """`shown` has the place in the deck of each cue's picture."""
        self._weights = likelihoods.weights
        self._by_picture = np.ones((deck_size, len(self._weights)))
        np.multiply.at(self._by_picture, list(shown), likelihoods.ratios.T)
        totals = _sums_over_sets(self._by_picture, deck_size) @ self._weights
        totals[0] = 1
        # The mean evidence for the sets of each size, from none up to the whole deck.
        self.by_size: Array = totals / [math.comb(deck_size, size) for size in range(deck_size + 1)]

    def for_set(self, pictures: Sequence[int]) -> float:
        """Return the evidence for exactly these pictures."""
        return float(self._by_picture[list(pictures)].prod(axis=0) @ self._weights)

    def by_picture(self, size: int) -> Array:
        """Return for each picture the summed evidence for all the sets of this size that hold it."""
        all_but_one = self._by_picture[:, None] * (1 - np.eye(len(self._by_picture)))[..., None]
        companions = _sums_over_sets(all_but_one, size - 1)[size - 1]
        return np.asarray((self._by_picture * companions) @ self._weights)


def believe(evidence: SetEvidence, secret_size: int) -> Belief:
    """Apply Bayes' rule to all the sets of every size."""
    by_picture = evidence.by_picture(secret_size).clip(1e-300)
    # A set that is likelier than not is sure to hold the likeliest pictures.
    best_set = np.argsort(-by_picture)[:secret_size].tolist()
    return Belief(
        best_set=frozenset(best_set),
        best_set_chance=chance_of(evidence, best_set),
        right_number_chance=float(
            _RIGHT_NUMBER_PRIOR * evidence.by_size[secret_size] / _total(evidence, secret_size)
        ),
        own_chances=by_picture / by_picture.sum() * secret_size,
    )


def chance_of(evidence: SetEvidence, pictures: Sequence[int]) -> float:
    """Return the probability that exactly these pictures are being answered, if a secret has so many."""
    deck_size, size = len(evidence.by_size) - 1, len(pictures)
    prior = _RIGHT_NUMBER_PRIOR / math.comb(deck_size, size)
    return float(prior * evidence.for_set(pictures) / _total(evidence, size))


def masses_of(evidence: SetEvidence, pictures: Sequence[int]) -> tuple[float, float]:
    """Return the prior times the evidence for exactly these pictures, and the same for any answers at all.

    Each is a sum over the habits, so it can be worked out a sign at a time. `chance_of` is the first, divided
    by the second plus `NONE_PRIOR`.
    """
    total = _total(evidence, len(pictures))
    return chance_of(evidence, pictures) * total, total - NONE_PRIOR


def _total(evidence: SetEvidence, secret_size: int) -> float:
    """Return the evidence for all the sets of every size, each weighted by its prior."""
    deck_size = len(evidence.by_size) - 1
    priors = np.full(deck_size + 1, _OTHER_NUMBERS_PRIOR / deck_size)
    priors[[secret_size - 1, secret_size + 1]] = _ONE_OUT_PRIOR
    priors[0], priors[secret_size] = NONE_PRIOR, _RIGHT_NUMBER_PRIOR
    return float(priors @ evidence.by_size)


def _sums_over_sets(ratios: Array, largest: int) -> Array:
    """For each size up to `largest`, sum the products of every set of that many rows.

    Taking in one row at a time spares listing the sets: each either leaves the row out or takes it.
    """
    sums = np.zeros((largest + 1, *ratios.shape[1:]))
    sums[0] = 1
    for row in ratios:
        sums[1:] += sums[:-1] * row
    return sums
