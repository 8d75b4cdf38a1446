"""Ids that a person could not see, or could take for another."""

import unicodedata
from collections.abc import Iterable
from functools import cache

from confusable_homoglyphs.utils import load

# Printable to Python, but drawn as nothing: joiners, Hangul fillers, blank Braille and a blank note head.
_BLANKS = dict.fromkeys(map(ord, "\u200c\u200d\u115f\u1160\u3164\uffa0\u2800\U0001d159"))
# Accents, and the marks that only select a way of drawing.
_FAINT = (range(0x300, 0x370), range(0x17B4, 0x17B6), range(0x180B, 0x1810), range(0xFE00, 0xFE10))
_IGNORED = _BLANKS | dict.fromkeys(code for span in (*_FAINT, range(0xE0100, 0xE01F0)) for code in span)


def is_invisible(text: str) -> bool:
    return all(unicodedata.category(each)[0] in "MZC" for each in text.translate(_BLANKS))


def plain(text: str) -> str:
    """Without case, accents or blanks, for searching."""
    return _bare(text).casefold()


def look_alikes(user_id: str, others: Iterable[str]) -> list[str]:
    shapes = _shapes(user_id)
    return [other for other in others if other != user_id and shapes & _shapes(other)]


def _bare(text: str) -> str:
    return "".join(unicodedata.normalize("NFKD", text).translate(_IGNORED).split())


def _shapes(text: str) -> set[str]:
    """Two, since a capital I is both a small i and the shape of a small l."""
    table = _prototypes()
    return {form.translate(table).casefold().translate(table) for form in (_bare(text), plain(text))}


@cache
def _prototypes() -> dict[int, str]:
    """From Unicode's table of confusables, which the library lists in both directions."""
    listed = load("confusables.json")
    alike = {_unmarked(text): [_unmarked(each["c"]) for each in found] for text, found in listed.items()}
    return {
        ord(text): found[0]
        for text, found in alike.items()
        if len(text) == len(found) == 1 and (len(alike.get(found[0], ())) != 1 or found[0] < text)
    }


def _unmarked(text: str) -> str:
    return text.replace("\u200e", "")  # the table sets right-to-left letters between direction marks
