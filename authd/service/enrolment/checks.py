"""What can be refused or foreseen of an enrolment before the person sits through a capture."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from authd.errors import AlreadyEnrolledError, ForbiddenError, InvalidRequestError
from authd.service.core import Service
from authd.service.enrolment.doubts import doubts_about_id
from authd.service.ids import is_invisible
from authd.settings import PolicySettings
from authd.store import users
from authd.store.core import Transaction
from authd.store.tokens import Token
from authd.store.users import User

# "new" adds a user, "add" gives one another visit, and "replace" drops their earlier visits on this headset.
Mode = Literal["new", "add", "replace"]


@dataclass(frozen=True)
class Forecast:
    creates: Annotated[bool, Field(description="Whether the user would be new.")]
    has_pictures: bool
    warnings: list[str]


def forecast(
    service: Service, token: Token, *, user_id: str, mode: Mode, with_pin: bool, with_pictures: bool
) -> Forecast:
    """Raise the error that an enrolment would meet before its capture, or else return its warnings."""
    policy = service.policy
    with service.store.read() as transaction:
        user, is_new = user_to_enrol(transaction, token, user_id, mode)
        warnings = doubts_about_id(transaction, token, user_id) if is_new else []
    refuse_without_required_pin(policy, user, with_pin=with_pin)
    has_pictures = user.pictures_hash_for(policy.deal) is not None
    warnings += _warnings_of_no_secret(
        policy,
        will_have_pin=with_pin or user.pin_hash is not None,
        will_have_pictures=with_pictures or has_pictures,
    )
    return Forecast(creates=is_new, has_pictures=has_pictures, warnings=warnings)


def user_to_enrol(transaction: Transaction, token: Token, user_id: str, mode: Mode) -> tuple[User, bool]:
    """Return the user and whether they are new, or raise if the token or the id does not suit the mode.

    A new user is not stored yet.
    """
    if mode != "new" and not token.is_admin:
        raise ForbiddenError(f"An enroll token only adds new people; mode {mode} needs an admin token.")
    user = users.get(transaction, user_id) if mode == "add" else users.find(transaction, user_id)
    if user and mode == "new":
        raise AlreadyEnrolledError(f"{user_id!r} is already enrolled; use mode add or replace.")
    if user:
        return user, False
    if is_invisible(user_id):
        raise InvalidRequestError("user_id: a new id needs a character that can be seen.")
    return User(user_id, enrolled_by=token.id), True


def refuse_without_required_pin(policy: PolicySettings, user: User, *, with_pin: bool) -> None:
    if policy.pin == "required" and not with_pin and user.pin_hash is None:
        raise InvalidRequestError('This site needs a pin for every user, as policy.pin is "required".')


def _warnings_of_no_secret(
    policy: PolicySettings, *, will_have_pin: bool, will_have_pictures: bool
) -> list[str]:
    """Warn of a person who will have no secret that can stand in for their EEG."""
    remedies = []
    if policy.pin == "fallback":
        if will_have_pin:
            return []
        remedies.append("give them a PIN")
    if policy.pictures != "off":
        if will_have_pictures:
            return []
        remedies.append("deal their pictures")
    way = "no way in"
    if policy.pictures != "required":
        way += " but EEG, which usually fails on a later day"
    remedy = " or ".join(remedies) or "turn on policy.pictures"
    return [f"This person will have {way}. To mend that, {remedy}."]
