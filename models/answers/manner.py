"""Describes how someone answered a practice, in which their pictures are known. No sign-in uses this.

Knowing the pictures makes it possible to tell a late answer from an answer to the next cue. Four accounts of
the signal compete: the wearer answered their own pictures in time, or answered them late, or answered other
pictures, or did not answer at all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.answers.belief import SetEvidence, believe
from models.answers.likelihood import Likelihoods
from models.answers.naming import GestureSeen, name_gesture
from models.answers.reader import AnswerReader
from models.windows import Array

LONGEST_LAG_SECONDS = 6  # that is looked for at a faster pace than this

# Answers count as seen only if they explain the signal so many times better than strays do.
_ENOUGH_EVIDENCE = 50
_NO_EVIDENCE = 0.1
_OWN_PRIOR, _LATE_PRIOR, _OTHERS_PRIOR = 0.5, 0.25, 0.25


@dataclass(frozen=True)
class Manner:
    """How a wearer answers.

    Attributes:
        gesture: The gesture that they mostly used.
        lag_seconds: The usual time from a cue to the start of its answer.
        longest_lag_seconds: The time within which nearly all of their answers start.
        clarity: From 0 to 1: how surely one usual answer can be told from a stray.
        answered: The places in the deck of the pictures that they answered.
    """

    gesture: GestureSeen
    lag_seconds: float
    longest_lag_seconds: float
    clarity: float
    answered: frozenset[int]


class PracticeReading:
    """The accounts of one practice's signal, each weighed against the one in which nothing was answered.

    Args:
        reader: It has heard the practice.
        cues: When each cue was given, in seconds from the first sample.
        shown: The place in the deck of each cue's picture. Every picture must have been shown.
        own: The places of the wearer's pictures.
        pace: The seconds for which each cue was shown.
    """

    def __init__(
        self, reader: AnswerReader, cues: Array, shown: Sequence[int], own: Sequence[int], pace: float
    ) -> None:
        self._reader, self._cues, self._own = reader, cues, own
        self._pictures = np.array(shown)
        self._is_own = np.isin(shown, own)
        self._in_time = reader.weigh(cues, longest_lag=pace)
        self._sets = SetEvidence(self._in_time, shown, deck_size=len(set(shown)))
        # Late answers fall among later cues, so only the wearer's own cues can be judged.
        self._at_any_lag = reader.weigh(cues[self._is_own], longest_lag=max(pace, LONGEST_LAG_SECONDS))

        by_size = self._sets.by_size
        self._for_own = _OWN_PRIOR * self._sets.for_set(own)
        self._for_late = _LATE_PRIOR * self._at_any_lag.weights @ self._at_any_lag.ratios.prod(axis=1)
        self._for_others = _OTHERS_PRIOR * (by_size[len(own)] + by_size[1:].mean()) / 2
        self._evidence = float(self._for_own + self._for_late + self._for_others)

    @property
    def is_in_doubt(self) -> bool:
        """Whether it would take more cues to tell if the wearer is answering at all."""
        return _NO_EVIDENCE < self._evidence < _ENOUGH_EVIDENCE

    def manner(self) -> Manner | None:
        """Return how the wearer answered, or None if no gesture followed the cues more than strays would."""
        if self._evidence < _ENOUGH_EVIDENCE:
            return None
        if self._for_late > self._for_own + self._for_others:
            cues, pictures = self._cues[self._is_own], self._pictures[self._is_own]
            return _manner(
                self._reader, _habit_given(self._at_any_lag, np.ones(len(cues), bool)), cues, pictures
            )
        answered = list(self._own)
        if self._for_others > self._for_own:
            answered = list(believe(self._sets, len(answered)).best_set)
        habit = _habit_given(self._in_time, np.isin(self._pictures, answered))
        return _manner(self._reader, habit, self._cues, self._pictures)


@dataclass(frozen=True)
class _Habit:
    """The wearer's habit, averaged over all that they may have. `ratios` has each cue's likelihood ratio."""

    lag_seconds: float
    spread: float
    ratios: Array


def _habit_given(likelihoods: Likelihoods, is_answered: Array) -> _Habit:
    """Return the habit that the signal shows, if these are the cues that were answered."""
    weights = likelihoods.weights * likelihoods.ratios[:, is_answered].prod(axis=1)
    weights = weights / weights.sum()
    return _Habit(
        lag_seconds=math.exp(weights @ np.log(likelihoods.lags)),
        spread=float(weights @ likelihoods.spreads),
        ratios=np.exp(weights @ np.log(likelihoods.ratios)),
    )


def _manner(reader: AnswerReader, habit: _Habit, cues: Array, pictures: Array) -> Manner:
    """Describe a habit by the cues that it found answered."""
    by_picture = np.bincount(pictures, np.log(habit.ratios))
    answered = np.flatnonzero(by_picture > 0)
    is_answer = habit.ratios >= min(1, habit.ratios.max())
    usual_ratio = float(np.median(habit.ratios[is_answer]))
    return Manner(
        gesture=name_gesture(reader.frames, reader.channels, cues[is_answer] + habit.lag_seconds),
        lag_seconds=habit.lag_seconds,
        longest_lag_seconds=habit.lag_seconds * math.exp(2 * habit.spread),
        clarity=usual_ratio / (1 + usual_ratio),
        answered=frozenset(answered.tolist()),
    )
