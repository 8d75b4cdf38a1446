"""What is known about people in general, for one kind of headset: pooled statistics only."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from models.errors import UnsuitableMethodError
from models.windows import Array

SHIPPED = Path(__file__).parents[1] / "priors"
RATES = np.geomspace(0.001, 0.999, 80)


@dataclass(frozen=True, eq=False)
class Prior:
    headset: str
    sources: tuple[str, ...]
    mean: Array
    projection: Array
    impostor: Array
    genuine: Array

    def embed(self, features: Array) -> Array:
        vector = (features - self.mean) @ self.projection
        return np.asarray(vector / np.linalg.norm(vector, axis=-1, keepdims=True))

    def save(self, path: Path) -> None:
        np.savez_compressed(path, **vars(self))

    @classmethod
    def load(cls, path: Path) -> "Prior":
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        return cls(str(arrays.pop("headset")), tuple(arrays.pop("sources").tolist()), **arrays)


@cache
def shipped_prior(headset: str) -> Prior:
    path = SHIPPED / f"{headset}.npz"
    if not path.is_file():
        raise UnsuitableMethodError(f"No prior ships for {headset!r}; choose another method.")
    return Prior.load(path)
