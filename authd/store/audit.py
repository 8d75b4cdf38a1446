"""The audit trail: every attempt and admin action. It never holds EEG, a PIN or a token."""

import socket
import time
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, delete, func, insert, select, tuple_

from authd.store.core import Transaction, new_id
from authd.store.schema import audit


@dataclass
class Entry:
    action: str
    actor: str
    user_id: str | None = None
    outcome: str = "done"
    reason: str | None = None
    device: str | None = None
    source: str | None = None
    factors: str | None = None
    score: float | None = None
    threshold: float | None = None
    seconds_used: float | None = None
    detail: str | None = None
    seconds_taken: float | None = None
    visits: int | None = None  # in the user's template, before this verification
    kiosk: str = field(default_factory=socket.gethostname)
    id: str = field(default_factory=new_id)
    time: float = field(default_factory=time.time)


def record(transaction: Transaction, entry: Entry) -> None:
    transaction.connection.execute(insert(audit), vars(entry))


def page(
    transaction: Transaction,
    filters: dict[str, str],
    limit: int,
    offset: int = 0,
    before: Entry | None = None,
) -> list[Entry]:
    """Newest first. `before` pages steadily while new entries arrive."""
    query = select(audit).where(*_conditions(filters)).order_by(audit.c.time.desc(), audit.c.id.desc())
    if before is not None:
        query = query.where(tuple_(audit.c.time, audit.c.id) < (before.time, before.id))
    return [Entry(**row) for row in transaction.rows(query.limit(limit).offset(offset))]


def verifications(transaction: Transaction, since: float, most: int) -> list[Entry]:
    """The latest `most` of them, oldest first."""
    query = select(audit).where(audit.c.action == "verify", audit.c.time >= since)
    return [
        Entry(**row) for row in reversed(transaction.rows(query.order_by(audit.c.time.desc()).limit(most)))
    ]


def count(transaction: Transaction, filters: dict[str, str]) -> int:
    return (
        transaction.connection.scalar(select(func.count()).select_from(audit).where(*_conditions(filters)))
        or 0
    )


def prune(transaction: Transaction, days: int) -> None:
    transaction.run(delete(audit).where(audit.c.time < time.time() - days * 86400))


def _conditions(filters: dict[str, str]) -> list[ColumnElement[bool]]:
    return [audit.c[name] == value for name, value in filters.items()]
