"""Weighs, for each cue, how much better "answered" explains the signal than "not answered" does.

Nothing is known of the wearer, so the cues are weighed once for each *habit* that they may have.
A habit says:

- which sign their gesture gives;
- what their answers look like, and how many strays look the same (`looks.py`);
- how long after a cue they answer, and how steadily (`timing.py`).

An answer comes at about the lag, and a stray comes at any time. So a sighting is evidence for a cue if it
looks like an answer and is on time. The fewer strays look like it, the stronger that evidence is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from models.answers.frames import Frames
from models.answers.gestures import Sightings, Sign
from models.answers.looks import possible_looks
from models.answers.model import AnswerModel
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

# Limits on the work. They leave out the weakest sightings and the least likely habits.
_MOST_SIGHTINGS_PER_CUE = 8
_MOST_HABITS_PER_SIGN = 300


@dataclass(frozen=True)
class Likelihoods:
    """The evidence for each cue, under each habit that is worth keeping. There may be no habit at all.

    Attributes:
        weights: How likely each habit is before the cues are looked at, against there being no answers.
        ratios: Of shape (habits, cues). How many times likelier the signal is if the picture was their own.
        lags: Each habit's usual lag in seconds.
        spreads: Each habit's standard deviation of the logarithm of the lag.
    """

    weights: Array
    ratios: Array
    lags: Array
    spreads: Array

    @classmethod
    def join(cls, parts: Sequence["Likelihoods"]) -> "Likelihoods":
        """Return the habits of several signs together, in the order given."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))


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
    return Likelihoods.join(parts)


def _weigh_by_sign(
    model: AnswerModel, sign: Sign, sightings: Sightings, frames: Frames, timings: Timings, cues: Array
) -> Likelihoods:
    """Combine every timing with every look that the answers may have, and keep the likeliest habits."""
    looks = possible_looks(model.signs[sign], model.spoiled, sightings, frames.times[-1])

    # The next three have the shape (timings, cues, looks).
    seen = timings.densities(cues, sightings.times) @ looks.worths.T
    unheard = _share_unheard(timings.likely_moments(cues), sightings.heard, frames)[..., None]
    ratios = _FORGOTTEN + (1 - _FORGOTTEN) * (seen + unheard)

    weights = (_SIGN_PRIORS[sign] * np.outer(timings.priors, looks.weights)).clip(np.finfo(float).tiny)
    # This ranks the habits roughly, as if each cue were as likely as not to be the wearer's own.
    promise = np.log(weights) + np.log1p(ratios).sum(axis=1)
    kept = np.argsort(-promise, axis=None)[:_MOST_HABITS_PER_SIGN]
    timing, look = np.divmod(kept, max(1, len(looks.weights)))
    return Likelihoods(
        weights[timing, look],
        ratios[timing, :, look],
        timings.lags[timing],
        timings.spreads[timing],
    )


def _share_unheard(moments: Array, heard: Array, frames: Frames) -> Array:
    """Return the share of the moments, along their last axis, at which an answer would have gone unseen."""
    places = np.round((moments - frames.times[0]) / frames.hop_seconds).astype(int)
    is_heard = heard[places.clip(0, len(heard) - 1)] & (places < len(heard))
    return np.asarray(1 - is_heard.mean(axis=-1))
