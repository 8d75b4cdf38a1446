"""What a driver gives a `Device`.

A connection is a generator. It may yield `Searching` while it looks for the headset, then yields the
`Profile` once, then a `Block` of whatever has arrived each time it is asked, without waiting. It ends by
raising `DeviceError`, and releases what it holds when closed.
"""

import time
from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal

from drivers.errors import DeviceError
from drivers.signal import Block, Profile

SILENCE_SECONDS = 2.0
_SILENCES_AT_FIRST = 5


@dataclass(frozen=True)
class Searching:
    detail: str
    # "connecting" while nothing is known to be amiss, and "failed" for a fault that may mend by itself.
    state: Literal["searching", "connecting", "failed"] = "searching"


@dataclass(frozen=True)
class Lost:
    """Samples known to be missing before the next block."""

    samples: int


@dataclass(frozen=True)
class Battery:
    percent: int


Connection = Generator[Searching | Profile | Block | Lost | Battery, None, None]


class StillSearchingError(DeviceError):
    """This machine's side works, but the headset is not there."""


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._seconds = SILENCE_SECONDS if seconds is None else seconds
        self.renew()

    def renew(self) -> None:
        self._end = time.monotonic() + self._seconds

    def passed(self) -> bool:
        return time.monotonic() > self._end


class Silence(Deadline):
    """Allows longer for the first sample: a port or stream can be open before its headset is connected."""

    def __init__(self) -> None:
        super().__init__()
        self._end = time.monotonic() + _SILENCES_AT_FIRST * self._seconds
