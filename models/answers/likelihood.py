"""Weighs, for each cue, how much better "answered" explains the signal than "not answered" does.

Nothing is known of the wearer, so the cues are weighed once for each *habit* that they may have.
A habit says:

- which sign their gesture gives;
- which sighting their answers look like, and how closely;
- what share of the sightings that look so are strays, such as natural blinks;
- how long after a cue they answer, and how steadily.

An answer comes at about the lag, and a stray comes at any time. So a sighting is evidence for a cue if it
looks like an answer and is on time. The fewer strays look like it, the stronger that evidence is.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import expit, softmax

from models.answers.frames import Frames
from models.answers.gestures import Sightings, Sign
from models.answers.model import AnswerModel, SignModel
from models.answers.timing import Timings, possible_timings
from models.windows import Array

# These two are assumed, since nobody has been recorded answering a real challenge.
_FORGOTTEN = 0.03  # the share of their own cues that a wearer does not answer
_SIGN_PRIORS: dict[Sign, float] = {
    "blink": 0.6,
    "inverted_blink": 0.03,
    "slow_blink": 0.15,
    "muscle": 0.15,
    "drag": 0.15,
    "mixed": 0.02,
}

# The habits that are tried.
_TOLERANCES = np.array([0.6, 1.0, 1.6])  # times the sign's usual tolerance
_STRAY_SHARES = np.array([0.002, 0.1, 0.5, 0.85])
_MOST_PATTERNS = 16
_USUAL_ANSWERS = 5  # so that the patterns of a usual challenge have a prior of about 1 between them

# Limits on the work. What they leave out is too weak, or too unlikely, to change a reading.
_MOST_SIGHTINGS_PER_CUE = 8
_MOST_HABITS_PER_SIGN = 300


@dataclass(frozen=True)
class Likelihoods:
    """The evidence for each cue, under each habit that is worth keeping. There may be no habit at all.

    Attributes:
        weights: For each habit, its prior, times the cost of its claim that some sightings are no strays.
        ratios: Of shape (habits, cues). How many times likelier the signal is if the picture was their own.
        lags: Each habit's usual lag in seconds.
        spreads: Each habit's standard deviation of the logarithm of the lag.
    """

    weights: Array
    ratios: Array
    lags: Array
    spreads: Array

    def seem_answered(self) -> Array:
        """Say for each cue whether its signal speaks for an answer, given that some number of them had one.

        It does if it makes an answer likelier than the share of answered cues alone would.
        """
        if not len(self.weights):
            return np.zeros(self.ratios.shape[1], bool)
        shares = np.array([0.1, 0.3, 0.6, 0.9])[:, None, None]
        either_way = 1 - shares + shares * self.ratios
        # Logarithms let a run be of any length.
        evidence = np.log(self.weights) + np.log(either_way).sum(axis=-1)
        weights = softmax(evidence)[..., None]
        chances = (weights * shares * self.ratios / either_way).sum(axis=(0, 1))
        return np.asarray(chances > (weights * shares).sum())


def weigh_cues(
    model: AnswerModel, frames: Frames, found: Mapping[Sign, Sightings], cues: Array, longest_lag: float
) -> Likelihoods:
    """Return the evidence for each cue.

    Args:
        model: The fitted figures.
        frames: All the signal so far.
        found: What `find_gestures` found in it.
        cues: When each cue was given, in seconds from the first sample, in rising order.
        longest_lag: The longest usual lag to allow for. In a sign-in that is the pace, since a longer lag
            cannot be told from a short one after the next cue.
    """
    timings = possible_timings(model, longest_lag)
    parts = [
        _weigh_by_sign(
            model, sign, sightings.strongest(_MOST_SIGHTINGS_PER_CUE * len(cues)), frames, timings, cues
        )
        for sign, sightings in found.items()
    ]
    names = [field.name for field in fields(Likelihoods)]
    return Likelihoods(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def _weigh_by_sign(
    model: AnswerModel, sign: Sign, sightings: Sightings, frames: Frames, timings: Timings, cues: Array
) -> Likelihoods:
    """Combine every timing with every look that the answers may have, and keep the likeliest habits."""
    look_weights, worth = _possible_looks(model.signs[sign], model.spoiled, sightings, frames.times[-1])

    # The next three have the shape (timings, cues, looks).
    seen = timings.densities(cues, sightings.times) @ worth.T
    unheard = _share_unheard(timings.likely_moments(cues), sightings.heard, frames)[..., None]
    ratios = _FORGOTTEN + (1 - _FORGOTTEN) * (seen + unheard)

    weights = _SIGN_PRIORS[sign] * np.outer(timings.priors, look_weights)
    # This ranks the habits roughly, as if each cue were as likely as not to be the wearer's own.
    promise = np.log(weights.clip(1e-300)) + np.log1p(ratios).sum(axis=1)
    kept = np.argsort(-promise, axis=None)[:_MOST_HABITS_PER_SIGN]
    timing, look = np.unravel_index(kept, promise.shape) if len(kept) else (kept, kept)
    return Likelihoods(
        weights[timing, look].clip(1e-300),
        ratios[timing, :, look],
        timings.lags[timing],
        timings.spreads[timing],
    )


def _possible_looks(
    sign: SignModel, spoiled: float, sightings: Sightings, seconds: float
) -> tuple[Array, Array]:
    """Return a weight for each look that the answers may have, and each sighting's worth under that look.

    A worth is how many times likelier the sighting is as an answer than as a stray in any one second.
    The worths have the shape (looks, sightings).
    """
    deliberate = expit(4 * np.log(sightings.strengths / sign.deliberate_strength))
    patterns, pattern_priors = _patterns(deliberate)

    # The next three have the shape (patterns, tolerances, sightings).
    distances = np.linalg.norm(sightings.looks[patterns, None] - sightings.looks, axis=-1)[:, None]
    is_alike = 1 / (1 + (distances / (sign.tolerance * _TOLERANCES[:, None])) ** 8)
    is_as_strong = expit(4 * np.log(sightings.strengths / sightings.strengths[patterns, None]) + 1)[:, None]
    may_be_answer = is_alike + (1 - is_alike) * spoiled * is_as_strong

    # The chance that each sighting is an answer, before its time is looked at.
    chances = may_be_answer[:, :, None] * (1 - _STRAY_SHARES[:, None])
    priors = np.broadcast_to(pattern_priors[:, None, None], chances.shape[:-1]).ravel()
    chances = chances.reshape(len(priors), len(deliberate))
    answers = chances.sum(axis=1)

    # Strays and answers are Poisson processes, which between them have the rate that was seen. Both results
    # are that likelihood's ratio to the one in which everything is a stray.
    weights = (
        priors / (len(_TOLERANCES) * len(_STRAY_SHARES)) * np.exp(answers + np.log1p(-chances).sum(axis=1))
    )
    worth = chances / (1 - chances) * (seconds / answers)[:, None]
    return weights, worth * sign.credit * np.sqrt(deliberate)


def _patterns(deliberate: Array) -> tuple[Array, Array]:
    """Choose sightings that the answers may look like, and return their places and their priors.

    They are spread over the strengths, in proportion to how likely each sighting is to be deliberate.
    """
    if not len(deliberate):
        return np.empty(0, int), np.empty(0)
    steps = (np.arange(_MOST_PATTERNS) + 0.5) / _MOST_PATTERNS * deliberate.sum()
    places, counts = np.unique(np.searchsorted(np.cumsum(deliberate), steps), return_counts=True)
    return places, counts / _MOST_PATTERNS * deliberate.sum() / _USUAL_ANSWERS


def _share_unheard(moments: Array, heard: Array, frames: Frames) -> Array:
    """Return the share of the moments, along their last axis, at which an answer would have gone unseen."""
    places = np.round((moments - frames.times[0]) / frames.hop_seconds).astype(int)
    is_heard = heard[places.clip(0, len(heard) - 1)] & (places < len(heard))
    return np.asarray(1 - is_heard.mean(axis=-1))
