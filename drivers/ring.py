"""The newest samples of one connection, shared between its reader thread and any number of subscribers."""

import math
import threading
import time
from weakref import WeakSet

import numpy as np

from drivers.errors import DeviceError
from drivers.signal import Block, Profile

RING_ROWS = 1 << 16  # two minutes of a MindWave, which a fast replay fills in a second or so
_ABANDONED_SECONDS = 1.0


class Ring:
    def __init__(self, profile: Profile, rows: int = RING_ROWS) -> None:
        self.profile = profile
        self.written = 0
        # Filled now, so that the process does not grow as the ring comes into use.
        self._rows = Block.of(np.full((rows, len(profile.channels)), np.nan))
        self._changed = threading.Condition(threading.Lock())
        self._ending: str | None = None
        self._subscriptions: WeakSet[Subscription] = WeakSet()

    def subscribe(self) -> "Subscription":
        with self._changed:
            subscription = Subscription(self)
            self._subscriptions.add(subscription)
            return subscription

    def is_crowded(self) -> bool:
        """Whether someone who is still reading has fallen half the ring behind."""
        return any(self.written - each.position > len(self._rows) // 2 for each in self._readers())

    def rows_awaited(self) -> float:
        """How many more rows it takes to satisfy a subscriber; infinite if none waits."""
        return min((each.awaited for each in self._readers()), default=math.inf) - self.written

    def _readers(self) -> list["Subscription"]:
        lately = time.monotonic() - _ABANDONED_SECONDS
        with self._changed:
            return [each for each in self._subscriptions if each.read_at > lately]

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

    def read(self, position: int, count: int, timeout: float) -> tuple[Block, int]:
        """The rows from `position` on, once there are `count`, and the position after them."""
        with self._changed:
            self._changed.wait_for(lambda: self.written >= position + count or self._ending, timeout)
            if self.written == position and self._ending:
                raise DeviceError(self._ending)
            block = self._copy(self.written - position)
            return (block.after_gap() if len(block) < self.written - position else block), self.written

    def _copy(self, count: int) -> Block:
        """Return a copy of the newest rows, up to `count`. The caller holds the lock."""
        rows = self._rows
        first = self.written - min(count, self.written, len(rows))
        places = np.arange(first, self.written) % len(rows)
        return Block(rows.samples[places], rows.poor_signal[places], rows.gaps[places])


class Subscription:
    """Samples from the moment it was made until the connection ends. It needs no closing."""

    def __init__(self, ring: Ring) -> None:
        self.profile = ring.profile
        self._ring = ring
        self.position = ring.written
        self.awaited: float = ring.written
        self.read_at = time.monotonic()

    def read(self, timeout: float, rows: int = 1, *, most: int | None = None) -> Block:
        """All that is new, up to `most`, once there are `rows` or else after `timeout`. It may be empty.

        Asking for as many rows as are of use lets the reader sleep until they are due.
        Raises DeviceError once the connection is gone and all it brought has been read.
        """
        self.awaited, self.read_at = self.position + rows if timeout else math.inf, time.monotonic()
        block, self.position = self._ring.read(self.position, rows, timeout)
        self.read_at = time.monotonic()
        if most is not None and len(block) > most:
            block, self.position = block[:most], self.position - len(block) + most
        return block
