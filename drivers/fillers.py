"""Finds the values that Muse bridges write in place of a lost packet, and marks them as lost (NaN).

Such a "filler" is 0.0, 1.0 or NaN, and a lost packet is twelve of them in a row on one channel. A shorter
run is signal. A run that outlasts any burst of loss is a dead electrode: the rest of it is left as it is,
to be judged flat, and a gap follows it. Applying the rule twice changes nothing, so a replayed file gives
the same samples as the file.

Some programs put the resting level near 800 µV instead of zero. Their values are called "offset" here, and
none of those programs writes fillers. Zero is then the amplifier's lower rail, which is left as it is, to
be judged overloaded.
"""

import numpy as np
from numpy.typing import NDArray

from drivers.signal import Block

PACKET_SAMPLES = 12
_LONGEST_LOSS_ROWS = 240
_LEAST_OFFSET_MICROVOLTS = 200.0
_VOTES_OF_A_NEGATIVE = 10  # so that a centred stream with hum or a raised electrode is never outvoted
_ROWS_AT_ONCE = 1 << 16  # of a whole recording, which keeps the working arrays small


class FillerFilter:
    """Marks the fillers in a stream that arrives block by block.

    A block may end in a run of fillers that is still too short to be a packet. Those rows are held back
    until the next block shows whether they were signal or loss.
    """

    def __init__(self, channels: int, is_offset: bool | None = None) -> None:
        """Pass `is_offset` if the scale is known. Otherwise the values seen so far decide it at each row."""
        self._is_offset = is_offset
        self._votes = 0  # for an offset scale, from the rows already returned; unused if the scale is known
        self._held = Block.of(np.empty((0, channels)))
        self._run_lengths = np.zeros(channels, np.int64)  # fillers that directly precede the held rows

    def push(self, block: Block, *, final: bool = False) -> Block:
        """Take the next block, and return the rows that can now be judged, with NaN for each lost value.

        With `final`, no rows are held back.
        """
        if len(self._held):
            block = Block.join([self._held, block])
        values = block.samples
        is_filler = (values == 0) | (values == 1) | ~np.isfinite(values)
        if not len(block) or not (is_filler.any() or self._run_lengths.any()):
            self._count_votes(values)
            return block

        is_filler &= ~(np.isfinite(values) & self._offset_rows(values))
        runs = [
            _runs(channel, fillers_before)
            for channel, fillers_before in zip(is_filler.T, self._run_lengths.tolist(), strict=True)
        ]
        place_in_run = np.stack([places for places, _ in runs], axis=1)
        is_lost = np.stack([lost for _, lost in runs], axis=1)
        follows_dead_run = np.vstack([self._run_lengths, place_in_run[:-1]]) > _LONGEST_LOSS_ROWS
        gaps = block.gaps | (follows_dead_run & ~is_filler).any(axis=1)
        samples = np.where(is_lost | np.isinf(values), np.nan, values)

        open_runs = place_in_run[-1]
        undecided = 0 if final else int(open_runs[open_runs < PACKET_SAMPLES].max(initial=0))
        ready = max(0, len(block) - undecided)
        self._held = block[ready:]
        if ready:
            self._run_lengths = place_in_run[ready - 1].astype(np.int64)
            self._count_votes(values[:ready])
        return Block(samples, block.poor_signal, gaps)[:ready]

    def flush(self) -> Block:
        """Return the rows that are held back, taking their unfinished runs for signal."""
        return self.push(self._held[:0], final=True)

    def _count_votes(self, values: NDArray[np.float64]) -> None:
        """Add the votes of rows that are being returned, unless the scale is known."""
        if self._is_offset is None:
            self._votes += int(_votes_for_offset(values))

    def _offset_rows(self, values: NDArray[np.float64]) -> NDArray[np.bool_] | bool:
        """Say whether the scale is offset: once if that is known, or else for each row, shaped (rows, 1)."""
        if self._is_offset is not None:
            return self._is_offset
        votes_so_far = self._votes + _votes_for_offset(values, axis=1).cumsum()
        return np.asarray(votes_so_far[:, None] > 0)


def without_fillers(block: Block) -> Block:
    """Return a whole recording with its fillers marked as lost. All its values decide the scale together."""
    is_offset = bool(_votes_for_offset(block.samples) > 0)
    fillers = FillerFilter(block.samples.shape[1], is_offset)
    starts = range(0, len(block), _ROWS_AT_ONCE)
    parts = [fillers.push(block[start : start + _ROWS_AT_ONCE]) for start in starts]
    return Block.join([*parts, fillers.flush()])


def _votes_for_offset(values: NDArray[np.float64], axis: int | None = None) -> NDArray[np.intp]:
    """Count the votes for an offset scale less those against it, in all or along an axis.

    A high value votes for it, a lower one against it, and a negative one heavily against it. NaN and values
    from 0 to 1 have no vote, since they may be fillers.
    """
    high = np.count_nonzero(values > _LEAST_OFFSET_MICROVOLTS, axis=axis)
    lower = np.count_nonzero(values > 1, axis=axis) - high
    negative = np.count_nonzero(values < 0, axis=axis)
    return np.asarray(high - lower - _VOTES_OF_A_NEGATIVE * negative)


def _runs(is_filler: NDArray[np.bool_], fillers_before: int) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """For one channel, return each value's place in its run of fillers, and whether it was lost.

    Places count from 1, and signal has place 0. `fillers_before` is the length of the run that the previous
    block ended in.
    """
    rows = np.arange(len(is_filler), dtype=np.int32)
    signal_before_block = -1 - min(fillers_before, _LONGEST_LOSS_ROWS + 1)
    # For each row, the nearest row of signal at or before it, and at or after it.
    last_signal = np.maximum.accumulate(np.where(is_filler, signal_before_block, rows))
    next_signal = np.minimum.accumulate(np.where(is_filler, len(rows), rows)[::-1])[::-1]
    place = rows - last_signal
    run_fills_a_packet = next_signal - last_signal > PACKET_SAMPLES
    return place, is_filler & run_fills_a_packet & (place <= _LONGEST_LOSS_ROWS)
