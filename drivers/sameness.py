"""Says which `[devices.NAME]` tables mean the same headset, however each is spelled."""

import os
import re
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

from drivers.config import DeviceConfig, LslConfig
from drivers.discovery import bound_address
from drivers.lsl.library import has_liblsl
from drivers.lsl.resolver import streams_within
from drivers.lsl.search import is_chosen_by

Table = Mapping[str, Any]

_BLUETOOTH_ADDRESS = re.compile(r"[0-9A-F]{2}(:[0-9A-F]{2}){5}(?![0-9A-F:])")
_SEARCH_SECONDS = 0.7


def may_be_same_headset(one: Table, other: Table) -> bool:
    """Say whether two tables can mean one headset, going by the tables alone."""
    if one["driver"] == other["driver"] == "lsl":
        # A key that is left out matches any stream.
        return all(one[key] == other[key] for key in ("name", "source_id") if key in one and key in other)
    return bool(marks_of(one).items() & marks_of(other).items())


def marks_of(table: Table) -> dict[str, object]:
    """Return what tells a headset from others, each in one spelling."""
    marks: dict[str, object] = {}
    if table["driver"] == "simulated":
        marks["simulated"] = table.get("headset", "mindwave")
    # Most bridges name their stream after the Muse's address.
    for key in ("name", "source_id", "address"):
        if found := _BLUETOOTH_ADDRESS.search(table.get(key, "").upper()):
            marks["address"] = found[0]
    if "port" in table:
        marks["port"] = os.path.realpath(table["port"])
        if address := bound_address(table["port"]):
            marks["address"] = address
    if (dongle_id := table.get("dongle_id")) is not None:
        marks["dongle_id"] = int(dongle_id, 16) if isinstance(dongle_id, str) else dongle_id
    return marks


def pairs_with_one_headset(devices: Mapping[str, DeviceConfig]) -> Iterator[tuple[str, str]]:
    """Yield the names of each two devices that read one real headset, in the order of the settings.

    Two tables can choose one LSL stream by different keys, so the streams that are there now are looked at.
    """
    bridged = {name: each for name, each in devices.items() if isinstance(each, LslConfig)}
    streams = {name: _streams_chosen_by(each) for name, each in bridged.items()} if len(bridged) > 1 else {}
    tables = {
        name: each.model_dump(exclude_none=True)
        for name, each in devices.items()
        if each.driver != "simulated"
    }
    for one, other in combinations(tables, 2):
        if one in bridged and other in bridged:
            is_same = bool(streams[one] & streams[other]) or _must_overlap(bridged[one], bridged[other])
        else:
            is_same = may_be_same_headset(tables[one], tables[other])
        if is_same:
            yield one, other


def _streams_chosen_by(config: LslConfig) -> set[str]:
    found = streams_within(_SEARCH_SECONDS, config.peers) if has_liblsl() else []
    return {stream.uid() for stream in found if is_chosen_by(config, stream)}


def _must_overlap(one: LslConfig, other: LslConfig) -> bool:
    """Say whether any stream that one of these could choose would suit the other too."""
    first, second = (
        each.model_dump(include={"name", "source_id"}, exclude_none=True).items() for each in (one, other)
    )
    has_same_hosts = set(map(str.lower, one.peers)) == set(map(str.lower, other.peers))
    return has_same_hosts and (first <= second or second <= first)
