"""Plays recorded or simulated samples as if they came from a headset.

A MindWave's samples go out through a player and come back through the real driver, so that a replay exercises
the same code as a headset does. A Muse's are handed straight across, since an LSL stream would open ports.
"""

import threading
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from drivers.config import ReplayConfig
from drivers.device import Device
from drivers.errors import DeviceError, RecordingError
from drivers.files import read_recording
from drivers.kinds import KINDS
from drivers.players import Player, ThinkGearPlayer, recording_blocks
from drivers.players.direct import DirectPlayer
from drivers.signal import Block, Profile
from drivers.source import Connection
from drivers.thinkgear.ports import open_serial
from drivers.thinkgear.source import HEADSET_BAUD, read_thinkgear

_MOST_ROWS_IN_FLIGHT = 1 << 13


class _Throttle:
    """Makes a player wait when it is too many rows ahead of its reader.

    A fast replay would otherwise pile its rows up in memory. A pseudo-terminal needs no
    throttle, since its writer waits when it is full.
    """

    def __init__(self) -> None:
        self._in_flight = 0
        self._closed = False
        self._changed = threading.Condition()

    def admit(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Yield the blocks in pieces to the player's thread, waiting before each until there is room."""
        for block in blocks:
            for start in range(0, len(block), _MOST_ROWS_IN_FLIGHT):
                piece = block[start : start + _MOST_ROWS_IN_FLIGHT]
                with self._changed:
                    self._changed.wait_for(lambda: self._closed or self._in_flight < _MOST_ROWS_IN_FLIGHT)
                    self._in_flight += len(piece)
                yield piece

    def arrived(self, rows: int) -> None:
        """Note that the reader has received this many rows, which makes room for more."""
        with self._changed:
            self._in_flight -= rows
            self._changed.notify()

    def close(self) -> None:
        """Stop holding the player back, so that its thread can end once the reader has gone."""
        with self._changed:
            self._closed = True
            self._changed.notify()


def read_played(blocks: Iterable[Block], profile: Profile, speed: float) -> Connection:
    """Play the blocks at `speed` times their real rate, and yield what a driver reads back.

    Unlike a headset's connection, this one ends without an error, once the blocks have run out.
    """
    player: Player
    throttle = _Throttle()
    if not KINDS[profile.headset].uses_lsl:
        player = ThinkGearPlayer(blocks, profile, speed)
        connection = read_thinkgear(partial(open_serial, player.port, HEADSET_BAUD))
    else:
        player = DirectPlayer(throttle.admit(blocks), profile, speed)
        connection = player.read()
    with player, closing(throttle), closing(connection):
        try:
            for event in connection:
                if isinstance(event, Block):
                    throttle.arrived(len(event))
                elif isinstance(event, Profile):
                    # Name the program that recorded the samples, and not the way that they were played.
                    event = replace(event, source=profile.source)
                yield event
        except DeviceError:
            # A driver takes the silence after the last block for a fault.
            has_finished = player.wait(0)
            if not has_finished:
                raise


class ReplayDevice(Device):
    """A device that plays a recording file, once or in a loop."""

    def __init__(self, name: str, config: ReplayConfig) -> None:
        super().__init__(name, config.driver, self._play, synthetic="replay")
        self._config = config
        self._ended = False

    def _play(self) -> Connection:
        """Read the file and play it. Raises `DeviceError` if it cannot be read, and once it has ended.

        A device connects again after every error, so a replay that has ended must remember not to restart.
        """
        config = self._config
        if not self._ended:
            try:
                recording = read_recording(config.file, headset=config.headset, rate_hz=config.rate)
            except RecordingError as error:
                message = f"Cannot replay {config.file}: {error}"
                if error.advises_option:
                    message += " In a device's settings, the keys are `headset` and `rate`."
                raise DeviceError(message) from None
            yield from read_played(recording_blocks(recording, config.loop), recording.profile, config.speed)
            self._ended = True
        raise DeviceError(f"The replay of {config.file} has ended; set loop = true, or restart the daemon.")
