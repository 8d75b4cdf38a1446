"""Judges each cue by itself, where no secret says how many were answered. No sign-in uses this.

The evidence is that of a challenge, with `closings` added. In place of the sets of pictures, each cue is
taken to be answered with one chance, the *share*, which is unknown. It may also be that none is answered.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import expit, logsumexp, softmax

from models.answers.closings import find_closings
from models.answers.eyes import SLOPE_SECONDS, has_ears
from models.answers.gestures import Sightings, Sign
from models.answers.likelihood import Likelihoods, weigh_cues
from models.answers.losses import unmeasured
from models.answers.model import AnswerModel
from models.answers.reader import AnswerReader
from models.answers.timing import Timings
from models.windows import Array

_SHARES = np.array([0.03, 0.1, 0.3, 0.6, 0.9])[:, None, None]  # equally likely
_NONE_ODDS = 0.01  # beforehand, that someone who is given cues answers none of them
_MORE_OFTEN_INVERTED = 10  # times, on the amplifiers of other experiments than on a kiosk's headset
# Few people take longer than this to answer. Without that knowledge, a long pause after each cue would offer
# some lag at which natural blinks pass for answers.
_PROMPT_SECONDS = 0.8
_LATENESS_POWER = 4  # a lag twice as long as that is 16 times less likely
_MOST_OVERDUE_SECONDS = 1.2  # after the longest usual lag, as at the end of a round
_LEAST_CHANCE = 0.2  # of an answer. It is under a half because targets are usually the fewer
_EVEN = 0.501  # lost signal says neither yes nor no, and gives a half
_BLINKS = ("blink", "inverted_blink")
_SOONEST_SECONDS = 0.15  # nobody reacts faster
_AFTERMATH_SECONDS = 0.6  # for so long after a gesture, its rebound may pass for a weaker one
_AFTERMATH_STRENGTH = 0.5  # at most, as a share of the gesture's


def find_answers(reader: AnswerReader, cues: Array, *, longest_lag: float) -> tuple[Array, Array]:
    """Return the seconds from each cue to the start of its answer, and whether each could be measured.

    The seconds are NaN if a cue seems to have had no answer, or could not be measured. The arguments are as
    for `AnswerReader.weigh`.
    """
    lags, heard = _lags(reader, cues, longest_lag)
    is_lost = unmeasured(reader.frames, heard, cues, lags[np.isfinite(lags)])
    return np.where(is_lost, np.nan, lags), ~is_lost


def _lags(reader: AnswerReader, cues: Array, longest_lag: float) -> tuple[Array, Array]:
    """Return each cue's lag or NaN, and for each frame whether it could have shown this wearer's gesture.

    A cue seems answered if its own signal speaks for that, and an answer is not unlikely given all the rest.
    """
    closings = find_closings(reader.frames, reader.channels)
    habits, weighed = _habits(reader, closings, cues, longest_lag)
    if not weighed:
        return np.full(len(cues), np.nan), closings["blink"].heard

    # The axes are shares, habits and cues. Logarithms keep the product over the cues in range.
    either_way = 1 - _SHARES + _SHARES * habits.ratios
    lateness = _LATENESS_POWER * np.log(np.maximum(1, habits.lags / _PROMPT_SECONDS))
    evidence = np.log(habits.weights / len(_SHARES)) - lateness + np.log(either_way).sum(axis=-1)
    is_answering = expit(logsumexp(evidence) - math.log(_NONE_ODDS))
    weights = softmax(evidence)
    chances = is_answering * (weights[..., None] * _SHARES * habits.ratios / either_way).sum(axis=(0, 1))

    habit_weights = weights.sum(axis=0)
    by_own_signal = habit_weights @ (habits.ratios / (1 + habits.ratios))
    lags = np.full(len(cues), np.nan)
    for place in np.flatnonzero((chances > _LEAST_CHANCE) & (by_own_signal > _EVEN)):
        habit = int(np.argmax(habit_weights * habits.ratios[:, place]))
        timing = Timings(habits.lags[[habit]], habits.spreads[[habit]], np.ones(1))
        sign, sightings = weighed[habit]
        start = _start(sightings, timing, cues[place], _rivals(reader, sign, sightings), closings.values())
        lags[place] = start - cues[place]
    lags[lags > longest_lag + _MOST_OVERDUE_SECONDS] = np.nan
    _, likeliest = weighed[np.argmax(habit_weights)]
    return lags, (likeliest if np.isfinite(lags).any() else closings["blink"]).heard


def _habits(
    reader: AnswerReader, closings: dict[Sign, Sightings], cues: Array, longest_lag: float
) -> tuple[Likelihoods, list[tuple[Sign, Sightings]]]:
    """Return the evidence under every habit, and for each habit the sign and the sightings that it weighs."""
    parts, weighed = [], []
    for sign, sightings in (*reader.sightings().items(), *closings.items()):
        model = _model_for(reader, sign, sightings)
        part = weigh_cues(model, reader.frames, {sign: sightings}, cues, longest_lag)
        if sign == "inverted_blink":
            part = replace(part, weights=part.weights * _MORE_OFTEN_INVERTED)
        parts.append(part)
        weighed += [(sign, sightings)] * len(part.weights)
    return Likelihoods.join(parts), weighed


def _model_for(reader: AnswerReader, sign: Sign, sightings: Sightings) -> AnswerModel:
    """Return the reader's model, with the credit that this sign's sightings deserve in a recorded run."""
    signs = reader.model.signs
    credit = signs[sign].credit
    if sign == "mixed" and not has_ears(reader.channels):
        # Ordinary blinks are among these. With more credit than their own, and no secret to limit the number
        # of answers, someone who blinks often would seem to answer every cue.
        credit = min(credit, signs["blink"].credit)
    # `weigh_cues` counts strays by all the time, so a long loss would make them seem rare. A sighting's worth
    # is in proportion to both that time and the credit, so this counts them by the time that was heard.
    credit *= float(sightings.heard.mean())
    return replace(reader.model, signs={sign: replace(signs[sign], credit=credit)})


def _start(
    sightings: Sightings,
    timing: Timings,
    cue: float,
    rivals: Iterable[Sightings],
    closings: Iterable[Sightings],
) -> float:
    """Return when the answer to a cue began. That is the sighting that is best by its time and its strength.

    Where few cues show the usual lag, that may be the rebound of a far stronger one among the `rivals`, which
    then counts. A blink's fall may show better than its rise, so a closing just before counts as its start.
    """
    on_time = timing.densities(np.array([cue]), sightings.times).ravel()
    best = np.argmax(on_time * sightings.strengths**2)
    time, strength = sightings.times[best], sightings.strengths[best]

    since = max(cue + _SOONEST_SECONDS, time - _AFTERMATH_SECONDS)
    causes = [
        (rival_strength, rival_time)
        for each in rivals
        for rival_time, rival_strength in zip(each.times, each.strengths, strict=True)
        if since < rival_time < time and strength < _AFTERMATH_STRENGTH * rival_strength
    ]
    if causes:
        _, time = max(causes)

    starts, earliest = [time], max(cue, time - SLOPE_SECONDS)
    for each in closings:
        starts += list(each.times[(each.times > earliest) & (each.strengths >= 1)])
    return float(min(starts))


def _rivals(reader: AnswerReader, sign: Sign, sightings: Sightings) -> list[Sightings]:
    """Return the sightings whose strengths compare with these. A blink rebounds in both directions."""
    if sign not in _BLINKS:
        return [sightings]
    return [sightings, *(peaks for other, peaks in reader.sightings().items() if other in _BLINKS)]
