"""The enrolled users: an id in the clear, and sealed beside it their secrets' hashes and their own settings.

Daemons keep templates in memory, and two random markers tell them when those are out of date. A user's
revision changes with that user's visits. The store's generation changes with any revision, and after a
deletion, a restore or a reset of the thresholds. A daemon polls the generation, and compares the revisions
only when it has changed.
"""

import json
import time
from dataclasses import asdict, dataclass, field
from typing import Literal

from sqlalchemy import delete, func, select, update

from authd.errors import NotFoundError
from authd.pictures import Deal
from authd.store import clock
from authd.store.core import Row, Transaction, new_id
from authd.store.schema import lockouts, signals, users

Secret = Literal["pin", "pictures"]
SECRETS: tuple[Secret, ...] = ("pin", "pictures")

_UNSEALED_FIELDS = ("id", "uid", "created_at")
# Which users' times of enrolment `stamps` lists. Both limits are far beyond the hour for which such a time
# matters. The second keeps a bulk import from adding thousands of notes to every renewal.
_NEWCOMER_NOTE_SECONDS = 7 * 86400
_MOST_NEWCOMER_NOTES = 500


@dataclass(frozen=True)
class User:
    """One enrolled person. To change them, `save` a copy made with `dataclasses.replace`."""

    id: str  # what they claim to be; after a deletion, someone else can be given it
    uid: str = field(default_factory=new_id)  # never used again, so it tells those two apart
    created_at: float = field(default_factory=time.time)
    pin_hash: str | None = field(default=None, repr=False)
    threshold: float | None = None  # their own, in place of the site's
    target_far: float | None = None  # their own target false accept rate, in place of the site's
    consented_at: float | None = None
    pictures_hash: str | None = field(default=None, repr=False)
    pictures_deal: str | None = None  # how their pictures were dealt, such as "5 of 16"
    display_name: str | None = None
    suspended: bool = False
    enrolled_by: str | None = None  # the id of the token that enrolled them, or took over their lesson
    picture_seconds: float | None = None  # their own pace, in place of the site's
    admin_chose_pictures: bool = False  # whether an admin token has dealt or removed their pictures

    def hash_of(self, secret: Secret) -> str | None:
        """Return the hash of the user's PIN or pictures, or None if they do not have that secret."""
        return self.pin_hash if secret == "pin" else self.pictures_hash

    def pictures_hash_for(self, deal: Deal) -> str | None:
        """Return the hash of the user's pictures, or None if they have none that suit this deal.

        Pictures suit only the size of deck and of secret that they were dealt for. Under another deal they
        might not all be shown, and its chance of a lucky guess would not be theirs.
        """
        return self.pictures_hash if self.pictures_deal == str(deal) else None

    def has_outdated_pictures(self, deal: Deal) -> bool:
        """Say whether the user has pictures that were dealt for another size of deck or secret."""
        return self.pictures_hash is not None and self.pictures_hash_for(deal) is None


def unseal(transaction: Transaction, row: Row) -> User:
    """Return the user in a row of the table. Raises `DamagedRecordError` if the row was altered."""
    sealed_fields = json.loads(transaction.unseal(users, row))
    return User(row["id"], row["uid"], row["created_at"], **sealed_fields)


def find(transaction: Transaction, user_id: str) -> User | None:
    """Return the user with this id, or None. Raises `DamagedRecordError` if their row was altered."""
    rows = transaction.rows(select(users).where(users.c.id == user_id))
    return unseal(transaction, rows[0]) if rows else None


def get(transaction: Transaction, user_id: str) -> User:
    """Return the user with this id as `find` does, but raise `NotFoundError` if there is none."""
    user = find(transaction, user_id)
    if user is None:
        raise _not_enrolled_error(user_id)
    return user


def exists(transaction: Transaction, user: User) -> bool:
    """Say whether this very user is still enrolled. A later user with the same id does not count."""
    return bool(transaction.rows(select(users.c.uid).where(users.c.uid == user.uid)))


def page(transaction: Transaction, limit: int, offset: int) -> list[Row]:
    """Return up to `limit` rows in the order of their ids, still sealed.

    The caller passes each to `unseal`, so that one damaged user does not hide the rest.
    """
    return list(transaction.rows(select(users).order_by(users.c.id).limit(limit).offset(offset)))


def count(transaction: Transaction) -> int:
    return transaction.connection.scalar(select(func.count()).select_from(users)) or 0


def save(transaction: Transaction, user: User) -> None:
    """Store a new user, or replace the sealed fields of the one with this `uid`. It needs a write.

    Read an existing user in the same write, or this could undo another change or bring back a deleted user.
    An existing user keeps their revision, since no template depends on these fields.
    """
    # An unset field is left out, so that a kiosk whose release lacks that field can still read the row.
    sealed_fields = {name: value for name, value in asdict(user).items() if value is not None}
    row = {name: sealed_fields.pop(name) for name in _UNSEALED_FIELDS}
    plain = json.dumps(sealed_fields).encode()
    sealed = transaction.seal(users, row, plain)
    updated = transaction.run(update(users).where(users.c.uid == user.uid).values(sealed=sealed))
    if not updated:
        transaction.insert_sealed(users, row | {"revision": new_id()}, plain)
        if user.enrolled_by:
            clock.note(transaction, user.created_at)  # `stamps` says why
    summarise(transaction, user)


def summarise(transaction: Transaction, user: User) -> None:
    """Write the few facts about a user that `census` reads without unsealing them. It needs a write."""
    summary = {
        "has_pin": user.pin_hash is not None,
        "pictures_deal": user.pictures_deal,
        "has_own_threshold": user.threshold is not None or user.target_far is not None,
    }
    transaction.run(update(users).where(users.c.uid == user.uid).values(summary))


def stamps(transaction: Transaction) -> list[float]:
    """Return when the newest users were enrolled, so that `clock` keeps its notes of those times.

    Only a newcomer's age matters: the token that enrolled them may deal their pictures for an hour.
    """
    is_recent = users.c.created_at > time.time() - _NEWCOMER_NOTE_SECONDS
    newest = select(users.c.created_at).where(is_recent).order_by(users.c.created_at.desc())
    return list(transaction.connection.scalars(newest.limit(_MOST_NEWCOMER_NOTES)))


def erase(transaction: Transaction, user_id: str) -> None:
    """Delete a user with their visits, fingerprints and lockout. Raises `NotFoundError` if there is none.

    It works on a damaged user too. The audit trail and the feed still name them. Once the write has
    committed, call `Database.wipe_journal`, since SQLite's log still holds what was deleted.
    """
    deleted = transaction.run(delete(users).where(users.c.id == user_id))  # the visits follow by cascade
    if not deleted:
        raise _not_enrolled_error(user_id)
    transaction.run(delete(signals).where(signals.c.user_id == user_id))
    transaction.run(delete(lockouts).where(lockouts.c.user_id == user_id))
    announce_change(transaction)


def mark_revised(transaction: Transaction, user: User) -> None:
    """Give a user a new revision after a change to their visits, so that daemons rebuild their template."""
    transaction.run(update(users).where(users.c.uid == user.uid).values(revision=new_id()))
    announce_change(transaction)


def revisions(transaction: Transaction) -> dict[str, str]:
    """Return every user's revision by their id. Nothing is unsealed, so damaged users are included."""
    rows = transaction.connection.execute(select(users.c.id, users.c.revision))
    return dict(iter(rows))  # without `iter`, `dict` would take a result, which has `keys`, for a mapping


def ids_by_uid(transaction: Transaction) -> dict[str, str]:
    """Return every user's id by their uid. Nothing is unsealed, so damaged users are included."""
    rows = transaction.connection.execute(select(users.c.uid, users.c.id))
    return dict(iter(rows))


def times_of_enrolment(transaction: Transaction) -> dict[str, float]:
    """Return when each user was enrolled, by their id. Nothing is unsealed."""
    rows = transaction.connection.execute(select(users.c.id, users.c.created_at))
    return dict(iter(rows))


def announce_change(transaction: Transaction) -> None:
    """Start a new generation, so that every daemon on this store refreshes what it keeps in memory."""
    transaction.set_meta("generation", new_id())


def generation(transaction: Transaction) -> str:
    """Return the marker that `announce_change` last set, or an empty string if it never has."""
    return transaction.get_meta("generation") or ""


def _not_enrolled_error(user_id: str) -> NotFoundError:
    return NotFoundError(f"No user {user_id!r} is enrolled.")
