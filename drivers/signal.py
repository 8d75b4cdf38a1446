"""What every driver and file reader produces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.kinds import KINDS
from drivers.kinds import Headset as Headset

CHANNELS = {name: kind.electrodes for name, kind in KINDS.items()}
KNOWN_RATES_HZ = {name: kind.rates_hz for name, kind in KINDS.items()}
USUAL_RATE_HZ = {name: kind.rates_hz[0] for name, kind in KINDS.items()}
MICROVOLTS_PER_COUNT = {name: kind.microvolts_per_count for name, kind in KINDS.items()}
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
    warnings: tuple[str, ...] = ()  # what was amiss in a file that could be read all the same

    @property
    def seconds(self) -> float:
        return len(self.block) / self.profile.rate_hz
