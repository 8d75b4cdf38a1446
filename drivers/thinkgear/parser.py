"""ThinkGear bytes in, samples out, with no I/O. The rules:

- A packet is `AA AA length payload checksum`. A length of AA is one more sync byte; a larger one is noise.
- Nothing in a packet with a wrong checksum is used, and the search resumes one byte after its start.
- The first sample after discarded bytes is marked as following a gap. So is the first after a second that
  did not hold 512 samples when the one before did, which is the only sign that whole packets were lost.
- Each sample carries the contact figure that was last reported before it.
- The result does not depend on how the bytes are split between calls.
"""

from typing import NamedTuple

import numpy as np

from drivers.kinds import MINDWAVE
from drivers.signal import Block, Profile
from drivers.thinkgear.rows import Code, Row, rows_of

RATE_HZ = 512
PROFILE = Profile(MINDWAVE.name, float(RATE_HZ), MINDWAVE.electrodes, "thinkgear")
SYNC = b"\xaa\xaa"
RAW_HEADER = SYNC + b"\x04\x80\x02"
RAW_PACKET_BYTES = 8
RAW_TAIL_SUM = 0xFF - 0x80 - 0x02  # of a raw packet's two value bytes and its checksum, modulo 256

_SYNC_BYTE = 0xAA
_BULK_BYTES = 1024  # below this, setting numpy up costs more than it saves
_SCALE = MINDWAVE.microvolts_per_count


class Decoded(NamedTuple):
    block: Block
    rows: list[Row]  # everything but the raw samples


class ThinkGearParser:
    def __init__(self) -> None:
        self.discarded_bytes = 0
        self._pending = b""
        self._poor_signal = 0
        self._gap_ahead = False
        self._in_second: int | None = None  # samples since the last summary; None once bytes are discarded
        self._last_second_whole = False

    def feed(self, data: bytes, *, final: bool = False) -> Decoded:
        """With `final`, an unfinished packet is discarded and whatever lies behind its start is decoded."""
        buffer = self._pending + data
        runs = _raw_runs(buffer) if len(buffer) >= _BULK_BYTES else {}
        found = _Found(self._poor_signal)
        at, size = 0, len(buffer)
        while at < size:
            end = runs.get(at, at)
            while (
                end + RAW_PACKET_BYTES <= size
                and buffer.startswith(RAW_HEADER, end)
                and (buffer[end + 5] + buffer[end + 6] + buffer[end + 7]) & 0xFF == RAW_TAIL_SUM
            ):
                end += RAW_PACKET_BYTES
            if end > at:
                self._take_raw(buffer[at:end], found)
            elif (end := self._take_other(buffer, at, found)) == at:
                if not final:
                    break
                end = self._discard(at, at + 1)
            at = end
        self._pending = buffer[at:]
        return Decoded(found.block(), found.rows)

    def _take_raw(self, packets: bytes, found: "_Found") -> None:
        if self._gap_ahead:
            found.gaps.append(len(found))
            self._gap_ahead = False
        found.packets += packets
        if self._in_second is not None:
            self._in_second += len(packets) // RAW_PACKET_BYTES

    def _take_other(self, buffer: bytes, at: int, found: "_Found") -> int:
        """Returns where to go on, which is `at` itself if more bytes are needed."""
        if not buffer.startswith(SYNC, at):
            sync = buffer.find(SYNC, at)
            return self._discard(at, sync if sync >= 0 else len(buffer) - (buffer[-1] == _SYNC_BYTE))
        if at + 2 == len(buffer):
            return at
        length = buffer[at + 2]
        if length == _SYNC_BYTE:
            return at + 1
        if length > _SYNC_BYTE:
            return self._discard(at, at + 1)
        end = at + length + 4
        if end > len(buffer):
            return at
        if sum(buffer[at + 3 : end]) & 0xFF != 0xFF:
            return self._discard(at, at + 1)
        for row in rows_of(buffer[at + 3 : end - 1]):
            self._take_row(row, found)
        return end

    def _take_row(self, row: Row, found: "_Found") -> None:
        if isinstance(row.value, int):
            if row.code is Code.RAW:
                self._take_raw(RAW_HEADER + row.value.to_bytes(2, signed=True) + b"\0", found)
                return
            if row.code is Code.POOR_SIGNAL and row.value != self._poor_signal:
                self._poor_signal = row.value
                found.contact.append((len(found), row.value))
        elif row.code is Code.BANDS:
            whole = self._in_second == RATE_HZ
            if self._last_second_whole and not whole and self._in_second is not None:
                self._gap_ahead = True
            self._last_second_whole, self._in_second = whole, 0
        found.rows.append(row)

    def _discard(self, start: int, end: int) -> int:
        if end > start:
            self.discarded_bytes += end - start
            self._gap_ahead, self._in_second = True, None
        return end


class _Found:
    """What one call has decoded. Raw packets stay whole until numpy converts them all at once."""

    def __init__(self, poor_signal: int) -> None:
        self.packets = bytearray()
        self.gaps: list[int] = []
        self.contact = [(0, poor_signal)]  # the row from which each figure holds
        self.rows: list[Row] = []

    def __len__(self) -> int:
        return len(self.packets) // RAW_PACKET_BYTES

    def block(self) -> Block:
        count = len(self)
        counts = np.ndarray((count, 1), ">i2", self.packets, len(RAW_HEADER) if count else 0, (8, 2))
        block = Block(counts * _SCALE, np.zeros(count, np.uint8), np.zeros(count, bool))
        if self.contact != [(0, 0)]:
            starts, figures = zip(*self.contact, strict=True)
            block.poor_signal[:] = np.repeat(figures, np.diff([*starts, count]))
        if self.gaps:
            block.gaps[self.gaps] = True
        return block


def _raw_runs(buffer: bytes) -> dict[int, int]:
    """The start and end of each run of sound raw packets: a short cut, which never changes the result."""
    octets = np.frombuffer(buffer, np.uint8)
    starts = np.flatnonzero(octets[3:-4] == Code.RAW.value)
    words = np.ndarray(len(buffer) - 7, "<u8", buffer, strides=(1,))[starts]
    tails = words.view(np.uint8).reshape(-1, RAW_PACKET_BYTES)
    sound = (words << np.uint64(24)) == int.from_bytes(RAW_HEADER, "little") << 24
    starts = starts[sound & (tails[:, 5] + tails[:, 6] + tails[:, 7] == RAW_TAIL_SUM)]
    if not len(starts):
        return {}
    breaks = np.flatnonzero(np.diff(starts) != RAW_PACKET_BYTES)
    firsts, lasts = starts[np.append(0, breaks + 1)], starts[np.append(breaks, -1)]
    return dict(zip(firsts.tolist(), (lasts + RAW_PACKET_BYTES).tolist(), strict=True))
