"""The fitted figures of the answer model, and its file. `likelihood.py` uses the figures."""

import json
from dataclasses import asdict, dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any, get_args

from models.answers.gestures import Sign
from models.errors import PriorError

FILE_NAME = "answers.json"
SHIPPED = Path(__file__).parents[1] / "priors" / FILE_NAME

# The least and the most that each figure may be. Beyond these, no wearer could be read in good time.
LIMITS = {
    "deliberate_strength": (0.2, 40),
    "credit": (0.25, 100),
    "tolerance": (0.1, 6),
    "steady_seconds": (0.01, 0.5),
    "unsteady_share": (0.1, 1.5),
    "spoiled": (0.01, 0.9),
}
_LARGEST_BYTES = 16 << 20  # room for the checksums of half a million runs
_REMEDY = "Write it again with `eeg-authd fit-prior`."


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
        sources: The names of the data sets that it was fitted on.
        checksums: The sorted checksums of their cued runs, by which an evaluation can tell that it is testing
            people whom the model has seen.
    """

    signs: dict[Sign, SignModel]
    steady_seconds: float
    unsteady_share: float
    spoiled: float
    sources: tuple[str, ...] = ()
    checksums: tuple[str, ...] = ()

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2) + "\n"


@cache
def shipped_model() -> AnswerModel:
    """Return the model that comes with the package."""
    return _read(SHIPPED)


def answer_model_in(folder: Path | None) -> AnswerModel:
    """Return the model in a site's folder of priors, or the shipped one if the site has none.

    Raises:
        PriorError: The folder cannot be opened, or its model is unreadable, damaged or absurd.
    """
    return _read(folder / FILE_NAME) if folder and has_answer_model(folder) else shipped_model()


def has_answer_model(folder: Path) -> bool:
    """Say whether a folder of priors has a model's file, or raise `PriorError` if it cannot be opened."""
    try:
        return folder / FILE_NAME in folder.iterdir()
    except OSError as error:
        raise PriorError(f"Cannot open the folder of priors {folder}: {error.strerror}.") from None


def _read(path: Path) -> AnswerModel:
    if not path.is_file():
        raise PriorError(f"Cannot read the answer model {path}: it is not a file.")
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise PriorError(f"Cannot read the answer model {path}: {error.strerror}.") from None
    if len(content) > _LARGEST_BYTES:
        raise PriorError(f"{path} is too large to be an answer model. {_REMEDY}")
    try:
        written = json.loads(content)
    except (ValueError, RecursionError):
        raise PriorError(f"The answer model {path} is damaged: it is not JSON. {_REMEDY}") from None
    try:
        return _model(written)
    except ValueError as error:
        raise PriorError(f"The answer model {path} is damaged: {error}. {_REMEDY}") from None


def _model(written: object) -> AnswerModel:
    """Build a model from a file's JSON, or raise `ValueError` with what is wrong."""
    signs = {}
    for sign in get_args(Sign):
        figures = {each.name: _figure(written, "signs", sign, each.name) for each in fields(SignModel)}
        signs[sign] = SignModel(**figures)
    return AnswerModel(
        signs,
        steady_seconds=_figure(written, "steady_seconds"),
        unsteady_share=_figure(written, "unsteady_share"),
        spoiled=_figure(written, "spoiled"),
        sources=_texts(written, "sources"),
        checksums=_texts(written, "checksums"),
    )


def _figure(written: Any, *keys: str) -> float:
    """Return the number that these keys lead to, one within the other."""
    name, (least, most) = ".".join(keys), LIMITS[keys[-1]]
    for key in keys:
        if not isinstance(written, dict) or key not in written:
            raise ValueError(f"it lacks {name}")
        written = written[key]
    if type(written) not in (int, float) or not least <= written <= most:
        raise ValueError(f"{name} must be a number from {least} to {most}")
    return float(written)


def _texts(written: Any, key: str) -> tuple[str, ...]:
    texts = written.get(key, [])
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise ValueError(f"{key} must be a list of texts")
    return tuple(texts)
