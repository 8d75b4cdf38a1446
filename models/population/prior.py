"""A prior, which holds what is known of people in general on one kind of headset, and its file.

It has only statistics that are pooled over many people, and no entry for any one of them.
"""

import json
import math
import zlib
from dataclasses import asdict, dataclass, field, fields
from functools import cache, cached_property
from pathlib import Path
from typing import IO
from zipfile import ZipFile

import numpy as np

from models.answers import model as answer_model
from models.errors import PriorError, UnsuitableMethodError
from models.kinds import KINDS
from models.population.curves import LOOKS_S, RATES
from models.population.recipes import Recipe
from models.population.space import FaultMap, Space
from models.windows import Array

SHIPPED = Path(__file__).parents[1] / "priors"
# Sites keep these files, so a change to the features or to the arrays needs a new number.
_FORMAT = 1
# The file's keys are the names of these fields, and of the fields of `Prior`.
_SPACE_FIELDS = ("median", "limit", "mean", "axes", "between")
_FAULT_FIELDS = tuple(each.name for each in fields(FaultMap))
_LARGEST_UNPACKED_BYTES = 256 << 20  # the shipped ones take under a hundredth of this
_REMEDY = "Write it again with `eeg-authd fit-prior`."


@dataclass(frozen=True, eq=False)
class Prior:
    """What the population method learned from many people's recordings, as `fit_prior` returns it.

    Attributes:
        headset: The kind of headset that it is for.
        space: The space in which captures are compared.
        sources: The names of the data sets from which it was fitted.
        impostor: The scores that strangers reach, as a table from `curves.tabulate`. They were measured on
            people whom the space that scored them had not seen.
        genuine: The same for rightful wearers.
        lowest_far: The lowest false accept rate that those trials bear out.
        checksums: The sorted checksums of its recordings, by which an evaluation can tell that it is testing
            people whom the prior has seen.
    """

    headset: str
    space: Space
    sources: tuple[str, ...]
    impostor: Array
    genuine: Array
    lowest_far: float
    checksums: Array = field(default_factory=lambda: np.zeros(0, np.uint64))

    @cached_property
    def version(self) -> str:
        """A short checksum that differs between priors whose scores differ."""
        return f"{zlib.crc32(self.impostor.tobytes() + self.space.mean.tobytes()):08x}"

    def save(self, path: Path) -> None:
        """Write the prior as a compressed NumPy archive, with nothing pickled."""
        arrays = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "space"}
        arrays |= {name: getattr(self.space, name) for name in _SPACE_FIELDS}
        arrays |= {name: getattr(self.space.faults, name) for name in _FAULT_FIELDS}
        recipe = json.dumps(asdict(self.space.recipe))
        np.savez_compressed(path, format=_FORMAT, recipe=recipe, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Prior":
        """Read a file that `save` wrote.

        Raises:
            PriorError: The file cannot be read, is damaged, or is in another release's format.
        """
        try:
            with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as file:
                if _unpacked_bytes(stream) > _LARGEST_UNPACKED_BYTES:
                    raise PriorError(f"{path} is too large to be a prior. {_REMEDY}")
                if file.get("format") != _FORMAT:
                    raise PriorError(f"{path} is not a prior in this release's format. {_REMEDY}")
                return cls._from_arrays(dict(file))
        except PriorError:
            raise
        except OSError as error:
            raise PriorError(f"Cannot read the prior {path}: {error.strerror}.") from None
        except Exception:  # damage can make zipfile, NumPy or json raise almost anything
            raise PriorError(f"The prior {path} is damaged. {_REMEDY}") from None

    @classmethod
    def _from_arrays(cls, arrays: dict[str, Array]) -> "Prior":
        """Build a prior from a file's arrays. Bad ones raise a built-in error, which `load` words."""
        features = len(arrays["mean"])
        table_shape = (len(LOOKS_S), len(LOOKS_S), len(RATES))
        shapes = {"axes": (features, features), "impostor": table_shape, "genuine": table_shape}
        is_finite = all(np.isfinite(each).all() for each in arrays.values() if each.dtype.kind == "f")
        if not is_finite or any(arrays[name].shape != shape for name, shape in shapes.items()):
            raise ValueError
        faults = FaultMap(**{name: arrays[name] for name in _FAULT_FIELDS})
        recipe = Recipe(**json.loads(str(arrays["recipe"])))
        if not all(math.isfinite(setting) for setting in asdict(recipe).values()):
            raise ValueError
        return cls(
            headset=str(arrays["headset"]),
            space=Space(recipe, **{name: arrays[name] for name in _SPACE_FIELDS}, faults=faults),
            sources=tuple(arrays["sources"].tolist()),
            impostor=arrays["impostor"],
            genuine=arrays["genuine"],
            lowest_far=float(arrays["lowest_far"]),
            checksums=arrays["checksums"],
        )


def _unpacked_bytes(archive: IO[bytes]) -> int:
    """Return the size of all that a zip file holds, without unpacking it."""
    with ZipFile(archive) as opened:
        return sum(member.file_size for member in opened.infolist())


@cache
def shipped_prior(headset: str) -> Prior:
    """Return the prior that ships for a kind of headset, or raise `UnsuitableMethodError` if none does."""
    path = SHIPPED / f"{headset}.npz"
    if not path.is_file():
        raise UnsuitableMethodError(f"No prior ships for {headset!r}; choose another method.")
    return Prior.load(path)


def priors_in(folder: Path) -> dict[str, Prior]:
    """Read the priors that `eeg-authd fit-prior` wrote to a folder, and return them by kind of headset.

    There are none in a folder that has only an answer model.

    Raises:
        PriorError: The folder cannot be opened or holds no prior, or a prior is unreadable or misnamed.
    """
    paths = {headset: folder / f"{headset}.npz" for headset in KINDS}
    try:
        present = set(folder.iterdir())
    except OSError as error:
        raise PriorError(f"Cannot open the folder of priors {folder}: {error.strerror}.") from None
    priors = {headset: Prior.load(path) for headset, path in paths.items() if path in present}
    if not priors and not answer_model.has_answer_model(folder):
        names = " or ".join(path.name for path in paths.values())
        raise PriorError(
            f"{folder} holds no {names}, and no {answer_model.FILE_NAME}. "
            "Name the --output folder of `eeg-authd fit-prior`."
        )
    for headset, prior in priors.items():
        if prior.headset != headset:
            raise PriorError(f"{paths[headset]} is the prior of another headset. {_REMEDY}")
    return priors
