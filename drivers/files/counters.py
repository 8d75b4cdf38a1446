"""Finds lost samples by a table's column of packet or row numbers."""

import numpy as np
from numpy.typing import NDArray

Counter = NDArray[np.float64]

_BYTE = 1 << 8
_TWO_BYTES = 1 << 16
_LEAST_SHARE_OF_NEW_PACKETS = 0.05  # of an Athena's blocks; a packet holds up to seven
_MOST_PACKETS_WITHOUT_EEG = 16  # in a row; losing 256 blocks, which their own number hides, takes over 36
_MOST_SKIPPING_SHARE = 0.1  # of the steps of an Athena's one byte, if it counts blocks alone


def skips_in(counter: Counter) -> NDArray[np.bool_]:
    """Mark the rows at which a counter of packets or rows jumps, which shows that samples were lost.

    Starting again from 0 or 1 is no jump. A counter that jumps as often as it goes up by one counts in some
    other way, and nothing is marked.
    """
    changes = _changes(counter)
    if _numbers_packets_and_blocks(changes):
        return _skipped_blocks(counter)
    skips = (changes > 1) | ((changes < 0) & (counter > 1))
    return _if_rarer_than_steps(skips, changes)


def skips_in_brainflow(counter: Counter, is_athena: bool) -> NDArray[np.bool_]:
    """Do as `skips_in` for BrainFlow's counters, whose sizes are known, so that a loss at a wrap shows too.

    BrainFlow's first releases for the Athena mixed the numbers of packets and of blocks in one byte. That
    skips all the time, and says nothing about loss.
    """
    changes = _changes(counter)
    if _numbers_packets_and_blocks(changes):
        return _skipped_blocks(counter)
    steps = changes % (_BYTE if np.nanmax(counter) < _BYTE else _TWO_BYTES)
    skips = steps > 1
    if is_athena and np.count_nonzero(skips) > _MOST_SKIPPING_SHARE * np.count_nonzero(steps):
        return np.zeros(len(counter), bool)
    return _if_rarer_than_steps(skips, steps)


def _changes(counter: Counter) -> Counter:
    """Return each row's change from the one before, which is 0 for the first and where one is missing."""
    return np.nan_to_num(np.diff(counter, prepend=counter[:1]))


def _if_rarer_than_steps(skips: NDArray[np.bool_], changes: Counter) -> NDArray[np.bool_]:
    goes_up_by_one = np.count_nonzero(changes == 1) > np.count_nonzero(skips)
    return skips if goes_up_by_one else np.zeros(len(skips), bool)


def _numbers_packets_and_blocks(changes: Counter) -> bool:
    """Say whether this is BrainFlow's counter for an Athena: the packet's number times 256, plus the block's.

    At each new packet it rises by one more than a multiple of 256.
    """
    new_packets = np.count_nonzero((changes > _BYTE) & (changes % _BYTE == 1))
    return bool(new_packets > max(1, _LEAST_SHARE_OF_NEW_PACKETS * np.count_nonzero(changes)))


def _skipped_blocks(counter: Counter) -> NDArray[np.bool_]:
    """Mark the losses in such a counter. Blocks of EEG count up by one, but some packets hold none."""
    packets, blocks = np.divmod(counter, _BYTE)
    packet_steps = _changes(packets) % (_BYTE if np.nanmax(packets) < _BYTE else _TWO_BYTES)
    is_next_block = (_changes(blocks) % _BYTE == 1) & (packet_steps <= _MOST_PACKETS_WITHOUT_EEG)
    return np.asarray((_changes(counter) != 0) & ~is_next_block)
