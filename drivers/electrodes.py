"""Channel labels and units, as bridges and recording programs spell them."""

import re
from collections.abc import Sequence

# The 2014 Muse calls its forehead sites Fp1 and Fp2.
_MUSE_SITES = (("tp9",), ("af7", "fp1"), ("af8", "fp2"), ("tp10",))
_DECORATIONS = {"eeg", "raw", "muse", "ref", "fpz", "a1", "ch", "channel", "electrode"}
_DECORATIONS |= {"left", "right", "ear", "forehead"}
_SITE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(\d{1,2}|z)")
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


def muse_columns(labels: Sequence[str]) -> list[int] | None:
    """Where TP9, AF7, AF8 and TP10 are, if each is there exactly once."""
    sites = [site_of(label) for label in labels]
    columns = []
    for names in _MUSE_SITES:
        name = next((name for name in names if name in sites), None)
        if name is None or sites.count(name) > 1:
            return None
        columns.append(sites.index(name))
    return columns


def listing(labels: Sequence[str]) -> str:
    """A few of a file's or a stream's own words, fit for a one-line message."""
    shown = ["".join(filter(str.isprintable, label[:48])) for label in labels[:8]]
    return ", ".join(shown) + (", ..." if len(labels) > len(shown) else "") if shown else "none"
