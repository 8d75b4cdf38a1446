"""What the cues alone tell someone who follows a person's sign-ins, as their chance of guessing the set.

The onlooker sees each round's pictures in order, and so also the repeats and the length. They see no gesture.
They have studied other sign-ins, whose secrets they knew, and learned there what tells the true set apart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from sklearn.linear_model import LogisticRegression

from authd.pictures import DECK
from models.windows import Array

SIGN_INS_FOLLOWED = 20
_SECRET_SIZE = 5
_FALSE_SETS_STUDIED = 30  # for each sign-in
_DRAWN_FROM = 4000  # sign-ins, so that no picture is favoured by the luck of a few
# Each possible secret is a row of ones and zeros. The first row has the first five pictures.
_SETS = np.array(
    [np.isin(range(len(DECK)), own) for own in combinations(range(len(DECK)), _SECRET_SIZE)], float
)


@dataclass(frozen=True)
class SignIn:
    rounds: Sequence[Sequence[str]]  # the deck, and then each round of repeats
    secret: frozenset[str]


def chance_of_guessing(
    sign_ins: Sequence[SignIn], chance: np.random.Generator, guesses: int = 100_000
) -> float:
    """Study every second sign-in, and return how often the best guess from 20 of the others is right."""
    weights = _study(sign_ins[::2], chance)
    followed = list(sign_ins[1::2])
    followed *= math.ceil(
        min(guesses, _DRAWN_FROM) / len(followed)
    )  # each time with its pictures renamed afresh
    scores = np.array([_clues(_renamed(each, chance), _SETS) @ weights for each in followed], np.float32)
    right = 0.0
    for _ in range(guesses):
        total = scores[chance.integers(len(scores), size=SIGN_INS_FOLLOWED)].sum(axis=0)
        if total[0] == total.max():
            right += 1 / np.count_nonzero(total == total[0])
    return right / guesses


def _study(sign_ins: Sequence[SignIn], chance: np.random.Generator) -> Array:
    """Return the weight of each clue, from a logistic regression of the true sets against random ones."""
    clues, is_true = [], []
    for sign_in in sign_ins:
        rows = [0, *chance.integers(len(_SETS), size=_FALSE_SETS_STUDIED)]
        clues.append(_clues(_renamed(sign_in, chance), _SETS[rows]))
        is_true += [True] + [False] * _FALSE_SETS_STUDIED
    return np.asarray(LogisticRegression(C=0.1, max_iter=1000).fit(np.vstack(clues), is_true).coef_[0])


def _renamed(sign_in: SignIn, chance: np.random.Generator) -> list[list[int]]:
    """Number the pictures at random with the secret first, so that all sign-ins seem to be one person's."""
    own, others = sorted(sign_in.secret), sorted(set(DECK) - sign_in.secret)
    order = [*chance.permutation(own), *chance.permutation(others)]
    return [[order.index(picture) for picture in pictures] for pictures in sign_in.rounds]


def _clues(rounds: list[list[int]], sets: Array) -> Array:
    """Describe how each candidate set sits in one sign-in's cues. The result has a row for each set."""
    deck, repeats = rounds[0], rounds[1:]
    times_repeated = np.bincount([picture for each in repeats for picture in each], minlength=len(DECK))
    # Each clue is about one or more groups of pictures, such as those that came twice, or the last round.
    clues = [[np.flatnonzero(times_repeated.clip(0, 4) == times).tolist()] for times in range(5)]
    clues += [repeats[:1], repeats[1:-1], repeats[-1:]]
    clues += [[each[-1:] for each in rounds[:-1]], [deck[:1]] if repeats else []]
    nothing = np.zeros((len(sets), 2))
    return np.hstack([sum((_oddness(group, sets) for group in groups), nothing) for groups in clues])


def _oddness(group: list[int], sets: Array) -> Array:
    """Return two columns, which are 0 on average: each set's surplus in the group, and the surplus squared.

    The second matters because counts that are more even than chance would make them give a set away too.
    """
    share, size, deck_size = _SECRET_SIZE / len(DECK), len(group), len(DECK)
    surplus = sets[:, group].sum(axis=1) - share * size
    variance = size * share * (1 - share) * (deck_size - size) / (deck_size - 1)
    return np.column_stack([surplus, surplus**2 - variance])
