"""The route that follows a grant."""

import time

from fastapi import APIRouter, Response

from authd.api import events
from authd.api.access import AnyToken, TheService
from authd.api.fields import NameInPath
from authd.store import users

router = APIRouter(tags=["Attempts"])

_HEARTBEAT_SECONDS = 1.0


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
