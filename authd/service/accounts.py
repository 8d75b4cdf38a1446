"""What an administrator does to enrolled users."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from authd.errors import ForbiddenError, InvalidRequestError
from authd.service.core import Service
from authd.service.evidence.pins import hash_pictures, hash_pin
from authd.store import clock, lockouts, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.tokens import Token
from models.errors import UnsupportedTargetError

NEW_SECONDS = 3600
_PRIVATE = ("pin", "display_name")  # the audit trail is not encrypted, and outlives the user


def change(service: Service, token: Token, user_id: str, changes: Mapping[str, Any]) -> None:
    """`changes` may hold locked, suspended, and pin, display_name, threshold or target_far (None clears)."""
    described = ", ".join(name if name in _PRIVATE else f"{name}={value}" for name, value in changes.items())
    action = "user.unlock" if changes.keys() == {"locked"} else "user.update"
    fields: dict[str, Any] = {name: changes[name] for name in ("threshold", "target_far") if name in changes}
    if any(value is not None for value in fields.values()):
        fields = {"threshold": None, "target_far": None} | fields
    fields |= {name: changes[name] for name in ("display_name", "suspended") if name in changes}
    if "pin" in changes:
        if changes["pin"] is None and service.policy.pin == "required":
            raise InvalidRequestError('policy.pin is "required", so a PIN can be changed but not removed.')
        fields["pin_hash"] = changes["pin"] and hash_pin(changes["pin"])
    with service.audit.action(Entry(action, token.actor, user_id, detail=described)) as transaction:
        user = replace(users.get(transaction, user_id), **fields)
        for headset in visits.counts(transaction, user.uid) if fields.get("target_far") else ():
            try:
                service.calibrator.for_target(transaction, headset, fields["target_far"])
            except UnsupportedTargetError as error:
                raise InvalidRequestError(f"target_far: {error}") from None
        users.save(transaction, user)
        if "locked" in changes:
            lockouts.clear(transaction, user_id)
        elif "pin" in changes:
            lockouts.clear_pins(transaction, user_id)


def deal_pictures(service: Service, token: Token, user_id: str) -> list[str]:
    deal = service.policy.deal
    secret = deal.new_secret()
    hashed = hash_pictures(secret)
    with service.audit.action(Entry("pictures.deal", token.actor, user_id, detail=str(deal))) as transaction:
        if not (token.is_admin or _is_newcomer_of(transaction, token, user_id)):
            raise ForbiddenError("An enroll token deals only to someone it enrolled in the last hour.")
        user = users.get(transaction, user_id)
        users.save(transaction, replace(user, pictures_hash=hashed, pictures_deal=str(deal)))
    return secret


def _is_newcomer_of(transaction: Transaction, token: Token, user_id: str) -> bool:
    """Whoever deals the pictures sees them, and so could sign in as that user."""
    user = users.find(transaction, user_id)
    if user is None or user.enrolled_by != token.id:
        return False
    enrolled_at = clock.earliest(transaction, user.created_at)
    return 0 <= time.time() - enrolled_at < NEW_SECONDS


def remove_pictures(service: Service, token: Token, user_id: str) -> None:
    with service.audit.action(Entry("pictures.remove", token.actor, user_id)) as transaction:
        user = users.get(transaction, user_id)
        users.save(transaction, replace(user, pictures_hash=None, pictures_deal=None))


def delete(service: Service, token: Token, user_id: str) -> None:
    with service.audit.action(Entry("user.delete", token.actor, user_id)) as transaction:
        users.erase(transaction, user_id)
    service.store.database.wipe_journal()


def remove_visit(service: Service, token: Token, user_id: str, visit_id: str) -> None:
    with service.audit.action(Entry("visit.remove", token.actor, user_id, detail=visit_id)) as transaction:
        visits.remove(transaction, users.get(transaction, user_id), visit_id)
    service.store.database.wipe_journal()
