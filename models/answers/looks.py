"""What answers look like: which sightings may be answers, and what each is worth as evidence.

A wearer's answers look like each other, so one sighting can stand as the *pattern* of them all. Natural
blinks may look the same, so some share of the sightings that match the pattern are strays.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from models.answers.gestures import Sightings
from models.answers.model import SignModel
from models.windows import Array

# Every combination of these three is tried.
_MOST_PATTERNS = 16
_TOLERANCES = np.array([0.6, 1.0, 1.6])  # times the sign's usual tolerance
_STRAY_SHARES = np.array([0.002, 0.1, 0.5, 0.85])

_ABOUT_AS_STRONG = np.exp(-1 / 4)  # a little over three quarters
_USUAL_ANSWERS = 5  # so that the patterns of a usual challenge have a prior of about 1 between them


@dataclass(frozen=True)
class Looks:
    """The looks that the answers may have. Each is a pattern, a tolerance and a share of strays.

    Attributes:
        weights: For each look, its prior, times the cost of its claim that some sightings are no strays.
        worths: Of shape (looks, sightings). How many times likelier a sighting is as the answer to a cue than
            as a stray in any one second.
    """

    weights: Array
    worths: Array


def possible_looks(sign: SignModel, spoiled: float, sightings: Sightings, seconds: float) -> Looks:
    """Return the looks that are worth trying for these sightings, which were made in so many seconds."""
    deliberate = _above(sightings.strengths / sign.deliberate_strength)
    patterns, pattern_priors = _patterns(deliberate)
    variants = len(_TOLERANCES) * len(_STRAY_SHARES)
    priors = np.repeat(pattern_priors / variants, variants)

    # For each look, the chance that each sighting is an answer, before its time is looked at.
    matches = _matches(sightings, patterns, sign.tolerance * _TOLERANCES, spoiled)
    chances = (matches[:, :, None] * (1 - _STRAY_SHARES[:, None])).reshape(len(priors), len(deliberate))
    answers = chances.sum(axis=1)

    # Strays come as a Poisson process, at the rate that was seen less the answers. Both results are ratios
    # to the likelihood of everything being a stray.
    fewer_strays = np.exp(answers + np.log1p(-chances).sum(axis=1))
    odds_per_second = chances / (1 - chances) * (seconds / answers)[:, None]
    return Looks(priors * fewer_strays, odds_per_second * sign.credit * np.sqrt(deliberate))


def _patterns(deliberate: Array) -> tuple[Array, Array]:
    """Choose sightings to serve as patterns, and return their places and their priors.

    They are spread over the sightings in proportion to how likely each is to be deliberate.
    """
    if not len(deliberate):
        return np.empty(0, int), np.empty(0)
    steps = (np.arange(_MOST_PATTERNS) + 0.5) / _MOST_PATTERNS * deliberate.sum()
    places, counts = np.unique(np.searchsorted(np.cumsum(deliberate), steps), return_counts=True)
    return places, counts / _MOST_PATTERNS * deliberate.sum() / _USUAL_ANSWERS


def _matches(sightings: Sightings, patterns: Array, tolerances: Array, spoiled: float) -> Array:
    """Say from 0 to 1 how well each sighting matches, with the shape (patterns, tolerances, sightings).

    One that looks different still matches a little if it is about as strong, as it may be a spoiled answer.
    """
    distances = np.linalg.norm(sightings.looks[patterns, None] - sightings.looks, axis=-1)[:, None]
    is_alike = 1 / (1 + (distances / tolerances[:, None]) ** 8)
    relative_strengths = sightings.strengths / sightings.strengths[patterns, None]
    is_about_as_strong = _above(relative_strengths / _ABOUT_AS_STRONG)[:, None]
    return np.asarray(is_alike + (1 - is_alike) * spoiled * is_about_as_strong)


def _above(ratios: Array) -> Array:
    """Say softly whether each ratio is above 1: a half gives 0.06, and a double gives 0.94."""
    return np.asarray(expit(4 * np.log(ratios)))
