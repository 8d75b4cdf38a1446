"""Gives each id the later of its lockouts in the store and in a backup.

A cleared lockout leaves no row, so the audit trails say which side knows more of an id.
"""

from dataclasses import dataclass

from sqlalchemy import select

from authd.store import lockouts, schema
from authd.store.core import Transaction
from authd.store.lockouts import Lockout


@dataclass(frozen=True)
class _Side:
    """What the store or the backup knows of one id."""

    transaction: Transaction
    lockout: Lockout
    last_entry_id: str | None
    last_time: float

    def has_seen(self, other: "_Side") -> bool:
        """Say whether this side's audit trail has the other's last entry about the id, if there is one."""
        query = select(schema.audit.c.id).where(schema.audit.c.id == other.last_entry_id)
        return other.last_entry_id is None or bool(self.transaction.rows(query))


def merge(backup: Transaction, store: Transaction) -> None:
    """Update the store's lockouts from the backup's. Call it before the two audit trails are merged."""
    with_lockout = select(schema.lockouts.c.user_id)
    for user_id in {*backup.connection.scalars(with_lockout), *store.connection.scalars(with_lockout)}:
        sides = (_side(backup, user_id), _side(store, user_id))
        earlier, later = sorted(sides, key=lambda side: side.last_time)
        if later.last_entry_id != earlier.last_entry_id and later.has_seen(earlier):
            lockouts.put(store, user_id, later.lockout)
        else:
            # Neither side has lifted the other's failures: it never saw them, or has done nothing since.
            lockouts.put(store, user_id, _stricter(earlier.lockout, later.lockout))


def _side(transaction: Transaction, user_id: str) -> _Side:
    lockout = lockouts.as_stored(transaction, user_id)
    audit = schema.audit.c
    # An error clears nothing, and a deletion is what the restore undoes.
    query = select(audit.id, audit.time).where(
        audit.user_id == user_id, audit.outcome != "error", audit.action != "user.delete"
    )
    last = transaction.connection.execute(query.order_by(audit.time.desc()).limit(1)).first()
    if last is None:
        return _Side(transaction, lockout, None, lockout.failed_at)
    return _Side(transaction, lockout, last.id, max(last.time, lockout.failed_at))


def _stricter(one: Lockout, other: Lockout) -> Lockout:
    return Lockout(**{name: max(value, getattr(other, name)) for name, value in vars(one).items()})
