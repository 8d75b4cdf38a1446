"""The rows inside a ThinkGear packet's payload."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

_EXTENDED = 0x55
_FIRST_WITH_LENGTH = 0x80
_WITHOUT_LENGTH = (0xBA, 0xBC)  # undocumented; the Mobile 2 opens with them, against the length rule


class Code(IntEnum):
    BATTERY = 0x01
    POOR_SIGNAL = 0x02
    HEART_RATE = 0x03
    ATTENTION = 0x04
    MEDITATION = 0x05
    RAW_8_BIT = 0x06
    RAW_MARKER = 0x07
    BLINK = 0x16
    RAW = 0x80
    FLOAT_BANDS = 0x81
    BANDS = 0x83
    HEARTBEAT_MS = 0x86
    CONNECTED = 0xD0
    NOT_FOUND = 0xD1
    DISCONNECTED = 0xD2
    REFUSED = 0xD3
    SCANNING = 0xD4  # 0 while the dongle is idle


class Row(NamedTuple):
    code: Code
    value: int | tuple[float, ...]


_CODES = {code.value: code for code in Code}
_LENGTHS = {Code.RAW: 2, Code.FLOAT_BANDS: 32, Code.BANDS: 24, Code.HEARTBEAT_MS: 2}


def rows_of(payload: bytes) -> Iterator[Row]:
    """Skips rows that are unknown, of an extended level, or of the wrong length."""
    at = 0
    while at < len(payload):
        start = at
        while at < len(payload) and payload[at] == _EXTENDED:
            at += 1
        if at + 1 >= len(payload):
            return
        extended, number = at > start, payload[at]
        length = 1
        if number >= _FIRST_WITH_LENGTH and number not in _WITHOUT_LENGTH:
            at += 1
            length = payload[at]
        value = payload[at + 1 : at + 1 + length]
        at += 1 + length
        code = _CODES.get(number)
        if code is None or extended:
            continue
        # Some dongles overstate the length of their status rows.
        if code >= Code.CONNECTED or len(value) == length == _LENGTHS.get(code, 1):
            yield Row(code, _decode(code, value))


def _decode(code: Code, value: bytes) -> int | tuple[float, ...]:
    if code is Code.BANDS:
        return tuple(int.from_bytes(value[at : at + 3]) for at in range(0, len(value), 3))
    if code is Code.FLOAT_BANDS:
        return struct.unpack(">8f", value)
    return int.from_bytes(value[:2], signed=code is Code.RAW)
