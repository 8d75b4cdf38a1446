"""Chooses which picture to show next, and the one guess that the answers amount to.

The whole deck comes first, in a random order. While the answers are unclear, short rounds show the most
doubtful pictures again. Each round holds as many seeming answers as a random handful of the deck would,
so that whoever sees only the cues can hardly tell answered pictures from the rest. The secret is never known
here, so nothing that the wearer sees can depend on it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from random import Random

import numpy as np

from models.answers.cues import Cue, CuedSignal
from models.windows import Array

MOST_ROUNDS = 6
_REPEATED_SHARE = 1 / 4  # of the deck, in one round
# Nobody is answering as they were taught if a middling answer has less evidence than this,
_LEAST_USUAL_EVIDENCE = 0.35
# or if the pictures that seem answered are this many more short of a secret, or beyond one.
_MOST_MISSING, _MOST_EXTRA = 2, 4


@dataclass(frozen=True)
class _Clarity:
    """What a guess needs of its weakest answer, and of the strongest picture that it leaves out."""

    margin: float  # by which each must lie on its own side of zero
    gap: float  # between the two

    def is_met(self, weakest: float, runner_up: float) -> bool:
        return bool(weakest > self.margin and runner_up < -self.margin and weakest - runner_up >= self.gap)


_AFTER_THE_DECK = _Clarity(margin=0.0, gap=0.65)
# A picture that was read once each way is shown again, and only at last is it judged by its rank.
_AFTER_REPEATS = _Clarity(margin=0.3, gap=0.65)
_AT_LAST = _Clarity(margin=-0.5, gap=0.3)


class Rounds:
    """The rounds of one picture challenge. Call `next_cue` whenever a cue is due, until it returns None."""

    def __init__(
        self, signal: CuedSignal, deck: Sequence[str], secret_size: int, pace: float, chance: Random
    ) -> None:
        self.answered: frozenset[str] = frozenset()  # as of the last round's end
        self.is_clear = False  # only then is `answered` a guess
        self._signal = signal
        self._deck = deck
        self._secret_size = secret_size
        self._pace = pace
        self._chance = chance
        self._shown: list[int] = []  # each cue's place in the deck
        self._shown_at: list[float] = []
        self._round = 0
        self._expected_answers = secret_size
        self._waiting = self._begin_round(list(range(len(deck))))

    @property
    def repeats(self) -> int:
        """How many cues have followed the deck."""
        return max(0, len(self._shown) - len(self._deck))

    def next_cue(self) -> Cue | None:
        """Return the next cue, or None at the end. It is placed at the latest sample, so show it at once."""
        if not self._waiting:
            self._waiting = self._next_round()
        if not self._waiting:
            return None
        cue = self._waiting.pop(0)
        self._shown.append(self._deck.index(cue.picture))
        self._shown_at.append(self._signal.seconds)
        return cue

    def seeming_answers(self) -> frozenset[str]:
        """Return the pictures that seem answered so far. The whole deck must have been shown."""
        return frozenset(compress(self._deck, self._evidence_by_picture() > 0))

    def _evidence_by_picture(self) -> Array:
        """Return each picture's evidence, summed over its showings. Above zero, it seems answered."""
        by_cue = self._signal.reader.evidence(np.array(self._shown_at), self._pace, self._expected_answers)
        return np.bincount(self._shown, by_cue)

    def _next_round(self) -> list[Cue]:
        """Judge the answers so far, and return another round's cues, or none if the challenge is over."""
        size = self._secret_size
        evidence = self._evidence_by_picture()
        self.answered = frozenset(compress(self._deck, evidence > 0))
        # Ties fall in the order of showing, which is random, and not in the deck's.
        ranked = sorted(self._shown[: len(self._deck)], key=lambda picture: -evidence[picture])

        usual = evidence[ranked[size // 2]]
        surplus = len(self.answered) - size
        if usual < _LEAST_USUAL_EVIDENCE or not -_MOST_MISSING <= surplus <= _MOST_EXTRA:
            return []
        if self._clarity_needed().is_met(evidence[ranked[size - 1]], evidence[ranked[size]]):
            self.is_clear = True
            self.answered = frozenset(self._deck[picture] for picture in ranked[:size])
            return []
        if self._round == MOST_ROUNDS:
            return []

        doubtful = self._most_doubtful(ranked)
        self._expected_answers += int((evidence[doubtful] > 0).sum())
        return self._begin_round(doubtful)

    def _clarity_needed(self) -> _Clarity:
        if self._round == MOST_ROUNDS:
            return _AT_LAST
        return _AFTER_REPEATS if self.repeats else _AFTER_THE_DECK

    def _most_doubtful(self, ranked: list[int]) -> list[int]:
        """Return the pictures that rank around the line between the guess and the rest.

        As many come from above the line as a random handful of the deck would hold.
        """
        count = math.ceil(len(self._deck) * _REPEATED_SHARE)
        handful = self._chance.sample(range(len(self._deck)), count)
        from_above = sum(rank < self._secret_size for rank in handful)
        first = self._secret_size - from_above
        return ranked[first : first + count]

    def _begin_round(self, pictures: list[int]) -> list[Cue]:
        self._round += 1
        self._chance.shuffle(pictures)
        return [
            Cue(self._deck[picture], number, len(pictures), self._round, self._pace)
            for number, picture in enumerate(pictures, 1)
        ]
