"""Turns a text log of a MindWave's output back into ThinkGear bytes, for `capture` to read.

A log may spell the bytes in hexadecimal, in decimal or as Python prints them. NeuroSky's `dataLog.txt` lists
the decoded values instead, and its packets are built again from those.
"""

import ast
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from drivers.errors import RecordingError
from drivers.files.capture import is_capture
from drivers.thinkgear.encoder import DAMAGED_PACKET, packet
from drivers.thinkgear.parser import SYNC
from drivers.thinkgear.rows import Code

# One way of writing bytes, as a function from a line to the bytes that it spells, which may be none.
Notation = Callable[[str], bytes]

LINES_TO_TELL_NOTATION = 200
_CHARACTERS_TO_TELL_NOTATION = 1024  # of each of those lines
_LINES_AT_ONCE = 512
_LONGEST_STALL_SECONDS = 2.0
_LONGEST_LAST_LINE = 1024  # a longer line with no ending is taken for a piece of an overlong one
_BYTE_SEPARATORS = " ,\\"
_RAW_VALUE_BYTES = 2
_BAND_POWER_BYTES = 24

_STAMP_IN_SECONDS = re.compile(r"\s*(\d+\.\d+):\s")  # "1700000000.250: ", as in NeuroSky's streamLog.txt
# What may stand before a line's bytes, and has digits that must not be taken for bytes.
_LINE_PREFIX = re.compile(
    r"\s*("
    r"\[[^\]]*[:.][^\]]*\]"  # a time in brackets: "[12:30:01]"
    r"|[\d/T :.-]{0,32}\d[:.]\d+:?(\s*->)?"  # a bare time: "1700000000.250:", "12:30:01.250 ->"
    r"|[0-9a-fA-F]{4,}:"  # xxd's offset: "00000010:"
    r"|0[0-9a-fA-F]{5,7}\s"  # hexdump's offset: "00000010 "
    r")?"
)
# The column at the end of a dump's line, which shows its bytes again as characters.
_DUMP_CHARACTERS = re.compile(
    r"\s\|.{1,16}\|$"  # hexdump puts it between bars
    r"|(?<=\w)\s{2,48}(?=\S{0,16}\.).{1,16}$"  # xxd puts it after spaces, with a dot for an unprintable byte
)
# A whole word of hexadecimal. The first group is one byte ("A", "0xAA"), and the second several ("aaaa04").
_HEX_WORD = re.compile(r"(?<![^\W_])(?:(?:0[xX])?([0-9a-fA-F]{1,2})|((?:[0-9a-fA-F]{2})+))(?![^\W_])")
_DECIMAL_BYTE = re.compile(r"(?<![\w.])-?\d{1,3}(?![\w.])")  # not part of a word or of a fraction
# A bytes literal as Python prints one, b'\xaa\x04': between the quotes are escapes and printable characters.
# The repeat must not be possessive (`*+`), which Debian 12's Python 3.11.2 matches wrongly.
_PYTHON_BYTES = re.compile(r"""b(['"])(?:\\x[0-9a-f]{2}|\\[\\'"nrt]|(?!\1)[ -\[\]-~])*\1""")
# "1.5: [80] -12": a time, the code for a raw value, band powers or contact, and the first value.
_DATA_LOG_ROW = re.compile(r"\s*[\d.]+:\s+\[(?P<code>80|83|02)\]\s+(?P<value>-?\d{1,9})")


def notation_of(opening: Sequence[str]) -> Notation | None:
    """Return the notation in which a file's opening lines spell ThinkGear packets, or None if none does."""
    for notation in (_from_data_log, _from_python, _from_hexadecimal, _from_decimal):
        if is_capture(b"".join(notation(line[:_CHARACTERS_TO_TELL_NOTATION]) for line in opening)):
            return notation
    return None


def logged_bytes(lines: Iterator[str], notation: Notation) -> Iterator[bytes]:
    """Yield the bytes that a log spells, many lines at a time.

    Raises `RecordingError` at a whole batch of lines with no bytes in it. The limit on a recording's length
    counts samples, so it would never stop a long file of other text.
    """
    decoded = _decode_marking_stalls(_cut_between_bytes(lines), notation)
    while batch := list(islice(decoded, _LINES_AT_ONCE)):
        if not any(batch) and len(batch) == _LINES_AT_ONCE:
            raise RecordingError("The log has a long stretch without any bytes in it; cut that out.")
        yield b"".join(batch)


def _decode_marking_stalls(lines: Iterator[str], notation: Notation) -> Iterator[bytes]:
    """Yield each line's bytes, with a damaged packet put in where the log's clock jumps between packets.

    ThinkGear has no other way to show a gap, and the parser marks one after any damage.
    """
    previous_seconds = None
    for line in lines:
        data = notation(line)
        stamp = _STAMP_IN_SECONDS.match(line) if data.startswith(SYNC) else None
        if stamp:
            seconds = float(stamp[1])
            if previous_seconds is not None and abs(seconds - previous_seconds) > _LONGEST_STALL_SECONDS:
                data = DAMAGED_PACKET + data
            previous_seconds = seconds
        yield data


def _cut_between_bytes(lines: Iterator[str]) -> Iterator[str]:
    """Yield the lines, moving the end of each piece of an overlong line to the start of the next piece.

    A log may be one endless line, which arrives in pieces of a fixed length. Cutting each at its last
    separator keeps the digits of one byte together.
    """
    carried = ""
    for piece in lines:
        line = carried + piece
        carried = ""
        if not line.endswith("\n") and len(piece) > _LONGEST_LAST_LINE:
            cut = max(line.rfind(separator) for separator in _BYTE_SEPARATORS)
            if cut > 0:
                line, carried = line[:cut], line[cut:]
        yield line
    yield carried


def _without_prefix(line: str) -> str:
    """Return a line less the time stamp or offset that it opens with."""
    prefix = _LINE_PREFIX.match(line)
    return line[prefix.end() :] if prefix else line


def _from_hexadecimal(line: str) -> bytes:
    """Read a line such as "AA AA 04", "0xAA, 0xAA, 0x04" or one of a hex dump."""
    line = _without_prefix(line)
    try:
        return bytes.fromhex(line)  # the quick way, for plain pairs of digits
    except ValueError:
        line = _DUMP_CHARACTERS.sub("", line.rstrip()).replace("\\x", " ")
        words = [several or single.zfill(2) for single, several in _HEX_WORD.findall(line)]
        return bytes.fromhex("".join(words))


def _from_decimal(line: str) -> bytes:
    """Read a line such as "170, 170, 4", or "-86, -86, 4" from Java, whose bytes are signed."""
    return bytes(int(number) & 0xFF for number in _DECIMAL_BYTE.findall(_without_prefix(line)))


def _from_python(line: str) -> bytes:
    """Read the bytes literals in a line, as Python prints them."""
    return b"".join(ast.literal_eval(literal[0]) for literal in _PYTHON_BYTES.finditer(line))


def _from_data_log(line: str) -> bytes:
    """Build the packet that a row of `dataLog.txt` came from, if it bears on samples, contact or gaps.

    Band powers are built as zeros. The parser needs only their arrival, once a second, to notice lost
    packets.
    """
    row = _DATA_LOG_ROW.match(line)
    if row is None:
        return b""
    code, value = int(row["code"], 16), int(row["value"])
    if code == Code.RAW:
        return packet(bytes([code, _RAW_VALUE_BYTES]) + (value & 0xFFFF).to_bytes(_RAW_VALUE_BYTES))
    if code == Code.BANDS:
        return packet(bytes([code, _BAND_POWER_BYTES]) + bytes(_BAND_POWER_BYTES))
    return packet(bytes([code, value & 0xFF]))
