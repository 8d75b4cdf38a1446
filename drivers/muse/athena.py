"""The EEG of a Muse S Athena. No I/O.

One characteristic carries every sensor. A notification holds packets, and a packet holds tagged blocks. A
block of EEG is sixteen 14-bit values, low bits first, with all the channels of a sample together.
"""

from collections.abc import Iterator

import numpy as np

from drivers.muse.protocol import Decoded, characteristic, counter_step
from drivers.muse.timeline import Timeline

MICROVOLTS_PER_COUNT = 1450 / 16383
_MIDDLE_COUNT = 8192
_PACKET_HEADER_BYTES, _BLOCK_HEADER_BYTES = 9, 5
_EEG_CHANNELS = {0x11: 4, 0x12: 8}  # the electrodes come first
# By tag. A block of any other kind has no known length, so it leaves the rest of its packet unreadable.
_DATA_BYTES = {
    0x11: 28,  # EEG
    0x12: 28,
    0x34: 30,  # optics
    0x35: 40,
    0x36: 40,
    0x47: 36,  # motion
    0x53: 24,  # unknown
    0x88: 20,  # the battery, in later firmware; EEG often follows it
    0x98: 20,  # the battery, in earlier firmware
}


class AthenaDecoder:
    sources: tuple[str, ...] = (characteristic(0x13),)
    # It starts only when told twice. L1 asks for low latency.
    opening: tuple[str, ...] = ("v6", "s", "h", "p21", "s", "dc001", "dc001", "L1", "s")

    def __init__(self) -> None:
        self._timeline = Timeline()
        self._counter: int | None = None
        self._index: int | None = None  # of the last block of EEG
        self._packets = self._blocks = self._packets_lost = 0

    def feed(self, source: str, notification: bytes) -> None:
        while notification and _PACKET_HEADER_BYTES < notification[0] <= len(notification):
            packet, notification = notification[: notification[0]], notification[notification[0] :]
            if self._is_new(int.from_bytes(packet[1:3], "little")):
                for tag, index, data in _blocks(packet[_PACKET_HEADER_BYTES:]):
                    if tag in _EEG_CHANNELS:
                        self._add(index, data, _EEG_CHANNELS[tag])

    def take(self) -> Decoded:
        return self._timeline.take()

    def _is_new(self, counter: int) -> bool:
        step = 1 if self._counter is None else counter_step(self._counter, counter)
        if step is None:
            self._timeline.interrupt()
            self._index, step = None, 1
        if step > 0:
            self._counter = counter
            self._packets += 1
            self._packets_lost += step - 1
        return step > 0

    def _add(self, index: int, data: bytes, channels: int) -> None:
        bits = int.from_bytes(data, "little")
        counts = np.array([bits >> shift & 0x3FFF for shift in range(0, 8 * len(data), 14)])
        samples = (counts.reshape(-1, channels)[:, :4] - _MIDDLE_COUNT) * MICROVOLTS_PER_COUNT
        if self._index is not None:
            # The index wraps after 256 blocks. The packets that are missing tell how often it did.
            skipped = (index - self._index - 1) % 256
            per_packet = self._blocks / max(self._packets - 1, 1)
            wraps = round((self._packets_lost * per_packet - skipped) / 256)
            self._timeline.lose((skipped + 256 * max(wraps, 0)) * len(samples))
        self._timeline.add(samples)
        self._index, self._packets_lost = index, 0
        self._blocks += 1


def _blocks(rest: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each block's tag, index and data."""
    while rest and rest[0] in _DATA_BYTES:
        end = _BLOCK_HEADER_BYTES + _DATA_BYTES[rest[0]]
        if end > len(rest):
            return
        yield rest[0], rest[1], rest[_BLOCK_HEADER_BYTES:end]
        rest = rest[end:]
