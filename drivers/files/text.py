"""Text as editors, Windows and spreadsheets save it."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from typing import IO

from drivers.errors import RecordingError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b"))
_OPENING_BYTES = 4096
_LONGEST_LINE = 1 << 16
_JSON = re.compile(r"""[\s\[]*\{\s*["']|\s*\[\s*\[|\s*\[ *-?[\d.]+,""")
_XML = re.compile(r"\s*<(\?xml|!doctype|html)", re.IGNORECASE)


def encoding_of(data: bytes, *, whole: bool = True) -> str | None:
    """None if the bytes are not text. What is neither marked, UTF-16 nor UTF-8 is taken as Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    opening = data[:_OPENING_BYTES]
    if _is_plain(opening):
        return "utf-8" if _is_utf8(data, whole) else "cp1252"
    for encoding, low, high in (("utf-16-le", 0, 1), ("utf-16-be", 1, 0)):
        if opening[high::2].count(0) > 0.45 * len(opening) and 0 not in opening[low::2]:
            return encoding
    return None


def _is_plain(data: bytes) -> bool:
    return len(data.translate(None, _CONTROL_BYTES)) == len(data)


def _is_utf8(data: bytes, whole: bool) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=whole)
    except UnicodeDecodeError:
        return False
    return True


def decode_text(data: bytes) -> str:
    """The text without its byte-order mark, every line ending in a line feed."""
    encoding = encoding_of(data)
    if encoding is None:
        raise RecordingError("The file is not text; save it as plain text in UTF-8.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise RecordingError(
            f"Byte {error.start} of the file is not {encoding} text; save it again as UTF-8."
        ) from None
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def lines_of(stream: IO[bytes], encoding: str) -> Iterator[str]:
    """Lines with their endings, and overlong ones in pieces that lack them.

    Numbers read the same in every legacy code page, so a title in an unknown one does no harm.
    """
    with io.TextIOWrapper(stream, encoding, errors="replace") as text:
        while line := text.readline(_LONGEST_LINE):
            yield line


def markup_of(opening: Sequence[str]) -> str | None:
    """The name of the notation that these lines begin, if it is not that of a table."""
    first, *later = [line for line in opening if not line.isspace()][:3] or [""]
    is_title = first.rstrip().endswith("}") and later and not _JSON.match(later[0])
    if _JSON.match("".join([first, *later])) and not is_title:
        return "JSON"
    return "XML or a web page" if _XML.match(first) else None
