"""The bytes that a MindWave's serial port delivered."""

import re
from collections.abc import Iterable

from drivers.errors import RecordingError
from drivers.files.request import Request
from drivers.kinds import MINDWAVE
from drivers.signal import Block, Recording
from drivers.thinkgear.parser import RATE_HZ, RAW_HEADER, ThinkGearParser
from drivers.thinkgear.rows import Code

STEP_BYTES = 1 << 18
_SUMMARY_HEADER = re.compile(rb"\xaa\xaa\x20\x02.\x83\x18", re.DOTALL)


def is_capture(opening: bytes) -> bool:
    return opening.count(RAW_HEADER) >= min(8, 1 + len(opening) // 64) or bool(
        _SUMMARY_HEADER.search(opening)
    )


def read_capture(pieces: Iterable[bytes], request: Request) -> Recording:
    parser = ThinkGearParser()
    blocks: list[Block] = []
    size, rows, first_contact = 0, 0, None
    for piece in pieces:
        block, others = parser.feed(piece)
        blocks.append(block)
        size, rows = size + len(piece), rows + len(block)
        request.check_length(rows, RATE_HZ)
        if first_contact is None:
            first_contact = next((row.value for row in others if row.code is Code.POOR_SIGNAL), None)
        if size > 2 * STEP_BYTES + 32 * rows:
            break
    whole = Block.join([*blocks, parser.feed(b"", final=True).block])
    if parser.discarded_bytes > 256 + size / 2:
        raise RecordingError(
            "Most of the capture is not ThinkGear packets; check the baud rate and record again."
        )
    if not len(whole) or size > 2 * STEP_BYTES + 32 * rows:
        raise RecordingError(
            "The capture has summaries but no raw data; record at 57600 baud with raw output on."
        )
    whole.gaps[0] = False
    if first_contact:  # the opening samples precede any report, and must not pass for good contact
        whole.poor_signal[: (whole.poor_signal > 0).argmax()] = first_contact
    return request.recording(MINDWAVE.name, RATE_HZ, "thinkgear", whole)
