"""Decodes text as editors, Windows and spreadsheets save it. Settings files and manifests use this too."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from typing import IO

from drivers.errors import RecordingError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DOS_END_OF_FILE = "\x1a"
# Control codes that text does not have: all but white space, DOS's end of file, and a terminal's escape.
_BINARY_BYTES = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b"))
_OPENING_BYTES = 4096
_LEAST_UTF16_ZERO_SHARE = 0.45  # of all bytes; in text that is only ASCII, every second byte is zero
_LONGEST_LINE_CHARACTERS = 1 << 16
_LINES_TO_TELL_MARKUP = 3
_JSON_OPENING = re.compile(
    r"""[\s\[]*\{\s*["']"""  # an object, or a list of objects
    r"|\s*\[\s*\["  # a list of lists
    r"|\s*\[ *-?[\d.]+,"  # a list of numbers
)
_XML_OPENING = re.compile(r"\s*<(\?xml|!doctype|html)", re.IGNORECASE)


def encoding_of(data: bytes, *, whole: bool = True) -> str | None:
    """Return the name of the encoding of these bytes, or None if they are not text.

    Text that has no byte-order mark, and is neither UTF-8 nor UTF-16, is taken for Windows-1252. Pass
    `whole=False` if the bytes are only the start of a file, and so may end in the middle of a character.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    opening = data[:_OPENING_BYTES]
    if not _has_binary_bytes(opening):
        return "utf-8" if _is_utf8(data, whole) else "cp1252"
    even_bytes, odd_bytes = opening[0::2], opening[1::2]
    if _is_utf16(low_bytes=even_bytes, high_bytes=odd_bytes):
        return "utf-16-le"
    if _is_utf16(low_bytes=odd_bytes, high_bytes=even_bytes):
        return "utf-16-be"
    return None


def _has_binary_bytes(data: bytes) -> bool:
    return len(data.translate(None, delete=_BINARY_BYTES)) < len(data)


def _is_utf8(data: bytes, whole: bool) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=whole)
    except UnicodeDecodeError:
        return False
    return True


def _is_utf16(low_bytes: bytes, high_bytes: bytes) -> bool:
    """Say whether these are the halves of mostly Latin characters: nearly every high byte 0, no low one."""
    size = len(low_bytes) + len(high_bytes)
    return high_bytes.count(0) > _LEAST_UTF16_ZERO_SHARE * size and 0 not in low_bytes


def decode_text(data: bytes) -> str:
    """Return a whole file's text, without a byte-order mark and with a line feed for each line ending.

    Raises `RecordingError` if the bytes are not text, or if one does not fit the file's encoding.
    """
    encoding = encoding_of(data)
    if encoding is None:
        raise RecordingError("The file is not text; save it as plain text in UTF-8.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise RecordingError(
            f"Byte {error.start} of the file is not {encoding} text; save it again as UTF-8."
        ) from None
    text = text.lstrip("\N{BYTE ORDER MARK}").removesuffix(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def lines_of(stream: IO[bytes], encoding: str) -> Iterator[str]:
    """Yield a stream's lines, each ending in a line feed if it had any ending, and then close the stream.

    An overlong line comes in pieces, of which only the last has the ending. Bytes that do not fit the
    encoding are replaced rather than refused: numbers read the same in every legacy code page, so a title
    in an unknown one does no harm.
    """
    with io.TextIOWrapper(stream, encoding, errors="replace") as text:
        while line := text.readline(_LONGEST_LINE_CHARACTERS):
            yield line


def markup_of(opening: Sequence[str]) -> str | None:
    """Return "JSON" or "XML or a web page" if a file's opening lines begin one of those, or else None.

    Neither is read, but naming the format makes a better message than failing to find a table in it.
    """
    lines = [line for line in opening if not line.isspace()][:_LINES_TO_TELL_MARKUP]
    if not lines:
        return None
    # One line of JSON with something else under it is only a title above a table.
    is_title = lines[0].rstrip().endswith("}") and len(lines) > 1 and not _JSON_OPENING.match(lines[1])
    if _JSON_OPENING.match("".join(lines)) and not is_title:
        return "JSON"
    if _XML_OPENING.match(lines[0]):
        return "XML or a web page"
    return None
