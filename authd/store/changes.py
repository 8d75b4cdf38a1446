"""When each part of a user's access was last changed, such as their PIN or their suspension.

What was taken away must stay away. A restore therefore asks here whether the store or the backup has the
later word, and an attempt or a presence asks whether anything has changed since it began.

A row holds no value, and names its user only by a hash of the random uid. It outlives the user, so that a
backup cannot bring back a deleted user with a PIN that had been replaced.
"""

import hashlib
import math
import time
from collections.abc import Collection
from typing import Literal

from sqlalchemy import ColumnElement, func, insert, select

from authd.store.core import Transaction, new_id
from authd.store.schema import changes
from authd.store.users import User

# "visits" means that an administrator removed some, and "learned visits" that some went with their secret.
Subject = Literal["pin", "pictures", "suspension", "threshold", "visits", "learned visits"]

# The subjects that are kept in a user's record, each with its fields of `User`.
USER_FIELDS: dict[Subject, tuple[str, ...]] = {
    "pin": ("pin_hash",),
    "pictures": ("pictures_hash", "pictures_deal", "admin_chose_pictures"),
    "suspension": ("suspended",),
    "threshold": ("threshold", "target_far"),
}
OF_VISITS: tuple[Subject, ...] = ("visits", "learned visits")
# A change to any of these voids a likeness that an attempt has already found.
OF_MATCHING: tuple[Subject, ...] = ("threshold", *OF_VISITS)
# A change to any of these ends a presence.
OF_SIGNING_IN: tuple[Subject, ...] = ("pin", "pictures", "suspension", *OF_VISITS)


def between(one: User, other: User) -> list[Subject]:
    """Return the subjects in which two versions of a user differ."""
    return [
        subject
        for subject, names in USER_FIELDS.items()
        if any(getattr(one, name) != getattr(other, name) for name in names)
    ]


def note(transaction: Transaction, user: User, subject: Subject) -> None:
    """Record that one part of a user's access has just been changed. It needs a write."""
    # Date it after the user's other changes, even if the clock was set back.
    last = max(latest(transaction, user).values(), default=0)
    changed_at = max(time.time(), math.nextafter(last, math.inf))
    row = {"id": new_id(), "user_digest": _digest(user), "subject": subject, "changed_at": changed_at}
    transaction.run(insert(changes).values(row))


def latest(transaction: Transaction, user: User) -> dict[Subject, float]:
    """Return when each subject was last changed for a user. One that never was is left out."""
    query = select(changes.c.subject, func.max(changes.c.changed_at)).where(_is_of(user))
    rows = transaction.connection.execute(query.group_by(changes.c.subject))
    return dict(iter(rows))  # without `iter`, `dict` would take a result, which has `keys`, for a mapping


def count(transaction: Transaction, user: User, subjects: Collection[Subject]) -> int:
    """Return how often these subjects have been changed for a user. Compare two counts to notice a change."""
    query = select(func.count()).where(_is_of(user), changes.c.subject.in_(subjects))
    return transaction.connection.scalar(query) or 0


def _is_of(user: User) -> ColumnElement[bool]:
    return changes.c.user_digest == _digest(user)


def _digest(user: User) -> str:
    return hashlib.sha256(user.uid.encode()).hexdigest()
