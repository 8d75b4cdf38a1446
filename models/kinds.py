"""The models' settings for each kind of headset. The figures were chosen by experiment."""

from dataclasses import dataclass

from models.population.recipes import Recipe


@dataclass(frozen=True)
class Patience:
    """How soon `PresenceMonitor` decides that somebody else is wearing the headset.

    It differs between headsets because the scores of one electrode scatter far more than those of four.

    Attributes:
        first_usual: The score that the wearer is expected to get, until their own looks have shown it.
        trusted_share: A look that scores less than this share of the wearer's usual score adds doubt.
        most_doubt: The doubt, in points of score, above which the wearer is taken to have changed.
    """

    first_usual: float
    trusted_share: float
    most_doubt: float


@dataclass(frozen=True)
class Kind:
    """Everything that the models do differently for one kind of headset.

    Attributes:
        electrodes: The electrodes' names, in the order of the prior's features.
        mains_uv: The hum, in microvolts RMS, above which an electrode gets the verdict `MAINS`. So much hum
            means that the input is open, or that the hum can no longer be removed.
        gain_varies: Whether the signal's scale differs between bridges and models of this headset. If so,
            the quality limits follow the signal's level.
        reports_contact: Whether the headset itself says when it loses contact with the skin.
        patience: The settings of presence.
        recipe: The settings of the population method. A prior keeps a copy, so a change takes effect only
            when the prior is fitted again.
    """

    electrodes: tuple[str, ...]
    mains_uv: float
    gain_varies: bool
    reports_contact: bool
    patience: Patience
    recipe: Recipe


KINDS = {
    "mindwave": Kind(
        electrodes=("Fp1",),
        mains_uv=4000,
        gain_varies=False,
        reports_contact=True,
        patience=Patience(first_usual=1.5, trusted_share=0.3, most_doubt=4.5),
        recipe=Recipe(
            outlier_limit=20,
            within_shrinkage=0.3,
            between_floor=1,
            wearing_share=0.5,
            room_weight=0,
            level_spread=1,
            tilt_spread=0,
            length_removed=0.8,
            plain_length=1.3,
            fault_weight=0,
            faulty_likeness=0.86,
            far_out=3.3,
            rarity_weight=0,
            stranger_distance=0.42,
            scale=3,
            bland_discount=0.42,
            averaging_penalty=0.8,
            visits_penalty=0.7,
            enrolment_likeness=0,
            site_margin=0.33,
        ),
    ),
    "muse": Kind(
        electrodes=("TP9", "AF7", "AF8", "TP10"),
        mains_uv=400,
        gain_varies=True,
        reports_contact=False,
        patience=Patience(first_usual=3.0, trusted_share=0.45, most_doubt=2.0),
        recipe=Recipe(
            outlier_limit=4,
            within_shrinkage=0.05,
            between_floor=2,
            wearing_share=0.3,
            room_weight=2,
            level_spread=0.25,
            tilt_spread=0.15,
            length_removed=1,
            plain_length=0,
            fault_weight=24,
            faulty_likeness=0.65,
            far_out=1.8,
            rarity_weight=0.5,
            stranger_distance=2,
            scale=8,
            bland_discount=0.5,
            averaging_penalty=0.5,
            visits_penalty=0.4,
            enrolment_likeness=0.3,
            site_margin=0,
        ),
    ),
}
