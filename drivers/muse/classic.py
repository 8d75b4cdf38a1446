"""The EEG of a Muse 2016, 2 or S. No I/O.

Each electrode has its own characteristic. A packet is a 16-bit counter and twelve 12-bit samples, high bits
first. The four packets with one counter are a group.
"""

import numpy as np
from numpy.typing import NDArray

from drivers.kinds import MUSE
from drivers.muse.protocol import Decoded, characteristic, counter_step
from drivers.muse.timeline import Timeline

PACKET_SAMPLES = 12
_PACKET_BYTES = 20
_MIDDLE_COUNT = 2048
# Packets overtake each other only within a group, so one that is this many groups late is lost.
_GROUPS_AWAITED = 4


class ClassicDecoder:
    sources: tuple[str, ...] = tuple(characteristic(number) for number in (3, 4, 5, 6))
    opening: tuple[str, ...] = ("h", "p21", "s", "d")

    def __init__(self) -> None:
        self._timeline = Timeline()
        # Groups are numbered on from the first counter, without wrapping.
        self._groups: dict[int, dict[int, bytes]] = {}
        self._newest: int | None = None
        self._released: int | None = None

    def feed(self, source: str, notification: bytes) -> None:
        if len(notification) != _PACKET_BYTES:
            return
        counter = int.from_bytes(notification[:2])
        step = 0 if self._newest is None else counter_step(self._newest, counter)
        if step is None:
            self._release(max(self._groups, default=0))
            self._timeline.interrupt()
            self._newest = self._released = None
        number = counter if self._newest is None or step is None else self._newest + step
        if self._released is not None and number <= self._released:
            return
        self._newest = number if self._newest is None else max(self._newest, number)
        group = self._groups.setdefault(number, {})
        group.setdefault(self.sources.index(source), notification[2:])
        self._release(number if len(group) == len(self.sources) else self._newest - _GROUPS_AWAITED)

    def take(self) -> Decoded:
        return self._timeline.take()

    def _release(self, last: int) -> None:
        for number in sorted(each for each in self._groups if each <= last):
            if self._released is not None:
                self._timeline.lose((number - self._released - 1) * PACKET_SAMPLES)
            self._timeline.add(_microvolts(self._groups.pop(number)))
            self._released = number


def _microvolts(group: dict[int, bytes]) -> NDArray[np.float64]:
    samples = np.full((PACKET_SAMPLES, len(ClassicDecoder.sources)), np.nan)
    for electrode, packet in group.items():
        bits = int.from_bytes(packet)
        samples[:, electrode] = [bits >> shift & 0xFFF for shift in range(132, -1, -12)]
    return np.asarray((samples - _MIDDLE_COUNT) * MUSE.microvolts_per_count)
