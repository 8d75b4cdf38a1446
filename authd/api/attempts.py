"""Routes that take a capture: enrol, verify, identify."""

from typing import Annotated, Literal

from fastapi import APIRouter, Request
from pydantic import AfterValidator, BaseModel, Field

from authd.api.access import AdminToken, AnyToken, TheService
from authd.api.fields import Name, NewPin, OfferedPin, UserId
from authd.api.submissions import Submission, documented_body, handle
from authd.capture.tasks import PROMPTS
from authd.decision import Factor
from authd.service.attempts.enrolment import Enrolment, Mode, enrol
from authd.service.attempts.identification import Identification, identify
from authd.service.attempts.steps import Call
from authd.service.attempts.verification import Verdict, verify

router = APIRouter(tags=["Attempts"])


def _known_task(task: str) -> str:
    if task not in PROMPTS:
        raise ValueError(f"must be one of {', '.join(PROMPTS)}")
    return task


Task = Annotated[str, AfterValidator(_known_task), Field(json_schema_extra={"enum": list(PROMPTS)})]
Source = Annotated[str | None, Field(description="headset, replay, simulated or upload.")]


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


class ElectrodeResult(BaseModel):
    electrode: str
    verdict: str
    good_share: float


class EnrollResponse(BaseModel):
    user_id: str
    headset: str
    task: str
    visits: int
    seconds_used: float
    source: Source
    quality: list[ElectrodeResult]


class VerifyResponse(BaseModel):
    decision: Literal["accept", "reject"]
    factors: list[Factor]
    reason: str
    attempt_id: str
    seconds_used: float
    source: Source
    score: float | None = Field(default=None, description="For admin tokens only.")
    threshold: float | None = Field(default=None, description="For admin tokens only.")


@router.post("/enroll", status_code=201, openapi_extra=documented_body(EnrollRequest))
async def enroll_user(request: Request, service: TheService, token: AdminToken) -> EnrollResponse:
    """Enrol the wearer, or the uploaded recordings, under a user id."""

    def work(call: Call, body: EnrollRequest) -> Enrolment:
        return enrol(service, call, body.user_id, body.mode, body.task, body.pin, body.consent)

    enrolment = await handle(request, service, token, EnrollRequest, work, uploads_allowed=True)
    quality = [vars(each) | {"verdict": each.verdict.label} for each in enrolment.quality]
    return EnrollResponse.model_validate(vars(enrolment) | {"quality": quality})


@router.post("/verify", response_model_exclude_unset=True, openapi_extra=documented_body(VerifyRequest))
async def verify_user(request: Request, service: TheService, token: AnyToken) -> VerifyResponse:
    """Accept or reject the wearer as the claimed user. Both are a 200: read `decision`."""

    def work(call: Call, body: VerifyRequest) -> Verdict:
        return verify(service, call, body.user_id, body.pin, body.attempt_id, body.pin_only)

    verdict = await handle(
        request, service, token, VerifyRequest, work, uploads_allowed=service.policy.allow_uploads
    )
    return VerifyResponse.model_validate(vars(verdict) | verdict.scores)


@router.post("/identify", openapi_extra=documented_body(Submission))
async def identify_wearer(request: Request, service: TheService, token: AdminToken) -> Identification:
    """Suggest who the wearer is; `user_id` is null if nobody matches. This is not authentication."""

    def work(call: Call, _body: Submission) -> Identification:
        return identify(service, call)

    return await handle(
        request, service, token, Submission, work, uploads_allowed=service.policy.allow_uploads
    )
