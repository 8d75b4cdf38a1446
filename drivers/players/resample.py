"""Changes the rate of an endless stream, which scipy's whole-array resamplers cannot."""

from collections.abc import Iterable, Iterator

import numpy as np

from drivers.signal import Block

_LOBES = 8
_STEP_ROWS = 1024


def resampled(blocks: Iterable[Block], from_hz: float, to_hz: float) -> Iterator[Block]:
    """Lanczos interpolation. Contact and gaps go to the nearest new sample; a lost value spreads a little."""
    step = from_hz / to_hz
    width = max(1.0, step)
    reach = int(np.ceil(_LOBES * width))
    taps = np.arange(1 - reach, reach + 1)
    held: Block | None = None
    first = -reach  # the index, in the whole input, of the first held row
    made = 0
    for block in _with_margins(blocks, reach):
        held = block if held is None else Block.join([held, block])
        count = max(0, int(np.ceil((first + len(held) - reach) / step - 1e-9)) - made)
        places = (made + np.arange(-1, count)) * step - first
        rows = places.astype(int)
        distances = (rows[1:, None] + taps - places[1:, None]) / width
        weights = np.sinc(distances) * np.sinc(distances / _LOBES) * (np.abs(distances) < _LOBES)
        weights /= weights.sum(axis=1, keepdims=True)
        samples = np.einsum("rt,rtc->rc", weights, held.samples[rows[1:, None] + taps])
        yield Block(samples, held.poor_signal[rows[1:]], np.diff(np.cumsum(held.gaps)[rows]) > 0)
        made += count
        spent = max(0, int(made * step) - reach - first)
        held, first = held[spent:], first + spent


def _with_margins(blocks: Iterable[Block], reach: int) -> Iterator[Block]:
    """The blocks in small steps, with their first and last rows repeated."""

    def margin(row: Block) -> Block:
        return Block.join([Block(row.samples, row.poor_signal, np.zeros(1, bool))] * reach)

    last = None
    for block in blocks:
        for start in range(0, len(block), _STEP_ROWS):
            piece = block[start : start + _STEP_ROWS]
            yield Block.join([margin(piece[:1]), piece]) if last is None else piece
            last = piece[-1:]
    if last is not None:
        yield margin(last)
