"""The settings of the population method. `models/kinds.py` has their values for each kind of headset."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    outlier_limit: float  # in standard deviations; features saturate towards it
    within_shrinkage: float  # towards independent features
    between_floor: float  # people are taken to differ by this much on every axis, seen or not
    wearing_share: float  # of the differences between people, taken to come from the wearing instead
    room_weight: float  # how far the directions in which the sets differ are discounted
    # When an electrode sits differently, its log power changes by about so much.
    level_spread: float
    tilt_spread: float
    length_removed: float  # from 0, where a point's length counts in full, to 1, where only direction does
    plain_length: float  # up to this length a point is left where it is; 0 draws every point in
    # A fault moves everyone alike. That leaves plain distances alone, but makes directions agree.
    fault_weight: float  # the penalty for agreement that a known fault explains
    faulty_likeness: float  # the cosine with a known fault at which a capture is refused
    far_out: float  # the length at which it is refused in any case
    rarity_weight: float  # credit for agreeing along axes on which few people stand out
    # These two make a score mean about the same on each headset.
    stranger_distance: float  # squared; scores 0
    scale: float
    bland_discount: float  # the share of a high score that two wholly bland captures lose
    averaging_penalty: float  # what strangers would gain from an endless probe over one of ten seconds
    visits_penalty: float  # what they would gain from a template of endless visits over one of a single visit
    enrolment_likeness: float  # how much higher strangers' enrolments score than their later attempts
    site_margin: float  # added to thresholds, where too few sets are known to show how sites vary
