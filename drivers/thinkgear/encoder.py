"""Samples to the bytes that a MindWave would have sent."""

import numpy as np

from drivers.kinds import MINDWAVE
from drivers.signal import Block
from drivers.thinkgear.parser import RATE_HZ, RAW_HEADER, RAW_PACKET_BYTES, RAW_TAIL_SUM, SYNC
from drivers.thinkgear.rows import Code

DAMAGED_PACKET = RAW_HEADER + bytes(3)  # the protocol's only way to show a gap
_EMPTY_SUMMARY = bytes([Code.BANDS, 24, *bytes(24), Code.ATTENTION, 0, Code.MEDITATION, 0])


def packet(payload: bytes) -> bytes:
    return SYNC + bytes([len(payload)]) + payload + bytes([~sum(payload) & 0xFF])


class ThinkGearEncoder:
    """A summary opens each second, and a change of contact is reported before the sample it applies to."""

    def __init__(self) -> None:
        self._sent = 0
        self._poor_signal = 0

    def encode(self, block: Block) -> bytes:
        if not len(block):
            return b""
        raw = _raw_packets(block)
        summaries = (self._sent + np.arange(len(block))) % RATE_HZ == 0
        changes = block.poor_signal != np.concatenate([[self._poor_signal], block.poor_signal[:-1]])
        parts, done = [], 0
        for row in np.flatnonzero(summaries | changes | block.gaps).tolist():
            parts.append(raw[done * RAW_PACKET_BYTES : row * RAW_PACKET_BYTES])
            done = row
            if summaries[row] or changes[row]:
                contact = bytes([Code.POOR_SIGNAL, block.poor_signal[row]])
                parts.append(packet(contact + _EMPTY_SUMMARY if summaries[row] else contact))
            if block.gaps[row]:
                parts.append(DAMAGED_PACKET)
        self._sent += len(block)
        self._poor_signal = int(block.poor_signal[-1])
        return b"".join([*parts, raw[done * RAW_PACKET_BYTES :]])


def _raw_packets(block: Block) -> bytes:
    lost = ~np.isfinite(block.samples[:, 0])
    counts = np.round(np.where(lost, 0, block.samples[:, 0]) / MINDWAVE.microvolts_per_count)
    packets = np.empty((len(block), RAW_PACKET_BYTES), np.uint8)
    packets[:, :5] = list(RAW_HEADER)
    packets[:, 5:7] = counts.clip(-32768, 32767).astype(">i2").view(np.uint8).reshape(-1, 2)
    packets[:, 7] = RAW_TAIL_SUM - packets[:, 5] - packets[:, 6]
    packets[lost] = list(DAMAGED_PACKET)
    return packets.tobytes()
