"""The settings of the population method, chosen by experiment for each kind of headset."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    outlier_limit: float  # in standard deviations; features saturate towards it
    within_shrinkage: float  # towards independent features
    between_floor: float  # people are taken to differ by this much on every axis, seen or not
    wearing_share: float  # of the differences between people, taken to come from the wearing instead
    contact_spread: float  # of the log power, when an electrode sits differently
    length_removed: float  # from 0, where a point's length counts in full, to 1, where only direction does
    plain_length: float  # up to this length a point is left where it is; 0 draws every point in
    # A fault moves everyone alike. That leaves plain distances alone, but makes directions agree.
    fault_weight: float  # the charge for agreement that a known fault explains
    faulty_likeness: float  # the cosine with a known fault at which a capture is refused
    far_out: float  # the length at which it is refused in any case
    rarity_weight: float  # credit for agreeing along axes on which few people stand out
    # These two make a score mean about the same on each headset.
    stranger_distance: float  # squared; scores 0
    scale: float
    calm_discount: float  # the share of a high score that two wholly calm captures lose
    averaging_toll: float  # what strangers would gain from an endless probe over one of ten seconds
    site_margin: float  # added to thresholds: people at one site can be more alike than the prior's


RECIPES = {
    "mindwave": Recipe(
        outlier_limit=20,
        within_shrinkage=0.1,
        between_floor=0.6,
        wearing_share=0.25,
        contact_spread=0,
        length_removed=0.8,
        plain_length=1.7,
        fault_weight=0,
        faulty_likeness=0.86,
        far_out=4.4,
        rarity_weight=0,
        stranger_distance=0.8,
        scale=3,
        calm_discount=0.3,
        averaging_toll=1.3,
        site_margin=0.3,
    ),
    "muse": Recipe(
        outlier_limit=4,
        within_shrinkage=0.1,
        between_floor=2,
        wearing_share=0,
        contact_spread=0.25,
        length_removed=1,
        plain_length=0,
        fault_weight=28,
        faulty_likeness=0.65,
        far_out=1.8,
        rarity_weight=0.5,
        stranger_distance=2,
        scale=8,
        calm_discount=0.62,
        averaging_toll=0.5,
        site_margin=0.2,
    ),
}
