"""Channel labels and units, as bridges and recording programs spell them."""

import re
from collections.abc import Iterable, Sequence

from drivers.kinds import KINDS, Kind

_DECORATIONS = {"eeg", "raw", "muse", "ref", "fpz", "a1", "ch", "channel", "electrode"}
_DECORATIONS |= {"left", "right", "ear", "forehead"}
_SITE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(\d{1,2}|z)")
DERIVED = re.compile("delta|theta|alpha|beta|gamma|attention|meditation|blink")
_NO_ELECTRODE = re.compile(
    "counter|index|packet|package|sequence|time|clock|marker|trigger|event|label|battery|quality|poor"
    r"|acc|gyro|ppg|aux|\b(id|idx|seq|count|number|row|frame|date|epoch|trial|class|stim|status|hsi|drl)\d*\b"
)
_UNIT_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}


def microvolts_per(unit: str) -> float | None:
    """None if this is not a unit of voltage."""
    spelling = unit.strip().casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    match = re.fullmatch(r"([a-z]*?)[ -]?v(?:olts?)?", spelling)
    return _UNIT_PREFIXES.get(match[1]) if match else None


def words_of(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", label.casefold())


def site_of(label: str) -> str | None:
    """The 10-20 site whose raw signal a label names: `EEG_TP9` and `TP9 (uV)` do, `Alpha_TP9` does not."""
    words = [word for word in words_of(label) if word not in _DECORATIONS and not microvolts_per(word)]
    site = words[0].removeprefix("raw").removeprefix("eeg") if len(words) == 1 else ""
    return site if _SITE.fullmatch(site) else None


def may_be_electrode(label: str) -> bool:
    """False for a counter, a clock, a marker, another sensor or a figure derived from the EEG."""
    words = " ".join(words_of(label))
    return not (_NO_ELECTRODE.search(words) or DERIVED.search(words))


def places_of(kind: Kind, labels: Sequence[str]) -> list[list[int]]:
    """For each of the kind's electrodes, the labels that name it."""
    sites = [site_of(label) for label in labels]
    own = (each if each.lower() in sites else kind.other_labels.get(each, each) for each in kind.electrodes)
    return [[index for index, site in enumerate(sites) if site == each.lower()] for each in own]


def fullest_kind(
    labels: Sequence[str], kinds: Iterable[Kind] = KINDS.values()
) -> tuple[Kind, list[int]] | None:
    """The kind with the most electrodes that are each among the labels exactly once, and where they are."""
    found = [
        (kind, [place for (place,) in places])
        for kind in kinds
        if set(map(len, places := places_of(kind, labels))) == {1}
    ]
    return max(found, key=lambda each: len(each[1]), default=None)


def listing(labels: Sequence[str]) -> str:
    """A few of a file's or a stream's own words, fit for a one-line message."""
    shown = ["".join(filter(str.isprintable, label[:48])) for label in labels[:8]]
    return ", ".join(shown) + (", ..." if len(labels) > len(shown) else "") if shown else "none"
