"""Chooses which picture to show next, and the one guess that the answers amount to.

The whole deck comes first, in a random order. Until one set is likely enough, further rounds show
pictures again. The secret is never known here, so nothing that the wearer sees can depend on it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from models.answers.belief import Belief, SetEvidence, believe
from models.answers.cues import Cue, CuedSignal
from models.answers.reader import AnswerReader
from models.answers.repeats import choose_repeats

# The share of the deck in each round of repeats. The first two are short, since they settle most doubts.
_REPEATED_SHARES = (3 / 8, 5 / 16, 1 / 2, 1, 1)
LAST_ROUND = 1 + len(_REPEATED_SHARES)

SURE = 0.85  # a set that is so likely is the guess
_SURE_AT_LAST = 0.3  # the same after the last round, when a guess can only help its owner
_HOPELESS = 0.05  # the challenge ends if it is no likelier than this that the right number is being answered


@dataclass(frozen=True)
class Ruling:
    """What follows a round: a guess, an end without one, or another round."""

    guess: frozenset[int] | None  # as places in the deck
    is_over: bool


def belief_so_far(
    reader: AnswerReader,
    shown: Sequence[int],
    shown_at: Sequence[float],
    *,
    deck_size: int,
    secret_size: int,
    pace: float,
) -> Belief:
    """Return what the reader's signal says of these cues, given as places in the deck and as times."""
    likelihoods = reader.weigh(np.array(shown_at), longest_lag=pace)
    return believe(SetEvidence(likelihoods, shown, deck_size), secret_size)


def rule_on(belief: Belief, *, is_last_round: bool) -> Ruling:
    """Say what follows a round. A live challenge and a recorded one both end by this rule."""
    if belief.best_set_chance >= (_SURE_AT_LAST if is_last_round else SURE):
        return Ruling(belief.best_set, is_over=True)
    return Ruling(None, is_over=is_last_round or belief.right_number_chance <= _HOPELESS)


class Rounds:
    """The rounds of one picture challenge. Call `next_cue` whenever a cue is due, until it returns None."""

    def __init__(
        self, signal: CuedSignal, deck: Sequence[str], secret_size: int, pace: float, chance: Random
    ) -> None:
        self.guess: frozenset[str] | None = None  # stays None unless the answers become clear
        self.shown: list[int] = []  # each cue's place in the deck
        self.shown_at: list[float] = []
        self._signal = signal
        self._deck = deck
        self._secret_size = secret_size
        self._pace = pace
        self._chance = chance
        self._round = 0
        self._last_round = LAST_ROUND
        self._waiting = self._begin_round(self._shuffled_deck())

    @property
    def repeats(self) -> int:
        """How many cues have followed the deck."""
        return max(0, len(self.shown) - len(self._deck))

    def next_cue(self) -> Cue | None:
        """Return the next cue, or None at the end. It is placed at the latest sample, so show it at once."""
        if not self._waiting:
            self._waiting = self._next_round()
        if not self._waiting:
            return None
        cue = self._waiting.pop(0)
        self.shown.append(self._deck.index(cue.picture))
        self.shown_at.append(self._signal.seconds)
        return cue

    def repeat_the_deck(self) -> None:
        """Add a last round of every picture after the end, and guess afresh. Only a practice does this."""
        self.guess, self._last_round = None, self._round + 1
        self._waiting = self._begin_round(self._shuffled_deck())

    def likeliest_set(self) -> frozenset[str]:
        """Return the pictures that are likeliest so far, however unsure that is."""
        return self._named(self._belief().best_set)

    def _belief(self) -> Belief:
        return belief_so_far(
            self._signal.reader,
            self.shown,
            self.shown_at,
            deck_size=len(self._deck),
            secret_size=self._secret_size,
            pace=self._pace,
        )

    def _next_round(self) -> list[Cue]:
        """Judge the answers so far, and return another round's cues, or none if the challenge is over."""
        belief = self._belief()
        ruling = rule_on(belief, is_last_round=self._round == self._last_round)
        if ruling.guess is not None:
            self.guess = self._named(ruling.guess)
        if ruling.is_over:
            return []
        count = math.ceil(len(self._deck) * _REPEATED_SHARES[self._round - 1])
        return self._begin_round(choose_repeats(belief.own_chances, self.shown, count, self._chance))

    def _begin_round(self, pictures: list[int]) -> list[Cue]:
        self._round += 1
        return [
            Cue(self._deck[picture], number, len(pictures), self._round, self._pace)
            for number, picture in enumerate(pictures, 1)
        ]

    def _shuffled_deck(self) -> list[int]:
        return self._chance.sample(range(len(self._deck)), len(self._deck))

    def _named(self, pictures: frozenset[int]) -> frozenset[str]:
        return frozenset(self._deck[picture] for picture in pictures)
