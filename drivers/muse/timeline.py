"""Joins decoded samples and the losses between them into blocks."""

import numpy as np
from numpy.typing import NDArray

from drivers.muse.protocol import LONGEST_FILLED_LOSS, PROFILE, Decoded
from drivers.signal import Block

_ELECTRODES = len(PROFILE.channels)


class Timeline:
    def __init__(self) -> None:
        self._parts: list[NDArray[np.float64]] = [np.empty((0, _ELECTRODES))]
        self._rows = self._left_out = 0
        self._gaps: list[int] = []

    def add(self, samples: NDArray[np.float64]) -> None:
        self._parts.append(samples)
        self._rows += len(samples)

    def lose(self, samples: int) -> None:
        if samples > LONGEST_FILLED_LOSS:
            self._left_out += samples
            self.interrupt()
        elif samples:
            self.add(np.full((samples, _ELECTRODES), np.nan))

    def interrupt(self) -> None:
        self._gaps.append(self._rows)

    def take(self) -> Decoded:
        gaps = np.zeros(self._rows + 1, bool)
        gaps[self._gaps] = True
        decoded = Decoded(Block.of(np.concatenate(self._parts), gaps[:-1]), self._left_out)
        del self._parts[1:]
        self._rows = self._left_out = 0
        self._gaps = [0] if gaps[-1] else []
        return decoded
