"""Keeps the age of a stored time right when someone sets the clock.

Lockouts, tokens and codes end some time after a moment that is stored with them, which this module calls a
stamp. By the wall clock alone, setting the clock back would lengthen them all, and setting it forward would
end a lockout early.

So a kiosk keeps a note for each stamp, which ties it to the kernel's uptime. Nobody can set the uptime, and
it goes on when the daemon restarts. From the note, `restated` works out when the stamp was by the clock as it
now reads.

Notes are rows of the `meta` table, and are not sealed. Each kiosk has its own, so that one with a wrong clock
changes nothing for the others. A module that stores stamps lists them in its `stamps` function, for
`retention.renew_ages`. A stamp that is not listed there soon loses its note.
"""

import json
import socket
import time
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypedDict

from sqlalchemy import bindparam, delete, insert, select

from authd.store.core import Transaction, new_id
from authd.store.schema import meta

_NOTE_PREFIX = "clock "
# A smaller step is only the gap between reading the clock and reading the uptime.
_LEAST_STEP_SECONDS = 0.5


class _Note(TypedDict):
    """What a kiosk keeps about one stamp, as JSON. Its times are by the clock as it read at the writing."""

    boot: str  # the id of the boot during which the note was written
    booted_at: float  # when that boot began
    at: float  # when the stamp was
    age: float  # how old the stamp was then, in seconds


class Reading(NamedTuple):
    """The wall clock at one instant, with what is needed to tell later whether it has been set."""

    now: float
    booted_at: float  # `now` less the uptime, so it changes only when the clock is set

    def step_since(self, booted_at: float) -> float:
        """Return the seconds by which the clock was set forward since an earlier reading's `booted_at`.

        The result is negative if the clock was set back, and 0 if it was left alone.
        """
        step = self.booted_at - booted_at
        return step if abs(step) >= _LEAST_STEP_SECONDS else 0.0


def read() -> Reading:
    """Read the wall clock and the uptime together."""
    now = time.time()
    return Reading(now, now - time.clock_gettime(time.CLOCK_BOOTTIME))


def stamp(transaction: Transaction) -> float:
    """Return the current time, and note it in the store against the uptime. It needs a write.

    Use it in place of `time.time()` for a stored time whose age will matter. `restated` and `earliest` need
    the note to correct that time after the clock has been set.
    """
    reading = read()
    _write_notes(transaction, reading, {reading.now: None})
    return reading.now


def note(transaction: Transaction, *stamps: float) -> None:
    """Note stamps that were made without `stamp`, by another kiosk or before a reboot. It needs a write.

    A stamp that lies in the future, as from a kiosk whose clock is fast, begins to age now.
    """
    earlier_notes = {each: transaction.get_meta(_note_name(each)) for each in stamps}
    _write_notes(transaction, read(), earlier_notes)


def is_noted(transaction: Transaction, stamp: float) -> bool:
    """Say whether this kiosk has noted the stamp since the machine last booted."""
    written = transaction.get_meta(_note_name(stamp))
    if not written:
        return False
    noted: _Note = json.loads(written)
    return noted["boot"] == _boot_id()


def restated(transaction: Transaction, stamp: float) -> float:
    """Return when the stamp was, by the clock as it now reads, so that `time.time()` less this is its age.

    A stamp that this kiosk has no note of is returned as it is.
    """
    return _restated_by_note(stamp, transaction.get_meta(_note_name(stamp)), read())


def earliest(transaction: Transaction, stamp: float) -> float:
    """Return the stamp or its restated time, whichever is earlier.

    Use it for what grants access, such as a token. Setting the clock must never lengthen its life. Nor must a
    forged note, which anyone who can write the database could make, since notes are not sealed.
    """
    return min(stamp, restated(transaction, stamp))


def renew(transaction: Transaction, stamps: Collection[float]) -> None:
    """Write this kiosk's notes of these stamps afresh, and delete every kiosk's notes of any other stamp.

    The uptime starts again at a reboot. A stamp is then known only to be as old as its last note says, so
    the notes have to be kept recent. It needs a write.
    """
    query = select(meta.c.name, meta.c.value).where(meta.c.name.startswith(_NOTE_PREFIX))
    notes: dict[str, str] = {row.name: row.value for row in transaction.connection.execute(query)}
    in_use = {_stamp_text(each) for each in stamps}
    unused = [name for name in notes if _stamp_text_in(name) not in in_use]
    _delete_notes(transaction, unused)
    earlier_notes = {each: notes.get(_note_name(each)) for each in stamps}
    _write_notes(transaction, read(), earlier_notes)


def _restated_by_note(stamp: float, written: str | None, reading: Reading) -> float:
    """Return when the stamp was by the clock of `reading`, given the JSON of its note if it has one."""
    if written is None:
        return stamp
    noted: _Note = json.loads(written)
    if noted["boot"] == _boot_id():
        return float(noted["at"] + reading.step_since(noted["booted_at"]))
    # The machine has rebooted, and only the clock can tell how long it was off. Even if the clock is
    # behind, the stamp is at least as old as it was when the note was written.
    return float(min(noted["at"], reading.now - noted["age"]))


def _write_notes(transaction: Transaction, reading: Reading, earlier_notes: dict[float, str | None]) -> None:
    """Write a new note for each stamp in `earlier_notes`, carrying on from its earlier note if it has one."""
    notes = {}
    for stamp, written in earlier_notes.items():
        at = min(_restated_by_note(stamp, written, reading), reading.now)
        noted = _Note(boot=_boot_id(), booted_at=reading.booted_at, at=at, age=reading.now - at)
        notes[_note_name(stamp)] = json.dumps(noted)
    _delete_notes(transaction, notes)
    if notes:
        rows = [{"name": name, "value": value} for name, value in notes.items()]
        transaction.connection.execute(insert(meta), rows)


def _delete_notes(transaction: Transaction, names: Collection[str]) -> None:
    if names:
        statement = delete(meta).where(meta.c.name == bindparam("gone"))
        transaction.connection.execute(statement, [{"gone": name} for name in names])


def _note_name(stamp: float) -> str:
    """Return the name in `meta` of this kiosk's note of a stamp."""
    return f"{_NOTE_PREFIX}{_stamp_text(stamp)} {socket.gethostname()}"


def _stamp_text_in(note_name: str) -> str:
    """Return the stamp from the name of any kiosk's note."""
    return note_name.removeprefix(_NOTE_PREFIX).split()[0]


def _stamp_text(stamp: float) -> str:
    return f"{stamp:.6f}"


@cache
def _boot_id() -> str:
    """Return the kernel's id for this boot, which tells whether a note's uptime still applies."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return new_id()  # every start of the daemon then counts as a reboot
