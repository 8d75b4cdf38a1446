"""Routes by which a lesson learns how its pupil stands, and is taken over by another token."""

from fastapi import APIRouter
from pydantic import Field

from authd.api.access import EnrollToken, TheService
from authd.api.fields import Body, NameInPath
from authd.service import newcomers
from authd.service.newcomers import Newcomer

router = APIRouter(prefix="/newcomers", tags=["Pictures"])

_HANDOVER_CHARACTERS = 200


class TakeOver(Body):
    handover: str = Field(
        default="", max_length=_HANDOVER_CHARACTERS, description="From `DELETE /tokens/{token_id}`."
    )


@router.get("/{user_id}")
def get_newcomer(service: TheService, token: EnrollToken, user_id: NameInPath) -> Newcomer:
    """Say how a user can get in. An `enroll` token may ask only of someone to whom it may deal pictures."""
    return newcomers.describe(service, token, user_id)


@router.put("/{user_id}")
def take_over_newcomer(
    service: TheService, token: EnrollToken, user_id: NameInPath, body: TakeOver
) -> Newcomer:
    """Take the place of the token that enrolled someone, for what is left of its hour to deal to them."""
    newcomers.take_over(service, token, user_id, body.handover)
    return newcomers.describe(service, token, user_id)
