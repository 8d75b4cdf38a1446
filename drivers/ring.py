"""The newest samples of one connection, shared between its reader thread and any number of subscribers."""

import threading

import numpy as np

from drivers.errors import DeviceError
from drivers.signal import Block, Profile

RING_ROWS = 1 << 16  # two minutes of a MindWave, which a fast replay fills in a second or so


class Ring:
    def __init__(self, profile: Profile, rows: int = RING_ROWS) -> None:
        self.profile = profile
        self.written = 0
        # Filled now, so that the process does not grow as the ring comes into use.
        self._rows = Block.of(np.full((rows, len(profile.channels)), np.nan))
        self._changed = threading.Condition(threading.Lock())
        self._ending: str | None = None

    def write(self, block: Block) -> None:
        rows, size, count = self._rows, len(self._rows), len(block)
        with self._changed:
            done = max(0, count - size)
            while done < count:
                start = (self.written + done) % size
                part = block if done == 0 and count <= size - start else block[done : done + size - start]
                end = start + len(part)
                rows.samples[start:end] = part.samples
                rows.poor_signal[start:end] = part.poor_signal
                rows.gaps[start:end] = part.gaps
                done += end - start
            self.written += count
            self._changed.notify_all()

    def end(self, reason: str) -> None:
        with self._changed:
            self._ending = self._ending or reason
            self._changed.notify_all()

    def newest(self, count: int) -> Block:
        with self._changed:
            return self._copy(count)

    def read(self, position: int, timeout: float) -> tuple[Block, int]:
        """The rows from `position` on, and the position after them."""
        with self._changed:
            self._changed.wait_for(lambda: self.written > position or self._ending, timeout)
            if self.written == position and self._ending:
                raise DeviceError(self._ending)
            block = self._copy(self.written - position)
            return (block.after_gap() if len(block) < self.written - position else block), self.written

    def _copy(self, count: int) -> Block:
        rows = self._rows
        places = np.arange(self.written - min(count, self.written, len(rows)), self.written) % len(rows)
        return Block(rows.samples[places], rows.poor_signal[places], rows.gaps[places])


class Subscription:
    """Samples from the moment it was made until the connection ends. It needs no closing."""

    def __init__(self, ring: Ring) -> None:
        self.profile = ring.profile
        self._ring = ring
        self._position = ring.written

    def read(self, timeout: float) -> Block:
        """May be empty. Raises DeviceError once the connection is gone and all it brought has been read."""
        block, self._position = self._ring.read(self._position, timeout)
        return block
