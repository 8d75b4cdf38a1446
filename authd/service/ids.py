"""Ids that a person could not see, or could take for another."""

import json
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from confusable_homoglyphs.utils import path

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
    table = str.maketrans(json.loads(_prototypes()))
    shapes = _shapes(user_id, table)
    return [other for other in others if other != user_id and shapes & _shapes(other, table)]


def _bare(text: str) -> str:
    return "".join(unicodedata.normalize("NFKD", text).translate(_IGNORED).split())


def _shapes(text: str, table: dict[int, str]) -> set[str]:
    """Two, since a capital I is both a small i and the shape of a small l."""
    return {form.translate(table).casefold().translate(table) for form in (_bare(text), plain(text))}


@cache
def _prototypes() -> str:
    """From Unicode's table of confusables, which the library lists in both directions.

    As JSON, since thousands of small strings would pin the megabytes that they were read among.
    """
    # Keeping only each entry's characters, and not their names, saves most of the memory.
    listed = json.loads(
        Path(path("confusables.json")).read_bytes(),
        object_hook=lambda entry: entry["c"] if len(entry) == 2 else entry,
    )
    alike = {_unmarked(text): [*map(_unmarked, found)] for text, found in listed.items()}
    prototypes = {
        text: found[0]
        for text, found in alike.items()
        if len(text) == len(found) == 1 and (len(alike.get(found[0], ())) != 1 or found[0] < text)
    }
    return json.dumps(prototypes)


def _unmarked(text: str) -> str:
    return text.replace("\u200e", "")  # the table sets right-to-left letters between direction marks
