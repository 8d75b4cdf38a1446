"""A device worn by simulated people."""

from collections.abc import Collection, Iterator
from itertools import repeat

from drivers.config import SimulatedConfig
from drivers.device import Device
from drivers.players.base import PIECE_SECONDS
from drivers.replay import read_played
from drivers.signal import Block
from drivers.simulator import Person, simulated_blocks, simulated_clench, simulated_profile
from drivers.source import Connection

_REACTION_SECONDS = 0.35


class SimulatedDevice(Device):
    def __init__(self, name: str, config: SimulatedConfig) -> None:
        super().__init__(name, config.driver, self._play, synthetic="simulated")
        self.person: Person | None = config.person
        self.cue_position = 0  # of the latest cue
        self._pictures: Collection[str] = ()
        self._looped: Block | None = None
        self._headset = simulated_profile(config.headset)
        self._speed = config.speed

    def wear(self, person: Person | None, pictures: Collection[str] = ()) -> None:
        """Puts the headset on someone who answers those pictures, or on the desk, without a reconnection."""
        self.person, self._pictures, self._looped = person, pictures, None

    def play_back(self, recorded: Block) -> None:
        """Sends this over and over, until somebody wears the headset again."""
        self._pictures, self._looped = (), recorded

    def see(self, picture: str, position: int) -> None:
        self.cue_position = position
        if picture in self._pictures:
            self.gesture(position + round(_REACTION_SECONDS * self._headset.rate_hz))

    def gesture(self, position: int | None = None) -> None:
        """By default, now."""
        if (ring := self.ring) and self.person is not None:
            ring.add(ring.written if position is None else position, simulated_clench(self._headset))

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
