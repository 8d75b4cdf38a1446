"""Routes by which a page signs in, learns what it may do, and signs out."""

from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from authd.api.access import (
    AS_A_STRANGER,
    AnyToken,
    Credential,
    HeadsetToken,
    TheService,
    hiding_store_details,
)
from authd.api.fields import Body, Name, NameInPath, as_time
from authd.capture.tasks import PROMPTS
from authd.decision import Factor
from authd.errors import DamagedRecordError, ForbiddenError, UnauthorizedError
from authd.service import newcomers
from authd.service.ways_in import ways_in_at_site
from authd.store import codes, tokens
from authd.store.audit import Entry

router = APIRouter(tags=["Tokens"])


class Issued(BaseModel):
    token: str
    token_id: str = Field(description="As in `eeg-authd token list`.")


class Revocation(Body):
    hand_over: Name | None = Field(
        default=None, description="Someone whom the token has just enrolled, and whose lesson is unfinished."
    )


class Revoked(BaseModel):
    token_id: str
    handover: str | None = Field(description="For `PUT /newcomers/{user_id}`, if `hand_over` named one.")


class Session(BaseModel):
    token_id: str
    role: str
    device: str | None = Field(description="The one headset that the token may use.")
    expires_at: datetime | None
    policy: dict[str, Any] = Field(
        description="The settings pin, pictures, picture_seconds and enroll_seconds."
    )
    tasks: dict[str, str]
    ways_in: list[list[Factor]] = Field(description="Each set of factors that the policy lets in.")


@router.post("/tokens", status_code=201, dependencies=[AS_A_STRANGER])
def exchange_code(service: TheService, code: Credential) -> Issued:
    """Exchange a one-time code from `eeg-authd token code`, sent in place of a token."""
    issued = None
    with hiding_store_details():
        # Anyone can call this, so nothing is written unless a code is waiting.
        with service.store.read() as transaction:
            is_a_try = codes.is_worth_trying(transaction, code)
        if is_a_try:
            with service.audit.action(entry := Entry("token.exchange", "code")) as transaction:
                if issued := codes.redeem(transaction, code):
                    entry.detail = f"{issued[0].role} {issued[0].actor}"
                else:
                    entry.outcome, entry.reason = "reject", "wrong_code"
    if issued is None:
        raise UnauthorizedError("The code is wrong, used or expired; `eeg-authd token code` makes a new one.")
    return Issued(token=issued[1], token_id=issued[0].id)


@router.delete("/tokens/{token_id}")
def revoke_own_token(
    service: TheService, token: AnyToken, token_id: NameInPath, query: Annotated[Revocation, Query()]
) -> Revoked:
    """Revoke the token that this is sent with, at every kiosk. Give its id, or the word `self`."""
    if token_id not in ("self", token.id):
        raise ForbiddenError("A token can revoke only itself; `eeg-authd token revoke` revokes any.")
    handover = None
    with service.audit.action(Entry("token.revoke", token.actor, detail=token.actor)) as transaction:
        tokens.require_live(transaction, token)  # or one that was just revoked could leave a handover
        if query.hand_over is not None:
            with suppress(DamagedRecordError):  # nothing may keep a token from being revoked
                handover = newcomers.write_handover(transaction, token, query.hand_over)
        tokens.revoke(transaction, token.id)
    return Revoked(token_id=token.id, handover=handover)


@router.get("/session")
def get_session(service: TheService, token: HeadsetToken) -> Session:
    """Give the token's role and limits, and the settings that a page needs."""
    return Session(
        token_id=token.id,
        role=token.role,
        device=token.device,
        expires_at=None if token.expires_at is None else as_time(token.expires_at),
        policy=service.policy.model_dump(include={"pin", "pictures", "picture_seconds", "enroll_seconds"}),
        tasks=PROMPTS,
        ways_in=ways_in_at_site(service.policy),
    )
