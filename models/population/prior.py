"""What is known about people in general, for one kind of headset: pooled statistics only."""

import json
import zlib
from dataclasses import asdict, dataclass, field, fields
from functools import cache, cached_property
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from models.errors import PriorError, UnsuitableMethodError
from models.kinds import KINDS
from models.population.curves import LOOKS_S, RATES
from models.population.recipes import Recipe
from models.population.space import FaultMap, Space
from models.windows import Array

SHIPPED = Path(__file__).parents[1] / "priors"
# Sites keep these files, so a change to the features or to the arrays needs a new number.
_FORMAT = 1
_OF_SPACE = ("median", "limit", "mean", "axes", "between")
_OF_FAULTS = tuple(each.name for each in fields(FaultMap))
_REMEDY = "Write it again with `eeg-authd fit-prior`."


@dataclass(frozen=True, eq=False)
class Prior:
    headset: str
    space: Space
    sources: tuple[str, ...]
    # Tables of `curves`, from people whom the space that scored them had not seen.
    impostor: Array
    genuine: Array
    lowest_far: float
    checksums: Array = field(default_factory=lambda: np.zeros(0, np.uint64))  # of its recordings, sorted

    @cached_property
    def version(self) -> str:
        """Differs between priors whose scores differ."""
        return f"{zlib.crc32(self.impostor.tobytes() + self.space.mean.tobytes()):08x}"

    def save(self, path: Path) -> None:
        arrays = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "space"}
        arrays |= {name: getattr(self.space, name) for name in _OF_SPACE}
        arrays |= {name: getattr(self.space.faults, name) for name in _OF_FAULTS}
        recipe = json.dumps(asdict(self.space.recipe))
        np.savez_compressed(path, allow_pickle=False, format=_FORMAT, recipe=recipe, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Prior":
        try:
            with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as file:
                if file.get("format") != _FORMAT:
                    raise PriorError(f"{path} is not a prior in this release's format. {_REMEDY}")
                return cls._of(dict(file))
        except OSError as error:
            raise PriorError(f"Cannot read the prior {path}: {error.strerror}.") from None
        except (BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
            raise PriorError(f"The prior {path} is damaged. {_REMEDY}") from None

    @classmethod
    def _of(cls, file: dict[str, Array]) -> "Prior":
        features, table = len(file["mean"]), (len(LOOKS_S), len(LOOKS_S), len(RATES))
        shapes = {"axes": (features, features), "impostor": table, "genuine": table}
        is_finite = all(np.isfinite(each).all() for each in file.values() if each.dtype.kind == "f")
        if not is_finite or any(file[name].shape != shape for name, shape in shapes.items()):
            raise ValueError
        faults = FaultMap(**{name: file[name] for name in _OF_FAULTS})
        recipe = Recipe(**json.loads(str(file["recipe"])))
        return cls(
            str(file["headset"]),
            Space(recipe, **{name: file[name] for name in _OF_SPACE}, faults=faults),
            tuple(file["sources"].tolist()),
            file["impostor"],
            file["genuine"],
            float(file["lowest_far"]),
            file["checksums"],
        )


@cache
def shipped_prior(headset: str) -> Prior:
    path = SHIPPED / f"{headset}.npz"
    if not path.is_file():
        raise UnsuitableMethodError(f"No prior ships for {headset!r}; choose another method.")
    return Prior.load(path)


def priors_in(folder: Path) -> dict[str, Prior]:
    """By headset, as `fit-prior` wrote them."""
    paths = {headset: folder / f"{headset}.npz" for headset in KINDS}
    try:
        present = set(folder.iterdir())
    except OSError as error:
        raise PriorError(f"Cannot open the folder of priors {folder}: {error.strerror}.") from None
    priors = {headset: Prior.load(path) for headset, path in paths.items() if path in present}
    if not priors:
        names = " or ".join(path.name for path in paths.values())
        raise PriorError(f"{folder} holds no {names}. Name the --output folder of `eeg-authd fit-prior`.")
    for headset, prior in priors.items():
        if prior.headset != headset:
            raise PriorError(f"{paths[headset]} is the prior of another headset. {_REMEDY}")
    return priors
