"""Deletes what has lapsed, without letting a wrong clock empty the store or keep it full."""

import json
import logging
import socket
import time
from typing import Any

from sqlalchemy import Column, func, select

from authd.store import audit, clock, codes, decisions, lockouts, signals, tokens, users
from authd.store.core import Transaction
from authd.store.schema import decisions as decision_table
from authd.store.schema import signals as signal_table

log = logging.getLogger(__name__)

DOUBTED_ROUNDS = 24
_DAY = 86400
# Their rows are numbered or dated in order, so all that follow one dated ahead are dated ahead too.
_IN_ORDER: dict[str, tuple[Column[Any], float]] = {
    "decisions": (decision_table.c.number, 1e6),
    "signals": (signal_table.c.created_at, 1),
}


def renew_ages(transaction: Transaction) -> None:
    """Call it at start-up, when the clock has been set, and now and then."""
    stamps = {each for kind in (codes, lockouts, tokens, users) for each in kind.stamps(transaction)}
    ahead = (_read(transaction, f"ahead:{name}") for name in _IN_ORDER)
    clock.renew(transaction, stamps | {each["since"] for each in ahead if each})


def prune(transaction: Transaction, audit_days: int) -> None:
    """One round, of which there is one an hour."""
    if _doubts_clock(transaction):
        return
    audit.prune(transaction, audit_days)
    feed_days = min(audit_days, decisions.KEPT_DAYS)
    decisions.prune(transaction, audit_days, through=int(_outlived(transaction, "decisions", feed_days)))
    signals.prune(transaction, through=_outlived(transaction, "signals", signals.KEPT_DAYS))
    lockouts.prune(transaction)


def _doubts_clock(transaction: Transaction) -> bool:
    """A leap forward may be days switched off or a mistake, and only a mistake is soon put right."""
    name, now = f"pruned:{socket.gethostname()}", time.time()
    last = _read(transaction, name) or {"time": now, "doubts": 0}
    is_doubted = now - last["time"] > _DAY and last["doubts"] < DOUBTED_ROUNDS
    if is_doubted and not last["doubts"]:
        log.warning(
            "The clock is %.0f days on from the last tidying, so old records stay for another %d hours. "
            "If it is wrong, set it now.",
            (now - last["time"]) / _DAY,
            DOUBTED_ROUNDS,
        )
    state = last | {"doubts": last["doubts"] + 1} if is_doubted else {"time": now, "doubts": 0}
    transaction.set_meta(name, json.dumps(state))
    return is_doubted


def _outlived(transaction: Transaction, table: str, days: int) -> float:
    """The position up to which rows dated ahead have been seen here for `days`, or else 0."""
    name, (column, per_second) = f"ahead:{table}", _IN_ORDER[table]
    seen = _read(transaction, name)
    if seen and time.time() - clock.restated(transaction, seen["since"]) < days * _DAY:
        return 0
    latest = transaction.connection.scalar(select(func.max(column))) or 0
    if latest > time.time() * per_second:
        transaction.set_meta(name, json.dumps({"position": latest, "since": clock.stamp(transaction)}))
    elif seen:
        transaction.set_meta(name, "{}")
    return seen["position"] if seen else 0


def _read(transaction: Transaction, name: str) -> dict[str, float]:
    return dict(json.loads(transaction.get_meta(name) or "{}"))
