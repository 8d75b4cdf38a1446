"""The settings of the population method. `models/kinds.py` has their values for each kind of headset."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """The settings of the population method for one kind of headset.

    A prior's file stores them by name, so renaming one makes existing priors unreadable.

    Attributes:
        outlier_limit: Each feature is squeezed to within so many standard deviations of its median.
        within_shrinkage: The share by which the covariances of one person's features are shrunk towards zero.
        between_floor: People are taken to differ on every axis, even where the prior's people did not. This
            multiple of the variance within a person is added to the variance between people.
        wearing_share: The share of the variance between people that is taken to come from how the headset
            sat, and so to vary within one person too.
        room_weight: How strongly the directions in which whole data sets differ are discounted.
        level_spread: The standard deviation of the change in an electrode's log power when it is put on anew.
        tilt_spread: The same for the slope of its log power against log frequency.
        length_removed: How far a point is drawn in before it is compared. At 0 its length counts in full,
            and at 1 only its direction does.
        plain_length: A point up to this long is left where it is. At 0, every point is rescaled.
        fault_weight: The weight of the penalty for likeness that a known fault of the stream explains. A
            fault moves everyone the same way, which leaves plain distances alone but makes directions agree.
        faulty_likeness: The cosine with a known fault above which a capture is refused.
        far_out: The length of a capture's point above which it is refused, whether or not it is like a fault.
        rarity_weight: The weight of the credit for agreeing along axes on which few people stand out.
        stranger_distance: The squared distance that scores 0.
        scale: The points of score gained when the squared distance falls by a factor of e. With
            `stranger_distance`, it makes a score mean about the same on each headset.
        bland_discount: The share of a score's high part that is lost when both captures are wholly bland.
        averaging_penalty: The points that strangers would gain from an endless probe, compared with one of
            ten seconds. Longer probes are charged for it.
        visits_penalty: The points that strangers would gain against a template of endless visits, compared
            with one of a single visit. Templates of several visits are charged for it.
        enrolment_likeness: How many points higher strangers' enrolments score than their later attempts.
            Calibration allows for it, since a site's trials are made of enrolments.
        site_margin: Points added to thresholds, where too few data sets are known to show how sites vary.
    """

    # Fitting the space.
    outlier_limit: float
    within_shrinkage: float
    between_floor: float
    wearing_share: float
    room_weight: float
    level_spread: float
    tilt_spread: float
    # Drawing points in.
    length_removed: float
    plain_length: float
    # Faults of the stream.
    fault_weight: float
    faulty_likeness: float
    far_out: float
    # Scoring.
    rarity_weight: float
    stranger_distance: float
    scale: float
    bland_discount: float
    averaging_penalty: float
    visits_penalty: float
    # Thresholds.
    enrolment_likeness: float
    site_margin: float
