"""What every driver and file reader produces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Headset = Literal["mindwave", "muse"]

CHANNELS: dict[Headset, tuple[str, ...]] = {"mindwave": ("Fp1",), "muse": ("TP9", "AF7", "AF8", "TP10")}
KNOWN_RATES_HZ: dict[Headset, tuple[float, ...]] = {"mindwave": (512.0,), "muse": (256.0, 220.0, 500.0)}
USUAL_RATE_HZ = {headset: rates[0] for headset, rates in KNOWN_RATES_HZ.items()}
MICROVOLTS_PER_COUNT: dict[Headset, float] = {"mindwave": 1.8e6 / 4096 / 2000, "muse": 2000 / 4096}
NO_CONTACT = 200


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

    @classmethod
    def of(cls, samples: NDArray[np.float64], gaps: NDArray[np.bool_] | None = None) -> "Block":
        """Samples from a source that says nothing about contact."""
        rows = len(samples)
        return cls(samples, np.zeros(rows, np.uint8), np.zeros(rows, bool) if gaps is None else gaps)

    @classmethod
    def join(cls, blocks: Sequence["Block"]) -> "Block":
        return cls(
            np.concatenate([block.samples for block in blocks]),
            np.concatenate([block.poor_signal for block in blocks]),
            np.concatenate([block.gaps for block in blocks]),
        )

    def after_gap(self) -> "Block":
        """The same rows, marked as not following what came before."""
        gaps = self.gaps.copy()
        gaps[:1] = True
        return Block(self.samples, self.poor_signal, gaps)


@dataclass(frozen=True)
class Recording:
    profile: Profile
    block: Block

    @property
    def seconds(self) -> float:
        return len(self.block) / self.profile.rate_hz
