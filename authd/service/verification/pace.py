"""Chooses the time for each picture of a challenge, without showing whether the claimed name is enrolled."""

import hashlib
from contextlib import suppress

from authd.errors import DamagedRecordError
from authd.service.core import Service
from authd.service.verification.attempt import Attempt
from authd.store import users
from authd.store.core import Transaction
from authd.store.users import User


def choose_pace(service: Service, attempt: Attempt, requested: float | None) -> float:
    """Return the request's pace, or else the claimed user's, or else the site's.

    A name that nobody has borrows an enrolled user's pace, or every pace but the site's would be a sign of
    enrolment. Any user can be the lender, even one who is suspended or has no pictures or no pace, so that
    unknown names are spread over the paces just as enrolled ones are.
    """
    if requested is not None:
        return requested
    with service.store.read() as transaction:
        lender = _draw_lender(transaction, attempt.user_id)  # for an enrolled name too, to take as long
    owner = attempt.user or lender
    if owner is None or owner.picture_seconds is None:
        return service.policy.picture_seconds
    return owner.picture_seconds


def _draw_lender(transaction: Transaction, name: str) -> User | None:
    """Return the user whose uid gives the highest hash with this name, or None if none can be read.

    This is rendezvous hashing. Each user is as likely as any other, and a name changes its lender only for
    a newcomer who outranks them, or when they are deleted. Uids are random and never sent to a client, so
    no caller can work out the draw. Unlike the store's key, they also outlast a rotation.
    """
    ids_by_uid = users.ids_by_uid(transaction)
    if ids_by_uid:
        drawn = max(ids_by_uid, key=lambda uid: hashlib.sha256(f"{uid} {name}".encode()).digest())
        with suppress(DamagedRecordError):
            return users.find(transaction, ids_by_uid[drawn])
    return None
