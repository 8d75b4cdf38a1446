"""Routes of the picture challenge: deal a secret, follow the cues, and practise."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from authd.api import events
from authd.api.access import AdminToken, EnrollToken, HeadsetToken, TheService
from authd.api.devices import device_named
from authd.api.fields import Body, Name, NameInPath
from authd.api.submissions import until_client_leaves
from authd.challenges.feedback import Practice
from authd.pictures import DECK
from authd.service import accounts
from authd.service.calls import Call
from authd.service.practice import practise
from authd.settings import PictureSeconds

router = APIRouter(tags=["Pictures"])


class Dealt(BaseModel):
    pictures: list[str] = Field(description="Shown this once; only a hash is kept.")
    visits_dropped: int = Field(description="Learned visits that went with the earlier pictures.")
    deal_id: str = Field(description="As in `GET /newcomers/{user_id}`, for as long as these stand.")


class PracticeRequest(Body):
    pictures: list[Name] = Field(
        max_length=len(DECK), description="The ones that the wearer means to answer."
    )
    short: bool = Field(default=False, description="Shows only seven pictures, to try a gesture.")
    picture_seconds: PictureSeconds | None = Field(
        default=None, description="The time for each picture, in place of the site's."
    )


@router.post("/users/{user_id}/pictures", status_code=201)
def deal_pictures(service: TheService, token: EnrollToken, user_id: NameInPath) -> Dealt:
    """Deal a new secret at random, in place of any earlier one and the visits that it vouched for."""
    dealt = accounts.deal_pictures(service, token, user_id)
    return Dealt(pictures=dealt.pictures, visits_dropped=dealt.visits_dropped, deal_id=dealt.deal_id)


@router.delete("/users/{user_id}/pictures", status_code=204)
def remove_pictures(service: TheService, token: AdminToken, user_id: NameInPath, response: Response) -> None:
    """Remove the user's pictures, and the visits that they vouched for. `Visits-Dropped` counts those."""
    response.headers["Visits-Dropped"] = str(accounts.remove_pictures(service, token, user_id))


@router.get("/devices/{name}/cues", response_class=Response, responses=events.DOCUMENTED)
def follow_cues(service: TheService, token: HeadsetToken, name: NameInPath) -> Response:
    """Send a `cue` event at the moment to show each `picture`. Open this before the challenge begins.

    A cue with `practice` is no sign-in's, and whoever began the practice is told which pictures were
    answered. A display must leave it out, or say plainly that it is a practice.
    """
    return events.PushedStream(service, token, "cue", device_named(service, token, name).cues.listening)


@router.post("/devices/{name}/practice")
async def practise_pictures(
    request: Request, service: TheService, token: EnrollToken, name: NameInPath, body: PracticeRequest
) -> Practice:
    """Run a challenge against these pictures and say how it was read. It counts for and against nobody."""
    device_named(service, token, name)

    def work(is_cancelled: Callable[[], bool]) -> Practice:
        call = Call(token, is_cancelled, name)
        return practise(
            service, call, body.pictures, is_short=body.short, picture_seconds=body.picture_seconds
        )

    return await until_client_leaves(request, service, token, work)
