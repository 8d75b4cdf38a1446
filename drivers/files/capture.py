"""The bytes of a MindWave's serial port, saved as they came or logged as hex."""

import re

from drivers.errors import RecordingError
from drivers.files.request import Request
from drivers.signal import Block, Recording
from drivers.thinkgear.parser import RATE_HZ, RAW_HEADER, ThinkGearParser
from drivers.thinkgear.rows import Code

_STEP_BYTES = 1 << 18
_SUMMARY_HEADER = re.compile(rb"\xaa\xaa\x20\x02.\x83\x18", re.DOTALL)


def is_capture(data: bytes) -> bool:
    opening = data[:_STEP_BYTES]
    return opening.count(RAW_HEADER) >= min(8, 1 + len(opening) // 64) or bool(
        _SUMMARY_HEADER.search(opening)
    )


def read_capture(data: bytes, request: Request) -> Recording:
    parser = ThinkGearParser()
    blocks: list[Block] = []
    rows, first_contact = 0, None
    for start in range(0, len(data), _STEP_BYTES):
        block, others = parser.feed(data[start : start + _STEP_BYTES], final=start + _STEP_BYTES >= len(data))
        blocks.append(block)
        rows += len(block)
        request.check_length(rows, RATE_HZ)
        if first_contact is None:
            first_contact = next((row.value for row in others if row.code is Code.POOR_SIGNAL), None)
        if start and parser.discarded_bytes > start / 2 + _STEP_BYTES:
            raise RecordingError(
                "Most of the capture is not ThinkGear packets; check the baud rate and record again."
            )
    if not rows:
        raise RecordingError(
            "The capture has no raw data, only summaries; record at 57600 baud with raw output on."
        )
    whole = Block.join(blocks)
    whole.gaps[0] = False
    if first_contact:  # the opening samples precede any report, and must not pass for good contact
        whole.poor_signal[whole.poor_signal.cumsum() == 0] = first_contact
    return request.recording("mindwave", RATE_HZ, "thinkgear", whole)
