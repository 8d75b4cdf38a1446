"""Deletes old records, without letting a wrong clock empty the store or keep it full.

A clock that leaps forward makes everything look old, so deleting is put off for a day after a leap. A clock
that was fast and is put right leaves rows dated in the future, which would never look old. In the feed and
the replay history, such rows go once they have been seen for as long as a row is kept.
"""

import json
import logging
import socket
import time
from typing import Any, NamedTuple

from sqlalchemy import Column, func, select

from authd.store import audit, clock, codes, decisions, lockouts, signals, tokens, users
from authd.store.core import Transaction
from authd.store.schema import decisions as decision_table
from authd.store.schema import signals as signal_table

log = logging.getLogger(__name__)

DOUBTED_ROUNDS = 24  # how many of the hourly calls of `prune` delete nothing after a leap of the clock
_SECONDS_PER_DAY = 86400


class _Ordering(NamedTuple):
    """The column that both dates a table's rows and keeps them in order. Its value is a row's position."""

    column: Column[Any]
    units_per_second: float


# A new row of these tables is placed after the last, so all that follow one dated ahead are dated ahead too.
_ORDERED_TABLES = {
    "decisions": _Ordering(decision_table.c.number, units_per_second=1e6),
    "signals": _Ordering(signal_table.c.created_at, units_per_second=1),
}


def renew_ages(transaction: Transaction) -> None:
    """Have `clock` renew its notes of every stored time whose age still matters, and drop the rest.

    Call it in a write at start-up, when the clock has been set, and now and then. After a reboot with the
    clock behind, the time since the last call does not count towards any age.
    """
    stamps: set[float] = set()
    for subject in (codes, lockouts, tokens, users):
        stamps.update(subject.stamps(transaction))
    for table in _ORDERED_TABLES:
        sighting = _read_state(transaction, _sighting_name(table))
        if sighting:
            stamps.add(sighting["since"])
    clock.renew(transaction, stamps)


def prune(transaction: Transaction, audit_days: int) -> None:
    """Delete the audit entries, decisions, fingerprints, lockouts and codes that have been kept long enough.

    Call it in a write once an hour, since the pause after a leap of the clock is counted in calls.
    """
    if _put_off_for_leap(transaction):
        return
    audit.prune(transaction, audit_days)
    feed_days = min(audit_days, decisions.KEPT_DAYS)
    last_due_decision = _track_rows_dated_ahead(transaction, "decisions", feed_days)
    decisions.prune(transaction, audit_days, through=int(last_due_decision))
    last_due_signal = _track_rows_dated_ahead(transaction, "signals", signals.KEPT_DAYS)
    signals.prune(transaction, through=last_due_signal)
    lockouts.prune(transaction)
    codes.prune(transaction)


def _put_off_for_leap(transaction: Transaction) -> bool:
    """Count this round of pruning, and say whether it must delete nothing because the clock has leapt.

    If this kiosk last pruned over a day ago, either it was switched off or its clock is wrong. The two look
    alike, but a wrong clock is soon put right. So the new time is believed after `DOUBTED_ROUNDS` rounds.
    """
    name = f"pruned:{socket.gethostname()}"
    now = time.time()
    pruned_now = {"time": now, "doubts": 0}  # when it last pruned, and how many rounds it has put off since
    last = _read_state(transaction, name) or pruned_now
    seconds_since = now - last["time"]
    is_doubted = seconds_since > _SECONDS_PER_DAY and last["doubts"] < DOUBTED_ROUNDS
    if not is_doubted:
        transaction.set_meta(name, json.dumps(pruned_now))
        return False
    if last["doubts"] == 0:
        log.warning(
            "The clock is %.0f days on from the last tidying, so old records stay for another %d hours. "
            "If it is wrong, set it now.",
            seconds_since / _SECONDS_PER_DAY,
            DOUBTED_ROUNDS,
        )
    transaction.set_meta(name, json.dumps(last | {"doubts": last["doubts"] + 1}))
    return True


def _track_rows_dated_ahead(transaction: Transaction, table: str, days: int) -> float:
    """Return the position up to which a table's rows are due to go whatever their dates, or else 0.

    When the last row is dated in the future, a sighting is stored: that row's position, and the time. Once
    the sighting is `days` old, every row up to that position is at least as old. The position is then
    returned, and a new sighting is stored if the last row is still in the future.
    """
    name = _sighting_name(table)
    sighting = _read_state(transaction, name)
    if sighting:
        seconds_since = time.time() - clock.restated(transaction, sighting["since"])
        if seconds_since < days * _SECONDS_PER_DAY:
            return 0
    ordering = _ORDERED_TABLES[table]
    latest = transaction.connection.scalar(select(func.max(ordering.column))) or 0
    if latest > time.time() * ordering.units_per_second:
        transaction.set_meta(name, json.dumps({"position": latest, "since": clock.stamp(transaction)}))
    elif sighting:
        transaction.set_meta(name, "{}")
    return sighting["position"] if sighting else 0


def _sighting_name(table: str) -> str:
    """Return the name in `meta` of the sighting of a table's rows that are dated ahead."""
    return f"ahead:{table}"


def _read_state(transaction: Transaction, name: str) -> dict[str, float]:
    """Return a JSON object from `meta`, or an empty one if there is none of that name."""
    return dict(json.loads(transaction.get_meta(name) or "{}"))
