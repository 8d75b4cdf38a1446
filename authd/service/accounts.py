"""What an administrator does to enrolled users."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from authd.errors import ForbiddenError, InvalidRequestError
from authd.service.core import Service
from authd.service.hashing import deal_id_of, hash_pictures, hash_pin
from authd.service.secret_changes import save_changed_user
from authd.store import clock, lockouts, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.tokens import Token
from authd.store.users import User
from models.errors import UnsupportedTargetError

# For so long, the token that enrolled someone may deal their pictures and set their pace.
NEWCOMER_SECONDS = 3600
# Their values stay out of the audit trail, which is not encrypted and outlives the user. A slow pace can
# tell of a disability.
_PRIVATE_FIELDS = ("pin", "display_name", "picture_seconds")


@dataclass(frozen=True)
class NewPictures:
    pictures: list[str]
    visits_dropped: int  # those that the earlier pictures had vouched for
    deal_id: str


def change(service: Service, token: Token, user_id: str, changes: Mapping[str, Any]) -> int:
    """Apply changes to a user, all of them or none, and return how many visits went with an old PIN.

    `changes` may hold `locked`, which unlocks, and `suspended`. It may also hold `pin`, `display_name`,
    `threshold`, `target_far` and `picture_seconds`, each of which None clears.

    An enroll token may change only the pace, and only for as long as it may deal that user's pictures.
    """
    if not token.is_admin and changes.keys() != {"picture_seconds"}:
        raise ForbiddenError("An enroll token sets picture_seconds alone; the rest needs an admin token.")
    fields = _fields_to_store(service, changes)
    action = "user.unlock" if changes.keys() == {"locked"} else "user.update"
    with service.audit.action(Entry(action, token.actor, user_id, detail=_described(changes))) as transaction:
        user = user_in_reach(transaction, token, user_id, "sets a pace only for")
        if fields.get("target_far"):
            _refuse_unsupported_target(service, transaction, user, fields["target_far"])
        visits_dropped = save_changed_user(transaction, token, user, replace(user, **fields))
        if "locked" in changes:
            lockouts.clear(transaction, user_id)
    _wipe_dropped(service, visits_dropped)
    return visits_dropped


def _fields_to_store(service: Service, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of `User` that the changes set."""
    fields: dict[str, Any] = {}
    if changes.get("threshold") is not None or changes.get("target_far") is not None:
        # A user has one or the other, so setting either clears the other.
        fields = {"threshold": None, "target_far": None}
    for name in ("threshold", "target_far", "display_name", "suspended", "picture_seconds"):
        if name in changes:
            fields[name] = changes[name]
    if "pin" in changes:
        pin = changes["pin"]
        if pin is None and service.policy.pin == "required":
            raise InvalidRequestError('policy.pin is "required", so a PIN can be changed but not removed.')
        fields["pin_hash"] = None if pin is None else hash_pin(pin)
    return fields


def _described(changes: Mapping[str, Any]) -> str:
    """List the changes for the audit trail."""
    return ", ".join(
        name if name in _PRIVATE_FIELDS else f"{name}={value}" for name, value in changes.items()
    )


def _refuse_unsupported_target(
    service: Service, transaction: Transaction, user: User, target_far: float
) -> None:
    """Refuse a target that the EEG cannot hold on a headset that the user has visits on."""
    for headset in visits.counts(transaction, user.uid):
        try:
            service.thresholds.for_target(transaction, headset, target_far)
        except UnsupportedTargetError as error:
            raise InvalidRequestError(f"target_far: {error}") from None


def deal_pictures(service: Service, token: Token, user_id: str) -> NewPictures:
    """Deal a user a new secret in place of any earlier one, and return it. Only its hash is kept."""
    deal = service.policy.deal
    secret = deal.new_secret()
    hashed = hash_pictures(secret)
    with service.audit.action(Entry("pictures.deal", token.actor, user_id, detail=str(deal))) as transaction:
        # Whoever deals the pictures sees them, and so could sign in as that user.
        user = user_in_reach(transaction, token, user_id, "deals only to")
        dealt = replace(user, pictures_hash=hashed, pictures_deal=str(deal))
        visits_dropped = save_changed_user(transaction, token, user, dealt)
    _wipe_dropped(service, visits_dropped)
    return NewPictures(secret, visits_dropped, deal_id_of(hashed))


def user_in_reach(transaction: Transaction, token: Token, user_id: str, limit: str) -> User:
    """Return any user to an admin token, and to an enroll token only its own newcomer.

    `limit` says in the `ForbiddenError` what an enroll token may do, as in "deals only to".
    """
    if not (token.is_admin or has_just_enrolled(transaction, token.id, user_id)):
        raise ForbiddenError(f"An enroll token {limit} someone it enrolled in the last hour.")
    return users.get(transaction, user_id)


def has_just_enrolled(transaction: Transaction, token_id: str, user_id: str) -> bool:
    """Say whether the token with this id enrolled the user, within the last hour, and is still in charge."""
    user = users.find(transaction, user_id)
    if user is None or user.enrolled_by != token_id or user.admin_chose_pictures:
        return False
    enrolled_at = clock.earliest(transaction, user.created_at)
    return 0 <= time.time() - enrolled_at < NEWCOMER_SECONDS


def remove_pictures(service: Service, token: Token, user_id: str) -> int:
    """Remove a user's pictures, and return how many visits went with them."""
    with service.audit.action(Entry("pictures.remove", token.actor, user_id)) as transaction:
        user = users.get(transaction, user_id)
        without = replace(user, pictures_hash=None, pictures_deal=None)
        visits_dropped = save_changed_user(transaction, token, user, without)
    _wipe_dropped(service, visits_dropped)
    return visits_dropped


def _wipe_dropped(service: Service, visits_dropped: int) -> None:
    """Wipe the copies of any dropped visits that the journal still holds."""
    if visits_dropped:
        service.store.database.wipe_journal()


def delete(service: Service, token: Token, user_id: str) -> None:
    """Delete a user with all that is stored of them, and wipe the copies that the journal still holds."""
    with service.audit.action(Entry("user.delete", token.actor, user_id)) as transaction:
        users.erase(transaction, user_id)
    service.store.database.wipe_journal()


def remove_visit(service: Service, token: Token, user_id: str, visit_id: str) -> None:
    """Delete one visit, and wipe the copies that the journal still holds."""
    with service.audit.action(Entry("visit.remove", token.actor, user_id, detail=visit_id)) as transaction:
        visits.remove(transaction, users.get(transaction, user_id), visit_id)
    service.store.database.wipe_journal()
