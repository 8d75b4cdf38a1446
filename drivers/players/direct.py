"""A player that is read in its own process, with no transport."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from drivers.players.base import Player
from drivers.signal import Block, Profile
from drivers.source import Connection


class DirectPlayer(Player):
    """Holds whatever has not been read, so the caller must keep the blocks from running far ahead."""

    def __init__(self, blocks: Iterable[Block], profile: Profile, speed: float = 1.0) -> None:
        super().__init__(blocks, profile.rate_hz, speed)
        self._profile = profile
        self._unread: deque[Block] = deque()

    def read(self) -> Connection:
        """Ends once all that was played has been read."""
        nothing = Block.of(np.empty((0, len(self._profile.channels))))
        yield self._profile
        while not self.wait(0) or self._unread:
            yield Block.join([nothing, *(self._unread.popleft() for _ in range(len(self._unread)))])

    def _open(self) -> None:
        self._unread.clear()

    def _has_reader(self) -> bool:
        return True

    def _send(self, block: Block) -> None:
        self._unread.append(block)

    def _close(self) -> None:
        self._unread.clear()
