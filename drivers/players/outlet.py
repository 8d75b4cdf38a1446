"""A fake Muse on an LSL outlet."""

import uuid
from collections.abc import Iterable
from typing import Any

import numpy as np

from drivers.errors import DeviceError
from drivers.kinds import KINDS
from drivers.lsl.library import load_pylsl
from drivers.players.base import Player
from drivers.signal import Block, Profile

_GAP_SECONDS = 0.1


class LslPlayer(Player):
    """Stamps advance in the recording's own time at any speed, and jump at its gaps."""

    def __init__(
        self,
        blocks: Iterable[Block],
        profile: Profile,
        speed: float = 1.0,
        *,
        name: str | None = None,
        source_id: str | None = None,
    ) -> None:
        if not KINDS[profile.headset].uses_lsl:
            raise DeviceError(f"A {profile.headset} recording cannot be played as a Muse; play it on a pty.")
        super().__init__(blocks, profile.rate_hz, speed)
        self.name = name or "Muse"
        self.source_id = source_id or f"eeg-authd-{uuid.uuid4().hex}"
        self._profile = profile
        self._outlet: Any = None
        self._stamp = 0.0

    def _open(self) -> None:
        pylsl = load_pylsl()
        channels, rate_hz = self._profile.channels, self._profile.rate_hz
        # Doubles, so that a replay gives exactly the samples of its file.
        info = pylsl.StreamInfo(self.name, "EEG", len(channels), rate_hz, pylsl.cf_double64, self.source_id)
        info.set_channel_labels(list(channels))
        info.set_channel_units("microvolts")
        try:
            self._outlet = pylsl.StreamOutlet(info)
        except RuntimeError:
            raise DeviceError(
                "Cannot create an LSL outlet; check that the loopback interface is up."
            ) from None
        self._stamp = pylsl.local_clock()

    def _has_reader(self) -> bool:
        outlet = self._outlet
        return outlet is not None and outlet.have_consumers()

    def _send(self, block: Block) -> None:
        stamps = self._stamp + np.cumsum(1 / self._profile.rate_hz + block.gaps * _GAP_SECONDS)
        self._stamp = stamps[-1]
        if (outlet := self._outlet) is not None:
            outlet.push_chunk(block.samples, stamps.tolist())

    def _close(self) -> None:
        self._outlet = None  # pylsl closes an outlet when the last reference goes
