"""What a MindWave's serial port delivered: the bytes themselves, or a log of them."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from drivers.errors import RecordingError
from drivers.files.request import Request
from drivers.signal import Block, Recording
from drivers.thinkgear.encoder import packet
from drivers.thinkgear.parser import RATE_HZ, RAW_HEADER, ThinkGearParser
from drivers.thinkgear.rows import Code

STEP_BYTES = 1 << 18
_OPENING_LINES, _LINES_AT_ONCE = 200, 512
_SUMMARY_HEADER = re.compile(rb"\xaa\xaa\x20\x02.\x83\x18", re.DOTALL)
# A terminal's time stamp or a dump's offset, and a dump's column of characters.
_LINE_OPENING = re.compile(
    r"^\s*(\[[^\]]*[:.][^\]]*\]|[\d/T :.-]*\d[:.]\d+:?(\s*->)?|[0-9a-fA-F]{4,}:|0[0-9a-fA-F]{5,7}\s)"
)
_DUMP_CHARACTERS = re.compile(r"\s\|.*\|\s*$|(?<=\w)\s\s+(?=\S*\.).{1,16}$")
_HEX = re.compile(r"(?<![^\W_])(?:0[xX]([0-9a-fA-F]{1,2})|((?:[0-9a-fA-F]{2})+))(?![^\W_])")
_DATA_LOG_ROW = re.compile(r"\s*[\d.]+:\s+\[(80|02)\]\s+(-?\d+)")


def is_capture(data: bytes) -> bool:
    opening = data[:STEP_BYTES]
    return opening.count(RAW_HEADER) >= min(8, 1 + len(opening) // 64) or bool(
        _SUMMARY_HEADER.search(opening)
    )


def is_log(lines: Iterator[str]) -> bool:
    return is_capture(b"".join(_line_bytes(line[:1024]) for line in islice(lines, _OPENING_LINES)))


def logged_bytes(lines: Iterator[str]) -> Iterator[bytes]:
    """The bytes in a hex log, or the packets that the rows of NeuroSky's `dataLog.txt` came from."""
    whole = _whole_numbers(lines)
    while batch := list(islice(whole, _LINES_AT_ONCE)):
        data = b"".join(map(_line_bytes, batch))
        if not data and len(batch) == _LINES_AT_ONCE:
            raise RecordingError("The log has a long stretch without any bytes in it; cut that out.")
        yield data


def _whole_numbers(lines: Iterator[str]) -> Iterator[str]:
    """A log may be one endless line, which arrives in pieces that must not divide a byte's digits."""
    rest = ""
    for piece in lines:
        line, rest = rest + piece, ""
        if not line.endswith("\n") and (cut := max(map(line.rfind, " ,\\"), default=-1)) > 0:
            line, rest = line[:cut], line[cut:]
        yield line
    yield rest + "\n"


def _line_bytes(line: str) -> bytes:
    if row := _DATA_LOG_ROW.match(line):
        if int(row[1], 16) == Code.RAW:
            return packet(bytes([Code.RAW, 2]) + (int(row[2]) & 0xFFFF).to_bytes(2))
        return packet(bytes([Code.POOR_SIGNAL, int(row[2]) & 0xFF]))
    if re.match(r"\s*[\d.]+:\s+\[\w\w\]", line):
        return b""
    line = _LINE_OPENING.sub("", line, count=1)
    try:
        return bytes.fromhex(line)
    except ValueError:
        line = _DUMP_CHARACTERS.sub("", line.rstrip("\n")).replace("\\x", " ")
        return bytes.fromhex("".join(pairs or single.zfill(2) for single, pairs in _HEX.findall(line)))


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
    return request.recording("mindwave", RATE_HZ, "thinkgear", whole)
