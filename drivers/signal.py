"""What every driver and file reader produces."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Headset = Literal["mindwave", "muse"]


@dataclass(frozen=True)
class Profile:
    """What a stream is. `source` names the bridge or file format, since their amplitudes differ."""

    headset: Headset
    rate_hz: float
    channels: tuple[str, ...]
    source: str


@dataclass(frozen=True)
class Block:
    """Consecutive samples, one row each."""

    samples: NDArray[np.float64]  # microvolts, a column per channel; NaN where a value was lost
    poor_signal: NDArray[np.uint8]  # ThinkGear's contact figure, 200 when off the head; else 0
    gaps: NDArray[np.bool_]  # true where a row does not directly follow the one before

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows: slice) -> "Block":
        return Block(self.samples[rows], self.poor_signal[rows], self.gaps[rows])


@dataclass(frozen=True)
class Recording:
    profile: Profile
    block: Block

    @property
    def seconds(self) -> float:
        return len(self.block) / self.profile.rate_hz
