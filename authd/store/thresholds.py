"""Thresholds learned from the site's own people. A scope names the conditions under which one holds."""

import json
from dataclasses import asdict, dataclass
from typing import Literal

from sqlalchemy import delete, select

from authd.store.core import Transaction
from authd.store.schema import thresholds


@dataclass(frozen=True)
class Threshold:
    value: float
    source: Literal["user", "fixed", "shipped", "automatic", "calibrated"]  # only the last two are stored


def find(transaction: Transaction, scope: str) -> Threshold | None:
    rows = transaction.rows(select(thresholds).where(thresholds.c.scope == scope))
    return Threshold(**json.loads(transaction.unseal(thresholds, rows[0]))) if rows else None


def save(transaction: Transaction, scope: str, threshold: Threshold) -> None:
    forget(transaction, scope)
    transaction.insert_sealed(thresholds, {"scope": scope}, json.dumps(asdict(threshold)).encode())


def forget(transaction: Transaction, scope: str) -> None:
    transaction.run(delete(thresholds).where(thresholds.c.scope == scope))


def clear(transaction: Transaction) -> None:
    transaction.run(delete(thresholds))
