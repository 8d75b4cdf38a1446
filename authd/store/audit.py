"""The audit trail: one entry for every attempt and every administrator's action.

It is not encrypted, and it outlives the users whom it names, so it must never hold EEG, a secret or a token.
"""

import socket
import time
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, delete, func, insert, select, tuple_

from authd.store.core import Transaction, new_id
from authd.store.schema import audit

_SECONDS_PER_DAY = 86400


@dataclass
class Entry:
    """One row of the audit trail. Its fields are the table's columns.

    An action makes its entry when it begins, fills it in as it goes, and records it at its end.
    """

    action: str  # such as "verify", "enroll" or "user.delete"
    actor: str  # who asked, such as a token or someone at a shell
    user_id: str | None = None  # the id that was claimed or acted on, which need not be enrolled
    outcome: str = "done"  # or "accept", "reject" or "error"
    reason: str | None = None  # the reason for a decision, or the code of an error
    device: str | None = None
    source: str | None = None  # where the signal came from, such as "headset" or "upload"
    factors: str | None = None  # those that passed, with spaces between them
    score: float | None = None
    threshold: float | None = None
    seconds_used: float | None = None  # how much signal was used
    detail: str | None = None
    seconds_taken: float | None = None  # from the start of the action until it was recorded
    visits: int | None = None  # how many the user's template had before this verification
    kiosk: str = field(default_factory=socket.gethostname)
    id: str = field(default_factory=new_id)
    time: float = field(default_factory=time.time)  # when the action began


def record(transaction: Transaction, entry: Entry) -> None:
    """Add an entry to the trail. Call it in the write that makes the change, so that both or neither last."""
    transaction.connection.execute(insert(audit), vars(entry))


def page(
    transaction: Transaction,
    filters: dict[str, str],
    limit: int,
    offset: int = 0,
    before: Entry | None = None,
) -> list[Entry]:
    """Return up to `limit` entries, newest first, whose columns have the values in `filters`.

    To read page after page, give the last entry of one page as `before` for the next. Unlike `offset`, that
    repeats nothing when new entries arrive in between.
    """
    query = select(audit).where(*_conditions(filters)).order_by(audit.c.time.desc(), audit.c.id.desc())
    if before is not None:
        query = query.where(tuple_(audit.c.time, audit.c.id) < (before.time, before.id))
    return [Entry(**row) for row in transaction.rows(query.limit(limit).offset(offset))]


def verifications(transaction: Transaction, since: float, most: int) -> list[Entry]:
    """Return the latest `most` entries of verifications that began at `since` or later, oldest first."""
    query = select(audit).where(audit.c.action == "verify", audit.c.time >= since)
    newest_first = transaction.rows(query.order_by(audit.c.time.desc()).limit(most))
    return [Entry(**row) for row in reversed(newest_first)]


def users_given_access_by(transaction: Transaction, actor: str) -> set[str]:
    """Return the ids of those whom an actor has enrolled or changed, as far as the trail goes back."""
    gives_access = audit.c.action.in_(("enroll", "user.update", "pictures.deal"))
    query = select(audit.c.user_id).where(audit.c.actor == actor, audit.c.outcome == "done", gives_access)
    return set(transaction.connection.scalars(query))


def count(transaction: Transaction, filters: dict[str, str]) -> int:
    """Return the number of entries whose columns have the values in `filters`."""
    query = select(func.count()).select_from(audit).where(*_conditions(filters))
    return transaction.connection.scalar(query) or 0


def prune(transaction: Transaction, days: int) -> None:
    """Delete the entries that are dated more than `days` ago."""
    transaction.run(delete(audit).where(audit.c.time < time.time() - days * _SECONDS_PER_DAY))


def _conditions(filters: dict[str, str]) -> list[ColumnElement[bool]]:
    return [audit.c[name] == value for name, value in filters.items()]
