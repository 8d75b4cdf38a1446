"""Compares user ids as a person sees them, to find those that are invisible or that look like another.

An id may be in any script, so two different ids can be drawn alike, as with a Latin and a Cyrillic "a".
Nothing here changes an id: they are stored and matched exactly as given.
"""

import json
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from confusable_homoglyphs.utils import path

from authd.digits import PLAIN_DIGITS, with_digits

# Printable to Python, but drawn as nothing: joiners, Hangul fillers, blank Braille and a blank note head.
_BLANKS = "\u200c\u200d\u115f\u1160\u3164\uffa0\u2800\U0001d159"
# Accents, and the marks that only select a way of drawing.
_FAINT_MARKS = (
    *range(0x300, 0x370),  # combining accents
    *range(0x17B4, 0x17B6),  # Khmer's inherent vowels
    *range(0x180B, 0x1810),  # Mongolian's variation selectors and vowel separator
    *range(0xFE00, 0xFE10),  # variation selectors
    *range(0xE0100, 0xE01F0),  # more variation selectors
)
# Tables for `str.translate`, which deletes a character that is mapped to None.
_DELETE_BLANKS = dict.fromkeys(map(ord, _BLANKS))
_DELETE_BLANKS_AND_MARKS = _DELETE_BLANKS | dict.fromkeys(_FAINT_MARKS)
# The first letters of Unicode's categories of marks, separators, and controls and the like.
_INVISIBLE_CATEGORIES = ("M", "Z", "C")
_LEFT_TO_RIGHT_MARK = "\u200e"


def is_invisible(text: str) -> bool:
    """Say whether the text has no character that can be seen by itself."""
    categories = (unicodedata.category(character) for character in text.translate(_DELETE_BLANKS))
    return all(category.startswith(_INVISIBLE_CATEGORIES) for category in categories)


def search_form(text: str) -> str:
    """Return the text with plain digits and no case, accents or spaces, which a search need not match."""
    return with_digits(_without_accents_or_spaces(text), PLAIN_DIGITS).casefold()


def look_alikes(user_id: str, others: Iterable[str]) -> list[str]:
    """Return the ids among `others` that are not `user_id`, but that a person could take for it.

    They differ from it only in case, accents, spaces, or characters that Unicode lists as confusable.
    """
    to_prototypes = str.maketrans(json.loads(_prototypes_as_json()))
    shapes = _shapes(user_id, to_prototypes)
    return [other for other in others if other != user_id and shapes & _shapes(other, to_prototypes)]


def _without_accents_or_spaces(text: str) -> str:
    # NFKD parts each accent from its letter, and spells out ligatures and wide letters.
    unaccented = unicodedata.normalize("NFKD", text).translate(_DELETE_BLANKS_AND_MARKS)
    return "".join(unaccented.split())


def _shapes(text: str, to_prototypes: dict[int, str]) -> set[str]:
    """Return the text's one or two reduced spellings. Texts that share one look alike.

    A capital I is both the capital of i and the shape of a small l. So one spelling replaces confusable
    characters before it drops the case, and the other drops the case first.
    """
    shapes = set()
    for form in (_without_accents_or_spaces(text), search_form(text)):
        folded = form.translate(to_prototypes).casefold()
        shapes.add(folded.translate(to_prototypes))  # dropping the case can bring new confusable characters
    return shapes


@cache
def _prototypes_as_json() -> str:
    """Return a JSON object that maps each confusable character to its prototype.

    A prototype is Unicode's word for the one text that stands for a whole group of look-alikes. The result is
    cached as one string, since thousands of small ones would pin the megabytes that they were read among.
    """
    confusables = _read_confusables()
    prototypes = {}
    # The library lists each pair in both directions, and does not say which side is the prototype. But a
    # prototype lists its whole group, while each other member lists only the prototype.
    for text, alike in confusables.items():
        if len(text) != 1 or len(alike) != 1:
            continue
        [other] = alike
        is_group_of_two = len(confusables.get(other, ())) == 1
        if not is_group_of_two or other < text:  # in a group of two, the one that sorts first is taken
            prototypes[text] = other
    return json.dumps(prototypes)


def _read_confusables() -> dict[str, list[str]]:
    """Return Unicode's table of confusables, as each text with the texts that look like it."""
    listed = json.loads(Path(path("confusables.json")).read_bytes(), object_hook=_drop_name)
    confusables = {}
    for text, alike in listed.items():
        confusables[_without_direction_marks(text)] = [_without_direction_marks(each) for each in alike]
    return confusables


def _drop_name(json_object: dict[str, Any]) -> Any:
    """Reduce an entry of the table to its characters while it is parsed, which saves most of the memory."""
    is_entry = len(json_object) == 2  # "c" has its characters and "n" their names; the table itself is larger
    return json_object["c"] if is_entry else json_object


def _without_direction_marks(text: str) -> str:
    """Remove the marks that the table puts around each right-to-left letter."""
    return text.replace(_LEFT_TO_RIGHT_MARK, "")
