"""`[devices.NAME]` tables as they are written, and how a new one relates to those that are there."""

from collections.abc import Mapping

from drivers.sameness import Table as Table
from drivers.sameness import marks_of, may_be_same_headset


def name_of(table: Table, configured: Mapping[str, Table]) -> str | None:
    """The device that already reads this headset."""
    return next((name for name, other in configured.items() if may_be_same_headset(table, other)), None)


def differences(table: Table, old: Table) -> Table:
    """What is new about a known headset: its dongle has moved, or is to connect to another one."""
    if changes_link(table, old):
        return {}
    new, known = marks_of(table), marks_of(old)
    return {key: table[key] for key in ("port", "dongle_id") if key in new and new[key] != known.get(key)}


def changes_link(table: Table, old: Table) -> bool:
    """Whether one reaches a MindWave by its address, and the other by the port that is bound to it."""
    return ("port" in table) != ("port" in old)


def is_real(table: Table) -> bool:
    return table["driver"] not in ("simulated", "replay")
