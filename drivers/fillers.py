"""Recognises what Muse bridges write in place of a lost packet: twelve values of 0.0, 1.0 or NaN.

A shorter run is signal. A run that outlasts any burst of loss is a dead electrode: the rest of it is left
as it is, to be judged flat, and a gap follows it. Applying the rule twice changes nothing, so a replayed
file gives the same samples as the file.

Some programs put the resting level near 800 µV, and none of those writes fillers. Zero is then the
amplifier's lower rail, which is left as it is, to be judged overloaded.
"""

import numpy as np
from numpy.typing import NDArray

from drivers.signal import Block

PACKET_SAMPLES = 12
_LONGEST_LOSS = 240
_LEAST_OFFSET_MICROVOLTS = 200.0
_VOTES_OF_A_NEGATIVE = 10  # so that a centred stream with hum or a raised electrode is never outvoted


class FillerFilter:
    """Holds back the last few rows while they may yet turn out to open a lost packet."""

    def __init__(self, channels: int, is_offset: bool | None = None) -> None:
        """Unless `is_offset` says which scale the values are on, those so far do."""
        self._is_offset, self._votes = is_offset, 0
        self._held = Block.of(np.empty((0, channels)))
        self._run = np.zeros(channels, np.int64)  # fillers that directly precede the held rows

    def push(self, block: Block, *, final: bool = False) -> Block:
        if len(self._held):
            block = Block.join([self._held, block])
        values = block.samples
        filler = (values == 0) | (values == 1) | ~np.isfinite(values)
        if not len(block) or not (filler.any() or self._run.any()):
            self._votes += int(_votes_for_offset(values).sum())
            return block
        votes = self._votes + _votes_for_offset(values).sum(axis=1).cumsum()
        filler &= ~(
            np.isfinite(values) & (votes[:, None] > 0 if self._is_offset is None else self._is_offset)
        )
        runs = [_runs(column, before) for column, before in zip(filler.T, self._run.tolist(), strict=True)]
        place = np.stack([place for place, _ in runs], axis=1)
        lost = np.stack([lost for _, lost in runs], axis=1)
        revived = (np.vstack([self._run, place[:-1]]) > _LONGEST_LOSS) & ~filler
        samples = np.where(lost | np.isinf(values), np.nan, values)
        undecided = 0 if final else int(place[-1][place[-1] < PACKET_SAMPLES].max(initial=0))
        ready = max(0, len(block) - undecided)
        self._held = block[ready:]
        if ready:
            self._run, self._votes = place[ready - 1].astype(np.int64), int(votes[ready - 1])
        return Block(samples, block.poor_signal, block.gaps | revived.any(axis=1))[:ready]

    def flush(self) -> Block:
        return self.push(self._held[:0], final=True)


def _votes_for_offset(values: NDArray[np.float64]) -> NDArray[np.int8]:
    high = (values > _LEAST_OFFSET_MICROVOLTS).view(np.int8)
    return np.asarray(2 * high - (values > 1) - _VOTES_OF_A_NEGATIVE * (values < 0).view(np.int8))


def _runs(filler: NDArray[np.bool_], before: int) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Each value's place in its run of fillers, counted from 1, and whether it stands for a lost one."""
    rows = np.arange(len(filler), dtype=np.int32)
    opening = -1 - min(before, _LONGEST_LOSS + 1)
    last_signal = np.maximum.accumulate(np.where(filler, opening, rows))
    next_signal = np.minimum.accumulate(np.where(filler, len(rows), rows)[::-1])[::-1]
    place = rows - last_signal
    return place, filler & (next_signal - last_signal > PACKET_SAMPLES) & (place <= _LONGEST_LOSS)


def without_fillers(block: Block) -> Block:
    fillers = FillerFilter(block.samples.shape[1], bool(_votes_for_offset(block.samples).sum() > 0))
    step = 1 << 16  # keeps the working arrays small
    parts = [fillers.push(block[start : start + step]) for start in range(0, len(block), step)]
    return Block.join([*parts, fillers.flush()])
