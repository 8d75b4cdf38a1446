"""Chooses among a recording's channels, by their names and by what `channels.tsv` says of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from authd.bids.data_set import Channel, ChannelTable, DataSetError
from authd.bids.tables import read_lines
from drivers.electrodes import fullest_kind, listing, may_be_electrode, site_of
from drivers.kinds import KINDS, MINDWAVE, MUSE
from drivers.signal import Headset

_EEG_TYPES = ("EEG", "")
_EYE_TYPES = ("EOG", "VEOG", "HEOG")  # a cap's forehead electrodes often have these
# The sites that show a blink, from the one most like a MindWave's.
_FOREHEAD_SITES = ("fp1", "fp2", "fpz", "af7", "af8", "af3", "af4", "afz", "f7", "f8", "f3", "f4", "fz")
_FOREHEAD_WORDS = re.compile(r"(?<![a-z])(fp[12z]|af[3478z])(?![0-9])|forehead|frontal", re.IGNORECASE)
_ABOVE_AN_EYE = re.compile(r"(?<!h)eog(?!.?h)", re.IGNORECASE)  # a horizontal EOG hardly shows a blink


@dataclass(frozen=True)
class Choice:
    """The channels that are read as a headset's electrodes."""

    headset: Headset
    places: list[int]
    is_own: bool  # whether the file names that headset's electrodes, and no others


def read_channels(file: Path) -> ChannelTable:
    channels = []
    for line in read_lines(file, "name"):
        status = (line.get("status") or "good").lower()
        if status not in ("good", "bad"):
            raise line.wrong("status", "good, bad or n/a")
        kind = (line.get("type") or "").upper()
        channels.append(Channel(line.get("name") or "", kind, line.get("units") or "", status == "bad"))
    return ChannelTable(file, tuple(channels))


def described(labels: Sequence[str], table: ChannelTable | None) -> list[Channel]:
    """Return what is known of each of a file's channels, in the file's order.

    The table's rows are found by name. If it has none of the file's names, and those name no site, it is
    taken to rename them in order. Raises `DataSetError` if it cannot be this file's table.
    """
    if table is None or not table.channels:
        return [Channel(label) for label in labels]
    by_name = {_key(channel.name): channel for channel in table.channels}
    if any(_key(label) in by_name for label in labels):
        return [replace(by_name.get(_key(label), Channel("")), name=label) for label in labels]
    if len(labels) == len(table.channels) and not any(map(site_of, labels)):
        return list(table.channels)
    names = listing([channel.name for channel in table.channels])
    raise DataSetError(
        f"{table.file} lists the channels {names}, but the recording has {listing(labels)}. Correct it."
    )


def own_headset(channels: Sequence[Channel]) -> Choice | None:
    """Return the headset that the channels come from, if they name its electrodes and no others."""
    found = fullest_kind(_names_on_the_head(channels))
    if found is None:
        return None
    kind, places = found
    sites = [name for name in _names_on_the_head(channels) if site_of(name)]
    return Choice(kind.name, places, is_own=True) if len(sites) == len(places) else None


def for_matching(channels: Sequence[Channel], wanted: Headset | None) -> Choice | None:
    """Choose a headset's electrodes, or return None if the channels have none's.

    From a cap it takes those of the `wanted` headset, or else of the largest that it has. Channels that name
    no site are taken only for a `wanted` headset that has just as many.
    """
    if own := own_headset(channels):
        return own
    names = _names_on_the_head(channels)
    if found := fullest_kind(names, [KINDS[wanted]] if wanted else KINDS.values()):
        kind, places = found
        return Choice(kind.name, places, is_own=False)
    places = [place for place, channel in enumerate(channels) if _is_eeg(channel)]
    if wanted and not any(map(site_of, names)) and len(places) == len(KINDS[wanted].electrodes):
        return Choice(wanted, places, is_own=False)
    return None


def for_answers(channels: Sequence[Channel], wanted: Headset | None) -> list[Choice]:
    """Return the choices of channels that may show answers, from the first to try.

    A headset's own electrodes are the only choice, as are a Muse's if they are `wanted`. Otherwise a Muse's
    come first, and then each good channel, from the one most like a MindWave's.
    """
    if own := own_headset(channels):
        return [own]
    singles = [Choice(MINDWAVE.name, [place], is_own=False) for place in _like_a_mindwaves(channels)]
    muse = for_matching(channels, wanted)
    if muse is None or muse.headset != MUSE.name:
        return singles
    if wanted == MUSE.name:
        return [muse]
    left_ear, *_, right_ear = (channels[place] for place in muse.places)
    return singles if left_ear.is_bad and right_ear.is_bad else [muse, *singles]


def _like_a_mindwaves(channels: Sequence[Channel]) -> list[int]:
    """Return the places of the good channels near the eyes, best first, or else of any good EEG."""
    names = _names_on_the_head(channels)
    good = [place for place, channel in enumerate(channels) if not channel.is_bad]
    by_site = [place for site in _FOREHEAD_SITES for place in good if site_of(names[place]) == site]
    by_word = [place for place in good if _FOREHEAD_WORDS.search(names[place])]
    by_an_eye = [place for place in good if _ABOVE_AN_EYE.search(names[place])]
    any_eeg = [place for place in good if _is_eeg(channels[place])]
    return list(dict.fromkeys([*by_site, *by_word, *by_an_eye])) or any_eeg


def _key(name: str) -> str:
    return site_of(name) or name.strip().casefold()


def _is_eeg(channel: Channel) -> bool:
    """Converters give the type EEG to whatever they do not know, so the name must allow it too."""
    return channel.type in _EEG_TYPES and may_be_electrode(channel.name)


def _names_on_the_head(channels: Sequence[Channel]) -> list[str]:
    """Return each channel's name, or an empty one if its type says that it is some other sensor."""
    return [channel.name if channel.type in (*_EEG_TYPES, *_EYE_TYPES) else "" for channel in channels]
