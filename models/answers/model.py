"""The fitted figures of the answer model. `fitting.py` finds them, and `likelihood.py` uses them."""

import json
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from models.answers.gestures import Sign

SHIPPED = Path(__file__).parents[1] / "priors" / "answers.json"


@dataclass(frozen=True)
class SignModel:
    """What is known of one sign of a gesture, before a wearer has been seen.

    Attributes:
        deliberate_strength: A sighting much weaker than this is seldom made on purpose.
        credit: How many times more often a much stronger sighting comes on purpose than by accident.
        tolerance: How far in looks a wearer's answers usually lie from each other. For a sign that has only
            a strength, 0.7 is a factor of two.
    """

    deliberate_strength: float
    credit: float
    tolerance: float


@dataclass(frozen=True)
class AnswerModel:
    """How people answer.

    Attributes:
        signs: The figures for each sign.
        steady_seconds: How far a steady wearer's answers usually fall from their own lag.
        unsteady_share: The same for an unsteady wearer, as a share of their lag.
        spoiled: The chance that a strong sighting may be an answer although it looks unlike the others, as
            happens when a stray overlaps it.
    """

    signs: dict[Sign, SignModel]
    steady_seconds: float
    unsteady_share: float
    spoiled: float

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2) + "\n"


@cache
def shipped_model() -> AnswerModel:
    """Return the model that comes with the package."""
    fields = json.loads(SHIPPED.read_text())
    fields["signs"] = {sign: SignModel(**figures) for sign, figures in fields["signs"].items()}
    return AnswerModel(**fields)
