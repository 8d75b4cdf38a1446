"""A fake Muse on an LSL outlet."""

import uuid
from collections.abc import Iterable

import numpy as np

from drivers.errors import DeviceError
from drivers.kinds import KINDS
from drivers.lsl.library import ANY_ADDRESS, LOOPBACK, load_pylsl
from drivers.lsl.outlet import Outlet
from drivers.players.base import Player
from drivers.signal import Block, Profile

_GAP_SECONDS = 0.1


class LslPlayer(Player):
    """Stamps advance in the recording's own time at any speed, and jump at its gaps.

    Only this machine can read the stream, unless it is `on_network`.
    """

    def __init__(
        self,
        blocks: Iterable[Block],
        profile: Profile,
        speed: float = 1.0,
        *,
        name: str | None = None,
        source_id: str | None = None,
        on_network: bool = False,
    ) -> None:
        if not KINDS[profile.headset].uses_lsl:
            raise DeviceError(f"A {profile.headset} recording cannot be played as a Muse; play it on a pty.")
        super().__init__(blocks, profile.rate_hz, speed)
        self.name = name or "Muse"
        if not self.name.isprintable():
            raise DeviceError("An LSL stream's name must be one line of text, with no control characters.")
        self.source_id = source_id or f"eeg-authd-{uuid.uuid4().hex}"
        self._profile = profile
        self._address = ANY_ADDRESS if on_network else LOOPBACK
        self._outlet: Outlet | None = None
        self._stamp = 0.0

    def _open(self) -> None:
        pylsl = load_pylsl()
        channels, rate_hz = self._profile.channels, self._profile.rate_hz
        # Doubles, so that a replay gives exactly the samples of its file.
        info = pylsl.StreamInfo(self.name, "EEG", len(channels), rate_hz, pylsl.cf_double64, self.source_id)
        info.set_channel_labels(list(channels))
        info.set_channel_units("microvolts")
        try:
            self._outlet = Outlet(info, self._address)
        except OSError:
            raise DeviceError(
                "Cannot create an LSL outlet; check that the loopback interface is up."
            ) from None
        self._stamp = pylsl.local_clock()

    def _has_reader(self) -> bool:
        outlet = self._outlet
        return outlet is not None and outlet.has_readers

    def _send(self, block: Block) -> None:
        stamps = self._stamp + np.cumsum(1 / self._profile.rate_hz + block.gaps * _GAP_SECONDS)
        self._stamp = stamps[-1]
        if (outlet := self._outlet) is not None:
            outlet.push(block.samples, stamps)

    def _close(self) -> None:
        outlet, self._outlet = self._outlet, None
        if outlet is not None:
            outlet.close()
