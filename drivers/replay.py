"""Devices that read their own player, through the same code that reads a headset where that can run."""

import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from drivers.config import LslConfig, ReplayConfig
from drivers.device import Device
from drivers.errors import DeviceError, RecordingError
from drivers.files import read_recording
from drivers.kinds import KINDS
from drivers.lsl.library import has_liblsl
from drivers.lsl.source import read_lsl
from drivers.lsl.streams import PRIVATE_PREFIX
from drivers.players import LslPlayer, Player, ThinkGearPlayer, recording_blocks
from drivers.players.direct import DirectPlayer
from drivers.signal import Block, Profile
from drivers.source import Connection
from drivers.thinkgear.ports import open_serial
from drivers.thinkgear.source import HEADSET_BAUD, read_thinkgear

_MOST_ROWS_IN_FLIGHT = 1 << 13


class _Window:
    """Keeps a player a bounded way ahead of its reader. A full pty does that; a full LSL inlet drops rows."""

    def __init__(self) -> None:
        self._in_flight = 0
        self._closed = False
        self._changed = threading.Condition()

    def admit(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            for start in range(0, len(block), _MOST_ROWS_IN_FLIGHT):
                piece = block[start : start + _MOST_ROWS_IN_FLIGHT]
                with self._changed:
                    self._changed.wait_for(lambda: self._closed or self._in_flight < _MOST_ROWS_IN_FLIGHT)
                    self._in_flight += len(piece)
                yield piece

    def arrived(self, rows: int) -> None:
        with self._changed:
            self._in_flight -= rows
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()


def read_played(blocks: Iterable[Block], profile: Profile, speed: float) -> Connection:
    """Ends without an error once the blocks have run out."""
    player: Player
    window = _Window()
    if not KINDS[profile.headset].uses_lsl:
        player = terminal = ThinkGearPlayer(blocks, profile, speed)
        connection = read_thinkgear(partial(open_serial, terminal.port, HEADSET_BAUD))
    elif has_liblsl():
        player = outlet = LslPlayer(
            window.admit(blocks), profile, speed, source_id=PRIVATE_PREFIX + uuid.uuid4().hex
        )
        connection = read_lsl(LslConfig(source_id=outlet.source_id))
    else:
        player = direct = DirectPlayer(window.admit(blocks), profile, speed)
        connection = direct.read()
    with player, closing(window), closing(connection):
        try:
            for event in connection:
                if isinstance(event, Block):
                    window.arrived(len(event))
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
                as_keys = " In a device's settings, the keys are `headset` and `rate`." * (
                    " --" in str(error)
                )
                raise DeviceError(f"Cannot replay {config.file}: {error}{as_keys}") from None
            yield from read_played(recording_blocks(recording, config.loop), recording.profile, config.speed)
            self._ended = True
        raise DeviceError(f"The replay of {config.file} has ended; set loop = true, or restart the daemon.")
