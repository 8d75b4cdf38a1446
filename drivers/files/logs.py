"""A MindWave's bytes as programs log them in text, and the rows of NeuroSky's `dataLog.txt`."""

import ast
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from drivers.errors import RecordingError
from drivers.files.capture import is_capture
from drivers.thinkgear.encoder import DAMAGED_PACKET, packet
from drivers.thinkgear.parser import SYNC
from drivers.thinkgear.rows import Code

Notation = Callable[[str], bytes]

OPENING_LINES = 200
_LINES_AT_ONCE = 512
_LONGEST_STALL_SECONDS = 2.0
_SECONDS = re.compile(r"\s*(\d+\.\d+):\s")
# A terminal's time stamp or a dump's offset, and a dump's column of characters.
_LINE_OPENING = re.compile(
    r"\s*(\[[^\]]*[:.][^\]]*\]|[\d/T :.-]{0,32}\d[:.]\d+:?(\s*->)?|[0-9a-fA-F]{4,}:|0[0-9a-fA-F]{5,7}\s)?"
)
_DUMP_CHARACTERS = re.compile(r"\s\|.{1,16}\|$|(?<=\w)\s{2,48}(?=\S{0,16}\.).{1,16}$")
_HEX = re.compile(r"(?<![^\W_])(?:(?:0[xX])?([0-9a-fA-F]{1,2})|((?:[0-9a-fA-F]{2})+))(?![^\W_])")
_DECIMAL = re.compile(r"(?<![\w.])-?\d{1,3}(?![\w.])")
_PYTHON_BYTES = re.compile(r"""b(['"])(?:\\x[0-9a-f]{2}|\\[\\'"nrt]|(?!\1)[ -\[\]-~])*+\1""")
_DATA_LOG_ROW = re.compile(r"\s*[\d.]+:\s+\[(80|83|02)\]\s+(-?\d{1,9})")


def notation_of(opening: Sequence[str]) -> Notation | None:
    """The way of writing bytes in which these lines are ThinkGear packets, if there is one."""
    for notation in (_data_log, _python, _hexadecimal, _decimal):
        if is_capture(b"".join(notation(line[:1024]) for line in opening)):
            return notation
    return None


def logged_bytes(lines: Iterator[str], notation: Notation) -> Iterator[bytes]:
    decoded = _decoded(_whole_numbers(lines), notation)
    while batch := list(islice(decoded, _LINES_AT_ONCE)):
        if not any(batch) and len(batch) == _LINES_AT_ONCE:
            raise RecordingError("The log has a long stretch without any bytes in it; cut that out.")
        yield b"".join(batch)


def _decoded(lines: Iterator[str], notation: Notation) -> Iterator[bytes]:
    """Where the log's clock jumps between two packets, a damaged one is put in to mark the gap."""
    before = None
    for line in lines:
        data = notation(line)
        if data.startswith(SYNC) and (stamp := _SECONDS.match(line)):
            now = float(stamp[1])
            if before is not None and abs(now - before) > _LONGEST_STALL_SECONDS:
                data = DAMAGED_PACKET + data
            before = now
        yield data


def _whole_numbers(lines: Iterator[str]) -> Iterator[str]:
    """A log may be one endless line, which arrives in pieces that must not divide a byte's digits."""
    rest = ""
    for piece in lines:
        line, rest = rest + piece, ""
        if not line.endswith("\n"):
            cut = max(map(line.rfind, " ,\\")) if len(piece) > 1024 else 0
            if cut > 0:
                line, rest = line[:cut], line[cut:]
        yield line
    yield rest


def _after_opening(line: str) -> str:
    opening = _LINE_OPENING.match(line)
    return line[opening.end() :] if opening else line


def _hexadecimal(line: str) -> bytes:
    line = _after_opening(line)
    try:
        return bytes.fromhex(line)
    except ValueError:
        line = _DUMP_CHARACTERS.sub("", line.rstrip()).replace("\\x", " ")
        return bytes.fromhex("".join(pairs or single.zfill(2) for single, pairs in _HEX.findall(line)))


def _decimal(line: str) -> bytes:
    """Java's bytes are signed."""
    return bytes(int(number) & 0xFF for number in _DECIMAL.findall(_after_opening(line)))


def _python(line: str) -> bytes:
    return b"".join(ast.literal_eval(literal[0]) for literal in _PYTHON_BYTES.finditer(line))


def _data_log(line: str) -> bytes:
    """The packet that a row came from, as far as it bears on samples, contact and gaps."""
    if not (row := _DATA_LOG_ROW.match(line)):
        return b""
    code, value = int(row[1], 16), int(row[2])
    if code == Code.RAW:
        return packet(bytes([code, 2]) + (value & 0xFFFF).to_bytes(2))
    return packet(bytes([code, 24, *bytes(24)] if code == Code.BANDS else [code, value & 0xFF]))
