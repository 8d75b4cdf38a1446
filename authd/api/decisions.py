"""The feed of decisions, from every kiosk on this store."""

from typing import Annotated

from fastapi import APIRouter, Header, Response

from authd.api import events
from authd.api.access import ObserveToken, TheService
from authd.store import decisions

router = APIRouter(tags=["Attempts"])

_DECISIONS_AT_ONCE = 100  # a few milliseconds of work


@router.get("/decisions", response_class=Response, responses=events.DOCUMENTED)
def follow_decisions(
    service: TheService, token: ObserveToken, last_event_id: Annotated[int | None, Header(ge=0)] = None
) -> Response:
    """Send a `decision` event for each accept or reject, from now on or from after `Last-Event-ID`.

    The response's own `Last-Event-ID` header says where it starts.
    """
    with service.store.read() as transaction:
        position = decisions.latest(transaction) if last_event_id is None else last_event_id
        decisions.check_position(transaction, position, token.device)
    has_backlog = False

    def poll() -> list[events.Event]:
        nonlocal position, has_backlog
        with service.store.read() as transaction:
            found = decisions.after(transaction, position, _DECISIONS_AT_ONCE)
        has_backlog = len(found) == _DECISIONS_AT_ONCE
        position = max(found, default=position)
        return [
            events.Event("decision", data, number)
            for number, data in found.items()
            if data and token.may_use(data["device"])
        ]

    stream = events.EventStream(service, token, poll, has_heartbeat=True, has_backlog=lambda: has_backlog)
    stream.headers["Last-Event-ID"] = str(position)
    return stream
