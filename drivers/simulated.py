"""A device worn by simulated people."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import repeat

import numpy as np

from drivers.config import SimulatedConfig
from drivers.device import Device
from drivers.errors import DeviceError
from drivers.players.base import PIECE_SECONDS
from drivers.replay import read_played
from drivers.ring import RING_ROWS, Ring, Subscription
from drivers.signal import Block, Profile
from drivers.simulated_wearer import Face, SimulatedWearer
from drivers.simulator import Person, simulated_blocks, simulated_profile
from drivers.source import Connection


class SimulatedDevice(Device):
    """Plays a simulated person's EEG through a real driver, and adds their blinks and gestures to it."""

    def __init__(self, name: str, config: SimulatedConfig) -> None:
        super().__init__(name, config.driver, self._play, synthetic="simulated")
        self.cue_position = 0  # of the latest cue
        self._wearer: SimulatedWearer | None = SimulatedWearer(config.person)
        self._looped: Block | None = None
        self._worn_ring: _WornRing | None = None  # of the latest connection
        self._changing_wearer = threading.Lock()
        self._headset = simulated_profile(config.headset)
        self._speed = config.speed

    @property
    def person(self) -> Person | None:
        """Who wears the headset, if anybody does."""
        wearer = self._wearer
        return wearer.person if wearer else None

    def wear(self, wearer: SimulatedWearer | None) -> None:
        """Put the headset on this wearer, or on the desk, without a reconnection."""
        self._change_to(wearer, None)

    def play_back(self, recorded: Block) -> None:
        """Send this over and over, with nothing added, until somebody wears the headset again."""
        self._change_to(None, recorded)

    def see(self, picture: str, position: int) -> None:
        self.cue_position = position
        if self._worn_ring:
            self._worn_ring.see(picture, position)

    def gesture(self) -> None:
        """Make the wearer's gesture at once, without their lag: whoever asks for it has one of their own."""
        with suppress(DeviceError):
            self.subscribe()  # fetches the rows that are on their way, or the gesture would come too early
        if self._worn_ring:
            self._worn_ring.gesture()

    def _change_to(self, wearer: SimulatedWearer | None, looped: Block | None) -> None:
        with self._changing_wearer:
            self._wearer, self._looped = wearer, looped
            if self._worn_ring:
                self._worn_ring.change_wearer(wearer)

    def _new_ring(self, profile: Profile) -> Ring:
        with self._changing_wearer:
            self._worn_ring = _WornRing(profile)
            self._worn_ring.change_wearer(self._wearer)
            return self._worn_ring

    def _play(self) -> Connection:
        return read_played(self._blocks(), self._headset, self._speed)

    def _blocks(self) -> Iterator[Block]:
        rows = max(1, round(self._headset.rate_hz * self._speed * PIECE_SECONDS))
        while True:
            person, looped = self.person, self._looped
            blocks = repeat(looped) if looped else simulated_blocks(self._headset.headset, person)
            pieces = (block[at : at + rows] for block in blocks for at in range(0, len(block), rows))
            while self.person == person and self._looped is looped:
                yield next(pieces)


class _WornRing(Ring):
    """A ring that adds a wearer's blinks and gestures to its rows as they are read.

    They cannot be played with the EEG. A fast device writes far ahead of its subscribers, so the rows that
    must hold an answer are often in the ring before the cue is shown.

    The wearer holds back their natural blinks from the start of a capture until its first cue, if it has any.
    How someone blinks is a trait to the matcher, so they would no longer match a template from `simulate`, or
    one that an earlier release made of them.
    """

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._face = Face(profile, np.random.default_rng())
        self._has_seen_cue = False  # since the latest subscription

    def subscribe(self) -> Subscription:
        self._has_seen_cue = False
        return super().subscribe()

    def change_wearer(self, wearer: SimulatedWearer | None) -> None:
        with self._changed:
            self._face.change_wearer(wearer, self.written)

    def see(self, picture: str, position: int) -> None:
        with self._changed:
            self._has_seen_cue = True
            self._face.see(picture, position)
            self._face.blink_between(position, self.written)  # in rows that were written ahead

    def gesture(self) -> None:
        with self._changed:
            self._face.gesture(self.written)

    def write(self, block: Block) -> None:
        with self._changed:
            self._face.forget_before(self.written - RING_ROWS)
            if self._has_seen_cue or not self._subscriptions:
                self._face.blink_between(self.written, self.written + len(block))
        super().write(block)

    def _copy(self, count: int) -> Block:
        block = super()._copy(count)
        self._face.add_to(block.samples, self.written - len(block))
        return block
