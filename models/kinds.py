"""Each kind of headset, as the models know it. The figures were chosen by experiment."""

from dataclasses import dataclass

from models.population.recipes import Recipe


@dataclass(frozen=True)
class Patience:
    """How soon presence doubts the wearer. One electrode's scores scatter far more than four's."""

    first_usual: float  # what the wearer is expected to score, until looks have shown it
    trusted_share: float  # of the usual score; a look below it adds doubt
    most_doubt: float


@dataclass(frozen=True)
class Kind:
    electrodes: tuple[str, ...]  # in the order of the prior's features
    mains_uv: float  # the hum at which an input is open, or at which removing the hum fails
    gain_varies: bool  # between bridges and models, so that quality limits must follow it
    reports_contact: bool
    patience: Patience
    recipe: Recipe


KINDS = {
    "mindwave": Kind(
        electrodes=("Fp1",),
        mains_uv=4000,
        gain_varies=False,
        reports_contact=True,
        patience=Patience(1.5, 0.3, 4.5),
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
        patience=Patience(3.0, 0.45, 2.0),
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
