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
        patience=Patience(1.5, 0.35, 4.5),
        recipe=Recipe(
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
            averaging_penalty=1.3,
            site_margin=0.3,
        ),
    ),
    "muse": Kind(
        electrodes=("TP9", "AF7", "AF8", "TP10"),
        mains_uv=400,
        gain_varies=True,
        reports_contact=False,
        patience=Patience(3.0, 0.55, 2.0),
        recipe=Recipe(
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
            averaging_penalty=0.5,
            site_margin=0.2,
        ),
    ),
}
