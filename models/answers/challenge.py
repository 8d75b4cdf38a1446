"""Which picture to show next, and the one guess that the answers amount to. It never knows the secret.

The whole deck comes first, in a random order. While the answers are unclear, short rounds show the most
doubtful pictures again. Each round holds as many seeming answers as a random handful of the deck would,
so that whoever sees only the cues can hardly tell answered pictures from the rest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from random import Random

import numpy as np

from models.answers.reader import AnswerReader
from models.windows import Array, SignalSpec

MOST_ROUNDS = 6
_REPEATED_SHARE = 1 / 4  # of the deck, in one round
LEAD_SECONDS = 0.5
LATE_SECONDS = 1.2  # after a round's last picture has gone
_SPOILED_SECONDS = 3.3  # of windows, by one answer
# A guess needs the weakest answer and the strongest of the rest on their own sides of zero by a margin, and a
# gap between them. A picture read once each way is shown again, and only at last is it judged by its rank.
_AT_FIRST, _AFTER_REPEATS, _AT_LAST = (0.0, 0.65), (0.3, 0.65), (-0.5, 0.3)
_LEAST_USUAL = 0.35  # the evidence of a middling answer
_MOST_MISSING, _MOST_EXTRA = 2, 4


@dataclass(frozen=True)
class Cue:
    picture: str
    number: int  # from 1 to `count`, within the round
    count: int
    round: int
    seconds: float


class Challenge:
    """Push `rows_due` samples or more, then call `next_cue`, until that returns None."""

    def __init__(
        self, spec: SignalSpec, deck: Sequence[str], secret_size: int, pace: float, chance: Random
    ) -> None:
        self.reader = AnswerReader(spec)
        self.answered: frozenset[str] = frozenset()  # as of the last round's end
        self.is_clear = False  # only then is `answered` a guess
        self._deck, self._secret_size, self._pace, self._chance = deck, secret_size, pace, chance
        self._rate_hz = spec.rate_hz
        self._rows, self._due_seconds = 0, LEAD_SECONDS
        self._shown: list[int] = []
        self._shown_at: list[float] = []
        self._round, self._expected_answers = 0, secret_size
        self._waiting = self._cues(list(range(len(deck))))

    def ensure_quiet(self, seconds: float) -> None:
        """Delay the first cue until so much EEG is sure to be clear of answers, wherever they fall."""
        left = len(self._deck) * self._pace - self._secret_size * _SPOILED_SECONDS
        self._due_seconds += max(0.0, seconds - max(0.0, left))

    @property
    def seconds(self) -> float:
        return self._rows / self._rate_hz

    @property
    def rows_due(self) -> int:
        return max(0, math.ceil(self._due_seconds * self._rate_hz) - self._rows)

    @property
    def repeats(self) -> int:
        return max(0, len(self._shown) - len(self._deck))

    def push(self, samples: Array, poor_signal: Array, gaps: Array) -> None:
        self.reader.push(samples, poor_signal, gaps)
        self._rows += len(samples)

    def next_cue(self) -> Cue | None:
        """The cue is placed at the latest sample, so show it at once."""
        self._waiting = self._waiting or self._next_round()
        if not self._waiting:
            return None
        cue = self._waiting.pop(0)
        self._shown.append(self._deck.index(cue.picture))
        self._shown_at.append(self.seconds)
        self._due_seconds = self.seconds + self._pace + (0 if self._waiting else LATE_SECONDS)
        return cue

    def likely_guess(self) -> frozenset[str]:
        """Near the end of a round, what `answered` will probably be."""
        return frozenset(compress(self._deck, self._totals() > 0))

    def _totals(self) -> Array:
        evidence = self.reader.evidence(np.array(self._shown_at), self._pace, self._expected_answers)
        return np.bincount(self._shown, evidence)

    def _next_round(self) -> list[Cue]:
        size, deck_size, totals = self._secret_size, len(self._deck), self._totals()
        self.answered = frozenset(compress(self._deck, totals > 0))
        # Ties fall in the order of showing, which is random, and not in the deck's.
        ranked = sorted(self._shown[:deck_size], key=lambda picture: -totals[picture])
        usual, weakest, runner_up = (totals[ranked[rank]] for rank in (size // 2, size - 1, size))
        if usual < _LEAST_USUAL or not -_MOST_MISSING <= len(self.answered) - size <= _MOST_EXTRA:
            return []  # nobody is answering, or not as they were taught
        is_last = self._round == MOST_ROUNDS
        margin, gap = _AT_LAST if is_last else _AFTER_REPEATS if self.repeats else _AT_FIRST
        self.is_clear = bool(weakest > margin and runner_up < -margin and weakest - runner_up >= gap)
        if self.is_clear:
            self.answered = frozenset(self._deck[picture] for picture in ranked[:size])
        if self.is_clear or is_last:
            return []
        count = math.ceil(deck_size * _REPEATED_SHARE)
        first = size - sum(rank < size for rank in self._chance.sample(range(deck_size), count))
        doubtful = ranked[first : first + count]
        self._expected_answers += int((totals[doubtful] > 0).sum())
        return self._cues(doubtful)

    def _cues(self, pictures: list[int]) -> list[Cue]:
        self._round += 1
        self._chance.shuffle(pictures)
        return [
            Cue(self._deck[picture], number, len(pictures), self._round, self._pace)
            for number, picture in enumerate(pictures, 1)
        ]
