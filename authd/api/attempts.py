"""Routes that listen to the wearer: enrol, verify, identify, and follow their presence."""

import time
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator, BaseModel, Field

from authd.api import events
from authd.api.access import AdminToken, EnrollToken, TheService, VerifyToken
from authd.api.fields import Body, DisplayName, Name, NameInPath, NewPin, OfferedPin, UserId
from authd.api.submissions import Submission, documented_body, handle
from authd.capture.tasks import PROMPTS
from authd.service.calls import Call
from authd.service.enrolment.checks import Forecast, Mode, forecast
from authd.service.enrolment.enrol import EnrollResponse, enrol
from authd.service.identification import Identification, identify
from authd.service.verification.verify import VerifyResponse, verify
from authd.settings import PictureSeconds
from authd.store import lockouts

router = APIRouter(tags=["Attempts"])

_HEARTBEAT_SECONDS = 1.0


def _known_task(task: str) -> str:
    if task not in PROMPTS:
        raise ValueError(f"must be one of {', '.join(PROMPTS)}")
    return task


Task = Annotated[str, AfterValidator(_known_task), Field(json_schema_extra={"enum": list(PROMPTS)})]


class EnrollRequest(Submission):
    user_id: UserId
    task: Task | None = Field(
        default=None,
        description="What the user does, now and at every verification. `watch`, the default, keeps the "
        "eyes open, and the others close them. `add` keeps the user's task unless you give one.",
    )
    pin: NewPin | None = Field(
        default=None, description="The user's PIN, which is optional unless `policy.pin` is `required`."
    )
    mode: Mode = Field(
        default="new",
        description="`new` creates a user, and `add` gives them another visit. `replace` replaces their "
        "visits on this kind of headset, and keeps their pictures and any PIN that you do not "
        "replace. It creates a missing user, with a warning.",
    )
    consent: bool = Field(default=False, description="Records that the person agreed to be enrolled.")
    display_name: DisplayName | None = Field(
        default=None, description="A name to greet the user by after an accept."
    )


class EnrollPlan(Body):
    user_id: UserId
    mode: Mode = "new"
    with_pin: bool = Field(default=False, description="Whether a PIN will be given.")
    with_pictures: bool = Field(default=False, description="Whether pictures will be dealt afterwards.")


class LockoutView(BaseModel):
    locked_seconds: int
    pin_locked_seconds: int = Field(description="Above 0 while requests with a PIN are refused.")
    pictures_locked_seconds: int = Field(description="Above 0 while no guess at the pictures is judged.")
    tries_left: int = Field(description="Failures that the name may have before it must wait.")


class VerifyRequest(Submission):
    user_id: UserId
    pin: OfferedPin | None = Field(
        default=None, description="A PIN, with the first request or after a rejection."
    )
    attempt_id: Name | None = Field(
        default=None,
        description="With `pin`, finishes this rejection, which the same token must have begun. It takes up "
        "to three PINs, each within a minute of the last answer.",
    )
    pin_only: bool = Field(
        default=False,
        description="Skips the capture, where a PIN alone may pass. Still name the `device` if there are "
        "several.",
    )
    challenge: bool = Field(default=False, description="Runs the picture challenge.")
    picture_seconds: PictureSeconds | None = Field(
        default=None,
        description="The time for each picture, in place of the user's or the site's. It does not ask for a "
        "challenge, and has no effect on an attempt that is not one.",
    )
    on_page: bool = Field(default=True, description="Lets a kiosk page at the device show the attempt.")


@router.post("/enroll", status_code=201, openapi_extra=documented_body(EnrollRequest))
async def enroll_user(request: Request, service: TheService, token: EnrollToken) -> EnrollResponse:
    """Enrol the wearer, or the uploaded recordings, under a user id."""

    def work(call: Call, body: EnrollRequest) -> EnrollResponse:
        return enrol(
            service,
            call,
            user_id=body.user_id,
            mode=body.mode,
            task=body.task,
            pin=body.pin,
            consent=body.consent,
            display_name=body.display_name,
        )

    return await handle(request, service, token, EnrollRequest, work, is_enrolment=True)


@router.get("/enroll/check")
def check_enrolment(
    service: TheService, token: EnrollToken, plan: Annotated[EnrollPlan, Query()]
) -> Forecast:
    """Give the refusal or the warnings that are known before anyone wears the headset."""
    return forecast(
        service,
        token,
        user_id=plan.user_id,
        mode=plan.mode,
        with_pin=plan.with_pin,
        with_pictures=plan.with_pictures,
    )


@router.get("/lockouts/{user_id}")
def get_lockout(service: TheService, _token: VerifyToken, user_id: NameInPath) -> LockoutView:
    """Say whether an id must wait. An unknown id answers like a real one."""
    lockout = lockouts.get_and_start_countdown(service.store, user_id)
    return LockoutView(
        locked_seconds=lockout.seconds_left,
        pin_locked_seconds=lockout.pin_seconds_left,
        pictures_locked_seconds=lockout.pictures_seconds_left,
        tries_left=lockout.tries_left,
    )


@router.post("/verify", response_model_exclude_unset=True, openapi_extra=documented_body(VerifyRequest))
async def verify_user(request: Request, service: TheService, token: VerifyToken) -> VerifyResponse:
    """Accept or reject the wearer as the claimed user. Both are a 200: read `decision`.

    `factors` has those that passed, and is empty after a rejection. `attempt_id` is the id in the audit
    trail. `seconds_used` is the usable signal heard, or the time that a challenge took.
    """

    def work(call: Call, body: VerifyRequest) -> VerifyResponse:
        call = replace(call, on_page=body.on_page)
        return verify(
            service,
            call,
            user_id=body.user_id,
            pin=body.pin,
            attempt_id=body.attempt_id,
            pin_only=body.pin_only,
            challenge=body.challenge,
            picture_seconds=body.picture_seconds,
        )

    return await handle(request, service, token, VerifyRequest, work)


@router.post("/identify", openapi_extra=documented_body(Submission))
async def identify_wearer(request: Request, service: TheService, token: AdminToken) -> Identification:
    """Suggest who the wearer is; `user_id` is null if nobody matches. This is not authentication.

    It prompts for the task that most users seem to have. False matches grow with the number of users.
    """
    return await handle(request, service, token, Submission, lambda call, _: identify(service, call))


@router.get("/attempts/{attempt_id}/presence", response_class=Response, responses=events.DOCUMENTED)
def follow_presence(service: TheService, token: VerifyToken, attempt_id: NameInPath) -> Response:
    """After an accept, send `present` about once a second, and then one `ended` with its `reason`.

    Treat a stream that breaks or falls silent as ended.
    """
    grant = service.grants.get(attempt_id, token)
    beat_at = -_HEARTBEAT_SECONDS

    def poll() -> list[events.Event]:
        nonlocal beat_at
        if beat_is_due := time.monotonic() - beat_at >= _HEARTBEAT_SECONDS:
            beat_at = time.monotonic()
            with service.store.read() as transaction:
                grant.end_if_access_changed(transaction)
        if reason := grant.poll():
            return [events.Event(events.ENDED, {"user_id": grant.user.id, "reason": reason})]
        return [events.Event("present", {"user_id": grant.user.id})] if beat_is_due else []

    return events.EventStream(service, token, poll)
