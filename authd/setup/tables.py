"""`[devices.NAME]` tables as they are written, and which of them mean the same headset."""

import os
from collections.abc import Mapping
from typing import Any

from drivers.discovery import bound_address

Table = Mapping[str, Any]


def name_of(table: Table, configured: Mapping[str, Table]) -> str | None:
    """The device that already reads this headset."""
    return next((name for name, other in configured.items() if _is_same_headset(table, other)), None)


def differences(table: Table, old: Table) -> Table:
    """What is new about a known headset: its dongle has moved, or is to connect to another one."""
    if changes_link(table, old):
        return {}
    new, known = _marks(table), _marks(old)
    return {key: table[key] for key in ("port", "dongle_id") if key in new and new[key] != known.get(key)}


def changes_link(table: Table, old: Table) -> bool:
    """Whether one reaches a MindWave by its address, and the other by the port that is bound to it."""
    return ("port" in table) != ("port" in old)


def is_real(table: Table) -> bool:
    return table["driver"] not in ("simulated", "replay")


def _is_same_headset(one: Table, other: Table) -> bool:
    if one["driver"] == other["driver"] == "lsl":
        # A key that is left out matches any stream.
        return all(one[key] == other[key] for key in ("name", "source_id") if key in one and key in other)
    return bool(_marks(one).items() & _marks(other).items())


def _marks(table: Table) -> dict[str, object]:
    """What tells a headset from others, each in one spelling."""
    marks: dict[str, object] = {}
    if table["driver"] == "simulated":
        marks["simulated"] = table.get("headset", "mindwave")
    # muselsl names its stream after the Muse's address.
    if address := table.get("address") or table.get("source_id", "").removeprefix("Muse"):
        marks["address"] = address.upper()
    if "port" in table:
        marks["port"] = os.path.realpath(table["port"])
        if address := bound_address(table["port"]):
            marks["address"] = address
    if (dongle_id := table.get("dongle_id")) is not None:
        marks["dongle_id"] = int(dongle_id, 16) if isinstance(dongle_id, str) else dongle_id
    return marks
