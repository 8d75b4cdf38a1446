"""Routes by which a page signs in, and learns what it may do."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from authd.api.access import Credential, HeadsetToken, TheService, hiding_store_details
from authd.api.fields import as_time
from authd.capture.tasks import PROMPTS
from authd.errors import UnauthorizedError
from authd.store import codes
from authd.store.audit import Entry

router = APIRouter(tags=["Tokens"])


class Issued(BaseModel):
    token: str


class Session(BaseModel):
    role: str
    device: str | None = Field(description="The one headset that the token may use.")
    expires_at: datetime | None
    policy: dict[str, Any] = Field(
        description="The settings pin, pictures, picture_seconds and enroll_seconds."
    )
    tasks: dict[str, str]


@router.post("/tokens", status_code=201)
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
    return Issued(token=issued[1])


@router.get("/session")
def get_session(service: TheService, token: HeadsetToken) -> Session:
    """Give the token's role and limits, and the settings that a page needs."""
    return Session(
        role=token.role,
        device=token.device,
        expires_at=None if token.expires_at is None else as_time(token.expires_at),
        policy=service.policy.model_dump(include={"pin", "pictures", "picture_seconds", "enroll_seconds"}),
        tasks=PROMPTS,
    )
