"""Thresholds learned from the site's own people. They are sealed, since a lowered one lets strangers in.

Each is stored under a scope: a text that names the conditions under which it holds, such as the method, the
kind of headset and the target false accept rate. When a setting changes the scope, the old threshold is
simply no longer found.
"""

import json
from dataclasses import asdict, dataclass
from typing import Literal

from sqlalchemy import delete, select

from authd.store.core import Transaction
from authd.store.schema import thresholds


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


def find(transaction: Transaction, scope: str) -> Threshold | None:
    """Return the threshold stored for a scope, or None. Raises `DamagedRecordError` if it was altered."""
    rows = transaction.rows(select(thresholds).where(thresholds.c.scope == scope))
    if not rows:
        return None
    return Threshold(**json.loads(transaction.unseal(thresholds, rows[0])))


def save(transaction: Transaction, scope: str, threshold: Threshold) -> None:
    """Store the threshold for a scope, in place of any earlier one."""
    forget(transaction, scope)
    transaction.insert_sealed(thresholds, {"scope": scope}, json.dumps(asdict(threshold)).encode())


def forget(transaction: Transaction, scope: str) -> None:
    """Delete the threshold of one scope, if it has one."""
    transaction.run(delete(thresholds).where(thresholds.c.scope == scope))


def clear(transaction: Transaction) -> None:
    """Delete the thresholds of every scope."""
    transaction.run(delete(thresholds))
