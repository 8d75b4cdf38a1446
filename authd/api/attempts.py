"""Routes that listen to the wearer: enrol, verify, identify, and follow their presence."""

import time
from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import AfterValidator, Field

from authd.api import events
from authd.api.access import AdminToken, AnyToken, TheService
from authd.api.fields import Name, NameInPath, NewPin, OfferedPin, UserId
from authd.api.submissions import Submission, documented_body, handle
from authd.capture.tasks import PROMPTS
from authd.service.attempts.enrolment import Mode, enrol
from authd.service.attempts.identification import identify
from authd.service.attempts.results import EnrollResponse, Identification, VerifyResponse
from authd.service.attempts.steps import Call
from authd.service.attempts.verification import verify
from authd.store import users

router = APIRouter(tags=["Attempts"])

_HEARTBEAT_SECONDS = 1.0


def _known_task(task: str) -> str:
    if task not in PROMPTS:
        raise ValueError(f"must be one of {', '.join(PROMPTS)}")
    return task


Task = Annotated[str, AfterValidator(_known_task), Field(json_schema_extra={"enum": list(PROMPTS)})]


class EnrollRequest(Submission):
    user_id: UserId
    task: Task | None = None
    pin: NewPin | None = None
    mode: Mode = "new"
    consent: bool = Field(default=False, description="Records that the person agreed to be enrolled.")


class VerifyRequest(Submission):
    user_id: UserId
    pin: OfferedPin | None = None
    attempt_id: Name | None = Field(default=None, description="With `pin`, finishes a recent rejection.")
    pin_only: bool = Field(default=False, description="Skips the capture, where a PIN alone may pass.")
    challenge: bool = Field(default=False, description="Shows the pictures, as cues of the device.")


@router.post("/enroll", status_code=201, openapi_extra=documented_body(EnrollRequest))
async def enroll_user(request: Request, service: TheService, token: AdminToken) -> EnrollResponse:
    """Enrol the wearer, or the uploaded recordings, under a user id."""

    def work(call: Call, body: EnrollRequest) -> EnrollResponse:
        return enrol(service, call, body.user_id, body.mode, body.task, body.pin, body.consent)

    return await handle(request, service, token, EnrollRequest, work, is_enrolment=True)


@router.post("/verify", response_model_exclude_unset=True, openapi_extra=documented_body(VerifyRequest))
async def verify_user(request: Request, service: TheService, token: AnyToken) -> VerifyResponse:
    """Accept or reject the wearer as the claimed user. Both are a 200: read `decision`."""

    def work(call: Call, body: VerifyRequest) -> VerifyResponse:
        return verify(service, call, body.user_id, body.pin, body.attempt_id, body.pin_only, body.challenge)

    return await handle(request, service, token, VerifyRequest, work)


@router.post("/identify", openapi_extra=documented_body(Submission))
async def identify_wearer(request: Request, service: TheService, token: AdminToken) -> Identification:
    """Suggest who the wearer is; `user_id` is null if nobody matches. This is not authentication."""
    return await handle(request, service, token, Submission, lambda call, _: identify(service, call))


@router.get("/attempts/{attempt_id}/presence", response_class=Response, responses=events.DOCUMENTED)
def follow_presence(service: TheService, token: AnyToken, attempt_id: NameInPath) -> Response:
    """After an accept: `present` about once a second, then one `ended` with its `reason`.

    Treat a stream that breaks or falls silent as ended.
    """
    grant = service.grants.get(attempt_id)
    beat_at = -_HEARTBEAT_SECONDS

    def poll() -> events.Event | None:
        nonlocal beat_at
        if beat_is_due := time.monotonic() - beat_at >= _HEARTBEAT_SECONDS:
            beat_at = time.monotonic()
            with service.store.read() as transaction:
                if not users.exists(transaction, grant.user):
                    grant.end("user_deleted")
        if reason := grant.poll():
            return events.ENDED, {"user_id": grant.user.id, "reason": reason}
        return ("present", {"user_id": grant.user.id}) if beat_is_due else None

    return events.EventStream(service, token, poll)
