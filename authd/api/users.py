"""Routes that list and manage users and their visits."""

from contextlib import suppress
from datetime import datetime
from typing import Literal, Self

from fastapi import APIRouter
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, StrictBool, model_validator

from authd.api.access import AdminToken, EnrollToken, TheService
from authd.api.fields import Body, DisplayName, Limit, Name, NameInPath, NewPin, Offset, Page, as_time
from authd.decision import Factor
from authd.errors import DamagedRecordError
from authd.service import accounts
from authd.service.core import Service
from authd.service.ids import search_form
from authd.service.ways_in import ways_in_of
from authd.settings import Number, PictureSeconds, TargetFar
from authd.store import lockouts, users, visits
from authd.store.core import Row, Transaction
from authd.store.users import User

router = APIRouter(prefix="/users", tags=["Users"])


class UserView(BaseModel):
    user_id: str
    display_name: str | None
    suspended: bool
    created_at: datetime
    consented_at: datetime | None
    visits: int
    headsets: list[str]
    ways_in: list[list[Factor]] = Field(
        description="Each set of factors that lets them in, once any lockout is over. It may be empty."
    )
    has_pin: bool
    has_pictures: bool
    pictures_outdated: bool = Field(description="They were dealt under other sizes; deal them again.")
    picture_seconds: float | None = Field(description="Their own pace, or null if they keep the site's.")
    threshold: float | None
    target_far: float | None
    failures: int
    pin_failures: int = Field(description="PINs tried since the last accept with the right one.")
    pin_locked_seconds: int
    picture_failures: int = Field(description="Guesses since the last accept with the right pictures.")
    pictures_locked_seconds: int
    locked: bool
    locked_seconds: int
    damaged: bool = Field(default=False, description="The record was altered; delete and enrol again.")


class ChangedUser(UserView):
    visits_dropped: int = Field(description="Learned visits that went with the earlier PIN.")


class VisitView(BaseModel):
    visit_id: str
    created_at: datetime
    headset: str
    task: str
    origin: visits.Origin
    seconds: float
    rate_hz: float
    bridge: str
    in_use: bool = Field(description="False if an earlier release kept it when its secret was changed.")


class UserChange(Body):
    """Fields left out stay as they are; null clears one."""

    pin: NewPin | None = None
    display_name: DisplayName | None = None
    suspended: StrictBool = Field(default=False, description="A suspended user is always rejected.")
    threshold: Number | None = None
    target_far: TargetFar | None = None
    picture_seconds: PictureSeconds | None = Field(
        default=None, description="The time for each picture, in a challenge whose request gives none."
    )
    locked: Literal[False] = Field(default=False, description="Send false to unlock.")

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if self.threshold is not None and self.target_far is not None:
            raise ValueError("set either target_far or threshold, not both")
        return self


@router.get("")
def list_users(
    service: TheService,
    _token: AdminToken,
    limit: Limit = 100,
    offset: Offset = 0,
    search: Name | None = None,
) -> Page[UserView]:
    """List the users. `search` finds part of an id or a display name, whatever its case and accents."""
    with service.store.read() as transaction:
        total = users.count(transaction)
        if search is None:
            rows = users.page(transaction, limit, offset)
        else:
            part = search_form(search)
            found = [row for row in users.page(transaction, total, 0) if _has(transaction, row, part)]
            total, rows = len(found), found[offset : offset + limit]
        items = [_listed(service, transaction, row) for row in rows]
    return Page(items=items, total=total, limit=limit, offset=offset)


@router.get("/{user_id}")
def get_user(service: TheService, _token: AdminToken, user_id: NameInPath) -> UserView:
    """Describe a user."""
    with service.store.read() as transaction:
        return _view(service, transaction, users.get(transaction, user_id))


@router.patch("/{user_id}", response_model=ChangedUser)
def change_user(
    service: TheService, token: EnrollToken, user_id: NameInPath, change: UserChange
) -> ChangedUser | JSONResponse:
    """Change a user. Fields that are left out stay as they are, and null clears one.

    Replacing or removing a PIN drops the visits that it vouched for, and a new PIN ends the id's lockout.
    An `enroll` token may send only `picture_seconds`, for someone whom it enrolled in the last hour. Its
    answer has only that and `user_id`.
    """
    visits_dropped = accounts.change(service, token, user_id, change.model_dump(exclude_unset=True))
    if not token.is_admin:
        return JSONResponse({"user_id": user_id, "picture_seconds": change.picture_seconds})
    return ChangedUser(**dict(get_user(service, token, user_id)), visits_dropped=visits_dropped)


@router.delete("/{user_id}", status_code=204)
def delete_user(service: TheService, token: AdminToken, user_id: NameInPath) -> None:
    """Erase everything of the user's but the audit trail and the feed. Backups keep their copies."""
    accounts.delete(service, token, user_id)


@router.get("/{user_id}/visits")
def list_visits(service: TheService, _token: AdminToken, user_id: NameInPath) -> list[VisitView]:
    """List the captures that make up a user's template."""
    with service.store.read() as transaction:
        user = users.get(transaction, user_id)
        stored = visits.load_all(transaction, user)
        in_use = {visit.id: visits.is_in_use(transaction, user, visit) for visit in stored}
    return [
        VisitView(
            visit_id=visit.id,
            created_at=as_time(visit.created_at),
            headset=visit.headset,
            task=visit.task,
            origin=visit.origin,
            seconds=visit.seconds,
            rate_hz=visit.windows.spec.rate_hz,
            bridge=visit.bridge,
            in_use=in_use[visit.id],
        )
        for visit in stored
    ]


@router.delete("/{user_id}/visits/{visit_id}", status_code=204)
def remove_visit(service: TheService, token: AdminToken, user_id: NameInPath, visit_id: NameInPath) -> None:
    """Remove a capture from the template."""
    accounts.remove_visit(service, token, user_id, visit_id)


def _has(transaction: Transaction, row: Row, part: str) -> bool:
    names = [row["id"]]
    with suppress(DamagedRecordError):
        names.append(users.unseal(transaction, row).display_name or "")
    return any(part in search_form(name) for name in names)


def _listed(service: Service, transaction: Transaction, row: Row) -> UserView:
    try:
        return _view(service, transaction, users.unseal(transaction, row))
    except DamagedRecordError:
        return _view(service, transaction, User(row["id"], row["uid"], row["created_at"]), damaged=True)


def _view(service: Service, transaction: Transaction, user: User, damaged: bool = False) -> UserView:
    counts, lockout = visits.counts(transaction, user.uid), lockouts.get(transaction, user.id)
    wait = lockout.seconds_left
    return UserView(
        user_id=user.id,
        display_name=user.display_name,
        suspended=user.suspended,
        created_at=as_time(user.created_at),
        consented_at=None if user.consented_at is None else as_time(user.consented_at),
        visits=sum(counts.values()),
        headsets=sorted(counts),
        ways_in=[] if damaged else ways_in_of(service, transaction, user),
        has_pin=user.pin_hash is not None,
        has_pictures=user.pictures_hash is not None,
        pictures_outdated=user.has_outdated_pictures(service.policy.deal),
        picture_seconds=user.picture_seconds,
        threshold=user.threshold,
        target_far=user.target_far,
        failures=lockout.failures,
        pin_failures=lockout.pin_failures,
        pin_locked_seconds=lockout.pin_seconds_left,
        picture_failures=lockout.picture_failures,
        pictures_locked_seconds=lockout.pictures_seconds_left,
        locked=wait > 0,
        locked_seconds=wait,
        damaged=damaged,
    )
