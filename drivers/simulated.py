"""A device worn by simulated people."""

from collections.abc import Iterator

from drivers.config import SimulatedConfig
from drivers.device import Device
from drivers.players.base import PIECE_SECONDS
from drivers.replay import read_played
from drivers.signal import Block
from drivers.simulator import Person, simulated_blocks, simulated_profile
from drivers.source import Connection


class SimulatedDevice(Device):
    def __init__(self, name: str, config: SimulatedConfig) -> None:
        super().__init__(name, config.driver, self._play, synthetic="simulated")
        self.person: Person | None = config.person
        self._headset = simulated_profile(config.headset)
        self._speed = config.speed

    def wear(self, person: Person | None) -> None:
        """Puts the headset on someone else, or with None on the desk, without a reconnection."""
        self.person = person

    def _play(self) -> Connection:
        return read_played(self._blocks(), self._headset, self._speed)

    def _blocks(self) -> Iterator[Block]:
        rows = max(1, round(self._headset.rate_hz * self._speed * PIECE_SECONDS))
        while True:
            person = self.person
            seconds = simulated_blocks(self._headset.headset, person)
            pieces = (second[at : at + rows] for second in seconds for at in range(0, len(second), rows))
            while self.person == person:
                yield next(pieces)
