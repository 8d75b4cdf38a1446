"""Devices that read their own player, through the same code that reads a headset."""

import uuid
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial

from drivers.config import LslConfig, ReplayConfig
from drivers.device import Device
from drivers.errors import DeviceError, RecordingError
from drivers.files import read_recording
from drivers.lsl.source import read_lsl
from drivers.lsl.streams import PRIVATE_PREFIX
from drivers.players import LslPlayer, Player, ThinkGearPlayer, recording_blocks
from drivers.signal import Block, Profile
from drivers.source import Connection
from drivers.thinkgear.ports import open_serial
from drivers.thinkgear.source import HEADSET_BAUD, read_thinkgear


def read_played(blocks: Iterable[Block], profile: Profile, speed: float) -> Connection:
    """Ends without an error once the blocks have run out."""
    player: Player
    if profile.headset == "mindwave":
        player = terminal = ThinkGearPlayer(blocks, profile, speed)
        connection = read_thinkgear(partial(open_serial, terminal.port, HEADSET_BAUD))
    else:
        player = outlet = LslPlayer(blocks, profile, speed, source_id=PRIVATE_PREFIX + uuid.uuid4().hex)
        connection = read_lsl(LslConfig(source_id=outlet.source_id))
    with player, closing(connection):
        try:
            for event in connection:
                yield replace(event, source=profile.source) if isinstance(event, Profile) else event
        except DeviceError:
            if not player.wait(0):
                raise


class ReplayDevice(Device):
    def __init__(self, name: str, config: ReplayConfig) -> None:
        super().__init__(name, config.driver, self._play, synthetic="replay")
        self._config = config
        self._ended = False

    def _play(self) -> Connection:
        config = self._config
        if not self._ended:
            try:
                recording = read_recording(config.file, headset=config.headset, rate_hz=config.rate)
            except RecordingError as error:
                raise DeviceError(f"Cannot replay {config.file}: {error}") from None
            yield from read_played(recording_blocks(recording, config.loop), recording.profile, config.speed)
            self._ended = True
        raise DeviceError(f"The replay of {config.file} has ended; set loop = true, or restart the daemon.")
