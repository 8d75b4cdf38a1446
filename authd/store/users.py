"""Users: an id, and sealed beside it the hashes of their secrets and all else that is set for them."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from sqlalchemy import delete, func, select, update

from authd.errors import DamagedRecordError, NotFoundError
from authd.pictures import Deal
from authd.store import clock
from authd.store.core import Row, Transaction, new_id
from authd.store.schema import lockouts, signals, users

_OPEN_FIELDS = ("id", "uid", "created_at")
_NOTED_SECONDS = 7 * 86400
_MOST_NOTED = 500  # far more than can enrol in a newcomer's hour; an import must not swell every tidying


@dataclass(frozen=True)
class User:
    id: str
    uid: str = field(default_factory=new_id)
    created_at: float = field(default_factory=time.time)
    pin_hash: str | None = field(default=None, repr=False)
    threshold: float | None = None
    target_far: float | None = None
    consented_at: float | None = None
    pictures_hash: str | None = field(default=None, repr=False)
    pictures_deal: str | None = None
    display_name: str | None = None
    suspended: bool = False
    enrolled_by: str | None = None  # the id of a token

    def pictures_under(self, deal: Deal) -> str | None:
        """The hash, unless they were dealt another way, which this one cannot show or is no measure of."""
        return self.pictures_hash if self.pictures_deal == str(deal) else None

    def has_outdated_pictures(self, deal: Deal) -> bool:
        return self.pictures_hash is not None and self.pictures_under(deal) is None


def unseal(transaction: Transaction, row: Row) -> User:
    return User(row["id"], row["uid"], row["created_at"], **json.loads(transaction.unseal(users, row)))


def find(transaction: Transaction, user_id: str) -> User | None:
    rows = transaction.rows(select(users).where(users.c.id == user_id))
    return unseal(transaction, rows[0]) if rows else None


def get(transaction: Transaction, user_id: str) -> User:
    user = find(transaction, user_id)
    if user is None:
        raise _unknown(user_id)
    return user


def exists(transaction: Transaction, user: User) -> bool:
    return bool(transaction.rows(select(users.c.uid).where(users.c.uid == user.uid)))


def page(transaction: Transaction, limit: int, offset: int) -> list[Row]:
    """Rows still sealed, so that one damaged user does not hide the rest."""
    return list(transaction.rows(select(users).order_by(users.c.id).limit(limit).offset(offset)))


def count(transaction: Transaction) -> int:
    return transaction.connection.scalar(select(func.count()).select_from(users)) or 0


def undamaged(transaction: Transaction) -> Iterator[User]:
    for row in transaction.rows(select(users)):
        with suppress(DamagedRecordError):
            yield unseal(transaction, row)


def save(transaction: Transaction, user: User) -> None:
    hidden = asdict(user)
    values = {name: hidden.pop(name) for name in _OPEN_FIELDS}
    plain = json.dumps(hidden).encode()
    sealed = transaction.seal(users, values, plain)
    if not transaction.run(update(users).where(users.c.uid == user.uid).values(sealed=sealed)):
        transaction.insert_sealed(users, values | {"revision": new_id()}, plain)
        if user.enrolled_by:
            clock.note(transaction, user.created_at)


def stamps(transaction: Transaction) -> list[float]:
    """Only a newcomer's age matters."""
    is_recent = users.c.created_at > time.time() - _NOTED_SECONDS
    newest = select(users.c.created_at).where(is_recent).order_by(users.c.created_at.desc())
    return list(transaction.connection.scalars(newest.limit(_MOST_NOTED)))


def erase(transaction: Transaction, user_id: str) -> None:
    """Their visits follow by cascade."""
    if not transaction.run(delete(users).where(users.c.id == user_id)):
        raise _unknown(user_id)
    transaction.run(delete(signals).where(signals.c.user_id == user_id))
    transaction.run(delete(lockouts).where(lockouts.c.user_id == user_id))
    announce_change(transaction)


def mark_revised(transaction: Transaction, user: User) -> None:
    transaction.run(update(users).where(users.c.uid == user.uid).values(revision=new_id()))
    announce_change(transaction)


def revisions(transaction: Transaction) -> dict[str, str]:
    return dict(iter(transaction.connection.execute(select(users.c.id, users.c.revision))))


def announce_change(transaction: Transaction) -> None:
    """Every daemon on this store watches the generation, to refresh what it keeps in memory."""
    transaction.set_meta("generation", new_id())


def generation(transaction: Transaction) -> str:
    return transaction.get_meta("generation") or ""


def _unknown(user_id: str) -> NotFoundError:
    return NotFoundError(f"No user {user_id!r} is enrolled.")
