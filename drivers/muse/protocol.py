"""What every Muse has in common: its characteristics, its commands and its replies. No I/O.

The protocol is unofficial. These facts are those on which muselsl, muse-js, OpenMuse and BrainFlow agree.
"""

import re
from typing import NamedTuple, Protocol

from drivers.kinds import MUSE
from drivers.signal import Block, Profile

PROFILE = Profile(MUSE.name, 256.0, MUSE.electrodes, "bluetooth")
# A loss of up to three classic packets keeps its place as NaN. A longer one is a gap.
LONGEST_FILLED_LOSS = 36
# A counter that falls back further than this was restarted, and is not repeating itself.
_MOST_REPEATED = 8
_BATTERY = re.compile(rb'"bp"\s*:\s*(\d{1,3})\D')
_REPLY_BYTES_KEPT = 16


def characteristic(number: int) -> str:
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


CONTROL = characteristic(0x01)
WAKE = "*1"  # the command that restarts a Muse from its bootloader as a headset


class Decoded(NamedTuple):
    block: Block
    left_out: int  # samples lost in the block's gaps, which have no row


class Decoder(Protocol):
    sources: tuple[str, ...]  # the characteristics that carry EEG
    opening: tuple[str, ...]  # the commands that start it

    def feed(self, source: str, notification: bytes) -> None: ...

    def take(self) -> Decoded:
        """The samples that have become complete since the last call."""


def command(text: str) -> bytes:
    return bytes([len(text) + 1]) + text.encode("ascii") + b"\n"


def counter_step(before: int, now: int) -> int | None:
    """How far a 16-bit counter has moved: 0 or less for a repeat, and None if it was restarted."""
    step = (now - before + 0x8000) % 0x10000 - 0x8000
    return step if step > -_MOST_REPEATED else None


class BatteryReader:
    """Finds the charge in the replies to `s`, which are JSON cut at any point."""

    def __init__(self) -> None:
        self._text = b""

    def feed(self, notification: bytes) -> int | None:
        text = self._text + notification[1 : 1 + notification[0]] if notification else self._text
        found = _BATTERY.search(text)
        self._text = text[found.end() if found else 0 :][-_REPLY_BYTES_KEPT:]
        return min(int(found[1]), 100) if found else None
