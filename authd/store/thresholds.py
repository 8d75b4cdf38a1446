"""Thresholds learned from the site's own people. They are sealed, since a lowered one lets strangers in.

Each is stored under a scope: a text that names the conditions under which it holds, such as the method, the
kind of headset and the target false accept rate. When a setting changes the scope, the old threshold is
simply no longer found.

The table has two other kinds of row, under scopes of their own: a `Hold`, and the people whom an
administrator has accepted.
"""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, Literal

from sqlalchemy import delete, select

from authd.errors import DamagedRecordError
from authd.store.core import Transaction
from authd.store.schema import thresholds
from models.holding import Levels


@dataclass(frozen=True)
class Threshold:
    """The score that an attempt must reach, and where that figure comes from.

    - "user": an administrator set it for this user.
    - "fixed": it is `policy.threshold`.
    - "shipped": it follows from the method's prior alone.
    - "automatic": the daemon has adjusted it to the people enrolled.
    - "calibrated": `eeg-authd calibrate` set it from those people alone.

    Only the last two kinds are stored in this table.
    """

    value: float
    source: Literal["user", "fixed", "shipped", "automatic", "calibrated"]


@dataclass(frozen=True)
class Hold:
    """The levels, for every target, below which only an administrator's act lets the thresholds fall.

    Attributes:
        levels: The highest that the site's people have called for.
        witnesses: The `Arrival.key` of each person on whom they rest.
    """

    levels: Levels
    witnesses: frozenset[str]


def find(transaction: Transaction, scope: str) -> Threshold | None:
    """Return the threshold stored for a scope, or None. Raises `DamagedRecordError` if it was altered."""
    facts = _read(transaction, scope)
    return Threshold(**facts) if facts and "source" in facts else None


def save(transaction: Transaction, scope: str, threshold: Threshold) -> None:
    """Store the threshold for a scope, in place of any earlier one."""
    _write(transaction, scope, asdict(threshold))


def find_hold(transaction: Transaction, scope: str) -> Hold | None:
    """Return the hold stored for a scope, or None. Raises `DamagedRecordError` if it was altered."""
    facts = _read(transaction, scope)
    if facts is None:
        return None
    return Hold(Levels(tuple(facts["shifts"]), tuple(facts["floors"])), frozenset(facts["witnesses"]))


def save_hold(transaction: Transaction, scope: str, hold: Hold) -> None:
    """Store the hold for a scope, in place of any earlier one."""
    _write(transaction, scope, asdict(hold.levels) | {"witnesses": sorted(hold.witnesses)})


def accepted(transaction: Transaction, headset: str) -> frozenset[str]:
    """Return the `Arrival.key` of each person whom an administrator has accepted on a kind of headset.

    A damaged row accepts nobody, which can only make the thresholds stricter.
    """
    with suppress(DamagedRecordError):
        facts = _read(transaction, _accepted_scope(headset))
        if facts:
            return frozenset(facts["arrivals"])
    return frozenset()


def accept(transaction: Transaction, headset: str, keys: list[str]) -> None:
    """Record these people as accepted on a kind of headset, in place of any earlier ones."""
    if keys:
        _write(transaction, _accepted_scope(headset), {"arrivals": keys})
    else:
        forget(transaction, _accepted_scope(headset))


def forget(transaction: Transaction, scope: str) -> None:
    """Delete the row of one scope, if it has one."""
    transaction.run(delete(thresholds).where(thresholds.c.scope == scope))


def clear(transaction: Transaction) -> None:
    """Delete the rows of every scope."""
    transaction.run(delete(thresholds))


def _accepted_scope(headset: str) -> str:
    return f"accepted people {headset}"


def _read(transaction: Transaction, scope: str) -> dict[str, Any] | None:
    rows = transaction.rows(select(thresholds).where(thresholds.c.scope == scope))
    return json.loads(transaction.unseal(thresholds, rows[0])) if rows else None


def _write(transaction: Transaction, scope: str, facts: dict[str, Any]) -> None:
    forget(transaction, scope)
    transaction.insert_sealed(thresholds, {"scope": scope}, json.dumps(facts).encode())
