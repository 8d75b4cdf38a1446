"""What the token that gives someone's lesson may learn of them, and how another token takes the lesson over.

An `enroll` token deals pictures only to its own newcomers. A page revokes its token when it signs out, which
would strand someone whose lesson was under way. So the token can leave a *handover* as it goes: a sealed note
with which another live token takes its place for that one person, for what is left of their hour.
"""

import base64
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field

from authd.decision import Factor
from authd.errors import ForbiddenError
from authd.service.accounts import has_just_enrolled, user_in_reach
from authd.service.core import Service
from authd.service.hashing import deal_id_of
from authd.service.ways_in import ways_in_of
from authd.store import lockouts, users
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.tokens import Token
from authd.store.users import User


@dataclass(frozen=True)
class Newcomer:
    user_id: str
    ways_in: Annotated[list[list[Factor]], Field(description="As in the user's view.")]
    locked_seconds: Annotated[int, Field(description="Until their pictures can pass.")]
    picture_seconds: Annotated[float | None, Field(description="Their own pace, if they have one.")]
    deal_id: Annotated[
        str | None, Field(description="Differs for each deal of their pictures, and is null without any.")
    ]


def describe(service: Service, token: Token, user_id: str) -> Newcomer:
    """Describe a user to whom this token may deal pictures. Raises `ForbiddenError` for any other."""
    with service.store.read() as transaction:
        user = user_in_reach(transaction, token, user_id, "gives a lesson only to")
        lockout = lockouts.get(transaction, user.id)
        pictures_hash = user.pictures_hash_for(service.policy.deal)
        return Newcomer(
            user_id=user.id,
            ways_in=ways_in_of(service, transaction, user),
            locked_seconds=max(lockout.seconds_left, lockout.pictures_seconds_left),
            picture_seconds=user.picture_seconds,
            deal_id=None if pictures_hash is None else deal_id_of(pictures_hash),
        )


def write_handover(transaction: Transaction, token: Token, user_id: str) -> str | None:
    """Return a handover of this token's newcomer, or None if the user is not one."""
    if not has_just_enrolled(transaction, token.id, user_id):
        return None
    sealed = transaction.key.seal(token.id.encode(), _binding(users.get(transaction, user_id)))
    return base64.urlsafe_b64encode(sealed).decode()


def take_over(service: Service, token: Token, user_id: str, handover: str) -> None:
    """Make a user this token's newcomer. It works once, as they are then no longer the earlier token's."""
    with service.audit.action(entry := Entry("user.handover", token.actor, user_id)) as transaction:
        user = users.find(transaction, user_id)
        earlier_id = _writer_of(transaction, handover, user) if user else None
        if not (user and earlier_id and has_just_enrolled(transaction, earlier_id, user_id)):
            raise ForbiddenError(
                "The handover is wrong, used or expired; an administrator can deal pictures."
            )
        users.save(transaction, replace(user, enrolled_by=token.id))
        entry.detail = f"from token {earlier_id}"


def _writer_of(transaction: Transaction, handover: str, user: User) -> str | None:
    """Return the id of the token that left this handover of this user, or None if none did."""
    try:
        sealed = base64.urlsafe_b64decode(handover)
    except ValueError:
        return None
    token_id = transaction.key.unseal(sealed, _binding(user))
    return token_id.decode() if token_id else None


def _binding(user: User) -> bytes:
    return f"handover of {user.uid}".encode()
