"""Counts and finds users by the summary in their rows, so that a large site need not be decrypted for it.

The summary is in the clear, and anyone who can write the database can edit it. It is only good for warnings.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import ColumnElement, func, select, true

from authd.errors import DamagedRecordError
from authd.pictures import Deal
from authd.store import users
from authd.store.core import Store, Transaction
from authd.store.schema import users as table
from authd.store.users import User

# Stores and backups from before format 0005 have no summary until `complete` writes it.
_LACKS_SUMMARY = table.c.has_pin.is_(None)


@dataclass(frozen=True)
class MissingSecrets:
    """How many users lack each secret."""

    without_pin: int
    without_pictures: int
    with_outdated_pictures: int


def complete(store: Store) -> None:
    """Write the summary of each user who lacks one. It opens its own transactions, and seldom a write."""
    with store.read() as transaction:
        is_needed = any(_undamaged(transaction, _LACKS_SUMMARY))
    if is_needed:
        with store.write() as transaction:
            complete_in(transaction)


def complete_in(transaction: Transaction) -> None:
    """Do what `complete` does, inside the caller's write."""
    for user in _undamaged(transaction, _LACKS_SUMMARY):
        users.summarise(transaction, user)


def missing_secrets(transaction: Transaction, deal: Deal) -> MissingSecrets:
    """Count the users who have no PIN, no pictures, or pictures that do not suit this deal."""
    return MissingSecrets(
        without_pin=_count(transaction, table.c.has_pin.is_(False)),
        without_pictures=_count(transaction, ~_LACKS_SUMMARY & table.c.pictures_deal.is_(None)),
        with_outdated_pictures=_count(transaction, table.c.pictures_deal != str(deal)),
    )


def with_own_threshold(transaction: Transaction) -> Iterator[User]:
    """Yield the users who have a threshold or a target of their own. Finish it inside the transaction."""
    return _undamaged(transaction, table.c.has_own_threshold.is_(True))


def everyone(transaction: Transaction) -> Iterator[User]:
    """Yield every user whose row is not damaged. Unlike the rest of this module, it decrypts them all."""
    return _undamaged(transaction, true())


def _count(transaction: Transaction, condition: ColumnElement[bool]) -> int:
    return transaction.connection.scalar(select(func.count()).select_from(table).where(condition)) or 0


def _undamaged(transaction: Transaction, condition: ColumnElement[bool]) -> Iterator[User]:
    for row in transaction.rows(select(table).where(condition).order_by(table.c.id)):
        with suppress(DamagedRecordError):
            yield users.unseal(transaction, row)
