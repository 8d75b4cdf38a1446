"""Stored times whose age holds when the clock is set.

A kiosk notes each such time against the kernel's uptime, which nobody can set and which outlives the daemon.
The notes are each kiosk's own, so that one with a wrong clock changes nothing for the others.
"""

import json
import socket
import time
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import bindparam, delete, insert, select

from authd.store.core import Transaction, new_id
from authd.store.schema import meta

_PREFIX = "clock "
# Less than this is only the gap between reading two clocks.
_LEAST_STEP_SECONDS = 0.5


class Reading(NamedTuple):
    now: float
    booted_at: float  # by the clock as it then read, so this moves just when the clock is set

    def step_since(self, booted_at: float) -> float:
        step = self.booted_at - booted_at
        return step if abs(step) >= _LEAST_STEP_SECONDS else 0.0


def read() -> Reading:
    now = time.time()
    return Reading(now, now - time.clock_gettime(time.CLOCK_BOOTTIME))


def stamp(transaction: Transaction) -> float:
    """The time now, noted."""
    reading = read()
    _write(transaction, reading, {reading.now: None})
    return reading.now


def note(transaction: Transaction, *stamps: float) -> None:
    """One that lies ahead, as from a kiosk whose clock is fast, begins to age now."""
    _write(transaction, read(), {each: transaction.get_meta(_name(each)) for each in stamps})


def is_noted(transaction: Transaction, stamp: float) -> bool:
    written = transaction.get_meta(_name(stamp))
    return bool(written and json.loads(written)["boot"] == _boot_id())


def restated(transaction: Transaction, stamp: float) -> float:
    """When it was, by the clock as it now reads."""
    return _restated(stamp, transaction.get_meta(_name(stamp)), read())


def earliest(transaction: Transaction, stamp: float) -> float:
    """For what grants access: no step may lengthen its life, and a note, being unsealed, must not either."""
    return min(stamp, restated(transaction, stamp))


def renew(transaction: Transaction, stamps: Collection[float]) -> None:
    """Note these afresh, so that their ages outlast a reboot, and forget all others."""
    query = select(meta.c.name, meta.c.value).where(meta.c.name.startswith(_PREFIX))
    notes: dict[str, str] = dict(iter(transaction.connection.execute(query)))
    kept = {_text(each) for each in stamps}
    _forget(transaction, [name for name in notes if name.split()[1] not in kept])
    _write(transaction, read(), {each: notes.get(_name(each)) for each in stamps})


def _restated(stamp: float, written: str | None, reading: Reading) -> float:
    if written is None:
        return stamp
    noted = json.loads(written)
    if noted["boot"] == _boot_id():
        return float(noted["at"] + reading.step_since(noted["booted_at"]))
    # Only the clock can tell how long the machine was off, but nothing grows younger.
    return float(min(noted["at"], reading.now - noted["age"]))


def _write(transaction: Transaction, reading: Reading, earlier_notes: dict[float, str | None]) -> None:
    notes = {}
    for stamp, written in earlier_notes.items():
        at = min(_restated(stamp, written, reading), reading.now)
        noted = {"boot": _boot_id(), "booted_at": reading.booted_at, "at": at, "age": reading.now - at}
        notes[_name(stamp)] = json.dumps(noted)
    _forget(transaction, notes)
    if notes:
        rows = [{"name": name, "value": value} for name, value in notes.items()]
        transaction.connection.execute(insert(meta), rows)


def _forget(transaction: Transaction, names: Collection[str]) -> None:
    if names:
        statement = delete(meta).where(meta.c.name == bindparam("gone"))
        transaction.connection.execute(statement, [{"gone": name} for name in names])


def _name(stamp: float) -> str:
    return f"{_PREFIX}{_text(stamp)} {socket.gethostname()}"


def _text(stamp: float) -> str:
    return f"{stamp:.6f}"


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return new_id()  # every start then counts as a reboot
