"""What is known about people in general, for one kind of headset: pooled statistics only."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from models.errors import UnsuitableMethodError
from models.population.space import FaultMap, Space
from models.windows import Array

SHIPPED = Path(__file__).parents[1] / "priors"


@dataclass(frozen=True, eq=False)
class Prior:
    space: Space
    sources: tuple[str, ...]
    # Tables of `curves`, from people whom the space that scored them had not seen.
    impostor: Array
    genuine: Array
    lowest_far: float

    def save(self, path: Path) -> None:
        parts: list[Prior | Space | FaultMap] = [self, self.space, *filter(None, [self.space.faults])]
        arrays = {field.name: getattr(one, field.name) for one in parts for field in fields(one)}
        del arrays["space"], arrays["faults"]
        np.savez_compressed(path, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Prior":
        with np.load(path, allow_pickle=False) as file:
            faults = FaultMap(*(file[field.name] for field in fields(FaultMap))) if "causes" in file else None
            arrays = {field.name: file[field.name] for field in fields(Space)[1:-1]}
            space = Space(str(file["headset"]), **arrays, faults=faults)
            sources = tuple(file["sources"].tolist())
            return cls(space, sources, file["impostor"], file["genuine"], float(file["lowest_far"]))


@cache
def shipped_prior(headset: str) -> Prior:
    path = SHIPPED / f"{headset}.npz"
    if not path.is_file():
        raise UnsuitableMethodError(f"No prior ships for {headset!r}; choose another method.")
    return Prior.load(path)
