"""What is known about people in general, for one kind of headset: pooled statistics only."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from models.errors import UnsuitableMethodError
from models.population.space import Space
from models.windows import Array

SHIPPED = Path(__file__).parents[1] / "priors"
RATES = np.geomspace(0.001, 0.999, 80)


@dataclass(frozen=True, eq=False)
class Prior:
    space: Space
    sources: tuple[str, ...]
    impostor: Array
    genuine: Array

    def save(self, path: Path) -> None:
        space = {field.name: getattr(self.space, field.name) for field in fields(Space)}
        np.savez_compressed(path, sources=self.sources, impostor=self.impostor, genuine=self.genuine, **space)

    @classmethod
    def load(cls, path: Path) -> "Prior":
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        sources, impostor, genuine = (arrays.pop(name) for name in ("sources", "impostor", "genuine"))
        return cls(Space(str(arrays.pop("headset")), **arrays), tuple(sources.tolist()), impostor, genuine)


@cache
def shipped_prior(headset: str) -> Prior:
    path = SHIPPED / f"{headset}.npz"
    if not path.is_file():
        raise UnsuitableMethodError(f"No prior ships for {headset!r}; choose another method.")
    return Prior.load(path)
