"""Reads channel labels and units, as bridges and recording programs spell them.

A "site" is a place on the head in the 10-20 system, such as TP9. Files and live LSL streams both use this
module to find a headset's electrodes among their channels.
"""

import re
from collections.abc import Iterable, Sequence

from drivers.kinds import KINDS, Kind

# Words that programs put around a site's name, as in "EEG TP9-Fpz" or "AF7 (left forehead)".
_CHANNEL_WORDS = {"eeg", "raw", "muse", "ch", "channel", "electrode"}
_REFERENCE_WORDS = {"ref", "fpz", "a1"}
# Words for a place on the head, each with the plainest word that means the same on a headband.
_PLACE_WORDS = {
    **dict.fromkeys(("left", "l"), "left"),
    **dict.fromkeys(("right", "r"), "right"),
    **dict.fromkeys(("forehead", "front", "frontal", "anterior"), "forehead"),
    **dict.fromkeys(("ear", "back", "rear", "behind", "temporal", "posterior"), "ear"),
}
_SITES_BY_PLACE = {"ear left": "tp9", "forehead left": "af7", "forehead right": "af8", "ear right": "tp10"}
_SIDE = re.compile("(left|right)", re.IGNORECASE)  # it may be joined to its place, as in "FrontLeft"
_SPACE_IN_A_SITE = re.compile(r"(?<=raw )(tp|af|fp) (?=\d)", re.IGNORECASE)  # "RAW_TP9" as words: "Raw Tp 9"
_WORDS_AROUND_A_SITE = _CHANNEL_WORDS | _REFERENCE_WORDS | _PLACE_WORDS.keys()
# A region of the head, and then a number, or z for the midline: "tp9", "cz".
_SITE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(\d{1,2}|z)")
# Band powers and meters, which are worked out from the EEG and are not the signal itself.
DERIVED_FIGURE = re.compile("delta|theta|alpha|beta|gamma|attention|meditation|blink")
_NO_ELECTRODE = re.compile(
    # These count anywhere in a label, even inside a word, as in "AccX" or "timestampMs".
    "counter|index|packet|package|sequence|time|clock|marker|trigger|event|label|battery|quality|poor"
    "|acc|gyro|ppg|aux"
    # These count only as whole words, perhaps numbered, as in "HSI1".
    r"|\b(id|idx|seq|count|number|row|frame|date|epoch|trial|class|stim|status|hsi|drl)\d*\b"
)
# Any prefix, and then v, volt or volts: "uv", "micro-volts".
_VOLTAGE = re.compile(r"(?P<prefix>[a-z]*?)[ -]?v(?:olts?)?")
_MICROVOLTS_BY_PREFIX = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_WORD = re.compile(r"[^\W_]+")  # a run of letters and digits
_MOST_LISTED_LABELS = 8
_MOST_LISTED_CHARACTERS = 48  # of each label


def microvolts_per(unit: str) -> float | None:
    """Return the microvolts in one of this unit, such as 1000 for "mV", or None if it is not a voltage."""
    # Case folding has already turned a micro sign into the Greek letter.
    spelling = unit.strip().casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    match = _VOLTAGE.fullmatch(spelling)
    return _MICROVOLTS_BY_PREFIX.get(match["prefix"]) if match else None


def words_of(label: str) -> list[str]:
    """Split a label into lower-case words at everything that is not a letter or a digit."""
    return _WORD.findall(label.casefold())


def site_of(label: str) -> str | None:
    """Return the site whose raw signal a label names, in lower case, or None if it names none.

    `EEG_TP9`, `TP9 (uV)` and `Left ear` all give "tp9". `Alpha_TP9` gives None, since it is a band power.
    """
    all_words = words_of(_SIDE.sub(r" \1 ", _SPACE_IN_A_SITE.sub(r"\1", label)))
    words = [word for word in all_words if word not in _WORDS_AROUND_A_SITE and not microvolts_per(word)]
    if not words and _REFERENCE_WORDS.isdisjoint(all_words):
        place = {_PLACE_WORDS[word] for word in all_words if word in _PLACE_WORDS}
        return _SITES_BY_PLACE.get(" ".join(sorted(place)))
    if len(words) != 1:
        return None
    site = words[0].removeprefix("raw").removeprefix("eeg")  # as in "RawTP9"
    return site if _SITE.fullmatch(site) else None


def may_be_electrode(label: str) -> bool:
    """Say whether a channel with this label could be an electrode, as one with an empty label could.

    It could not if the label names a counter, a clock, a marker, another sensor, or a figure that is
    derived from the EEG.
    """
    words = " ".join(words_of(label))
    return not (_NO_ELECTRODE.search(words) or DERIVED_FIGURE.search(words))


def places_of(kind: Kind, labels: Sequence[str]) -> list[list[int]]:
    """For each of a headset's electrodes in turn, list the indexes of the labels that name it.

    A list is empty if the electrode is missing, and has several entries if it is repeated. An electrode
    that is not there under its own name is looked for under the one in `Kind.other_labels`.
    """
    sites = [site_of(label) for label in labels]
    places = []
    for electrode in kind.electrodes:
        wanted = electrode.lower()
        if wanted not in sites:
            wanted = kind.other_labels.get(electrode, electrode).lower()
        places.append([index for index, site in enumerate(sites) if site == wanted])
    return places


def fullest_kind(
    labels: Sequence[str], kinds: Iterable[Kind] = KINDS.values()
) -> tuple[Kind, list[int]] | None:
    """Return the kind of headset that the labels name, and the index of each of its electrodes' labels.

    A kind fits if each of its electrodes is named exactly once. If several fit, the one with the most
    electrodes wins, since a 2014 Muse's labels include a MindWave's Fp1. Returns None if none fits.
    """
    fitting = []
    for kind in kinds:
        places = places_of(kind, labels)
        if all(len(indexes) == 1 for indexes in places):
            fitting.append((kind, [indexes[0] for indexes in places]))
    return max(fitting, key=lambda fit: len(fit[0].electrodes), default=None)


def listing(labels: Sequence[str]) -> str:
    """Join the first few labels with commas, to be quoted in a message, or return "none" if there are none.

    They come from a file or a stream and may hold anything, so each is shortened and stripped of
    unprintable characters. That keeps the message to one line.
    """
    if not labels:
        return "none"
    shortened = [label[:_MOST_LISTED_CHARACTERS] for label in labels[:_MOST_LISTED_LABELS]]
    shown = ["".join(filter(str.isprintable, label)) for label in shortened]
    if len(labels) > len(shown):
        shown.append("...")
    return ", ".join(shown)
