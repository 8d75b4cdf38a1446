"""Carries over to a backup's users whatever the store has changed of their access since."""

from contextlib import suppress
from dataclasses import replace

from sqlalchemy import delete

from authd.errors import DamagedRecordError
from authd.store import changes, schema, users, visits
from authd.store.changes import Subject
from authd.store.copying import copy_missing_rows
from authd.store.core import Transaction
from authd.store.users import SECRETS, User


def changed_since(backup: Transaction, store: Transaction, user: User) -> list[Subject]:
    """Return the subjects that the store changed for this user later than the backup did."""
    in_backup, in_store = changes.latest(backup, user), changes.latest(store, user)
    subjects: list[Subject] = [*changes.USER_FIELDS, "visits"]
    return [subject for subject in subjects if in_store.get(subject, 0) > in_backup.get(subject, 0)]


def carry_over(
    backup: Transaction, store: Transaction, saved: User, current: User | None, subjects: list[Subject]
) -> User:
    """Give a user of the backup the store's version of these subjects, and return the changed user.

    `current` is what `find_in_store` returned for them.
    """
    if current is None:
        # The later values went with the user, so take those that let nobody in.
        current = User(saved.id, saved.uid, suspended=True)
    names = [name for subject in subjects for name in changes.USER_FIELDS.get(subject, ())]
    merged = replace(saved, **{name: getattr(current, name) for name in names})
    users.save(backup, merged)

    owner_of_visits = saved
    if "visits" in subjects:
        are_theirs = schema.visits.c.user_uid == saved.uid
        backup.run(delete(schema.visits).where(are_theirs))
        copy_missing_rows(schema.visits, store, backup, are_theirs)
        users.mark_revised(backup, merged)
        owner_of_visits = current
    for secret in SECRETS:
        if owner_of_visits.hash_of(secret) not in (None, merged.hash_of(secret)):
            visits.drop_vouched_by(backup, merged, secret)
    return merged


def differences(backup: Transaction, store: Transaction, saved: User, current: User) -> list[Subject]:
    """Return what would change of a user's access if the backup's version replaced the store's.

    The loss of visits that were learned since is left out, since it happens to everyone who signs in.
    """
    subjects = changes.between(current, saved)
    in_backup, in_store = visits.ids_of(backup, saved), visits.ids_of(store, saved)
    only_in_store = visits.undamaged(store, in_store - in_backup)
    if in_backup - in_store or any(visit.origin == "enrolment" for visit in only_in_store):
        subjects.append("visits")
    return subjects


def find_in_store(store: Transaction, saved: User) -> User | None:
    """Return the same user as the store has them, or None if they are deleted or damaged there."""
    with suppress(DamagedRecordError):
        current = users.find(store, saved.id)
        if current and current.uid == saved.uid:
            return current
    return None
