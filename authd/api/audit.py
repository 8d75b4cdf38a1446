"""The audit trail, paged or as CSV."""

import csv
import io
import time
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from authd.api import events, limits
from authd.api.access import AdminToken, TheService
from authd.api.fields import Body, Limit, Name, Offset, Page, as_time
from authd.service import sign_ins
from authd.store import audit, users
from authd.store.audit import Entry
from authd.store.core import Store
from drivers.files.cells import as_text

router = APIRouter(tags=["Audit"])


class AuditQuery(Body):
    user_id: Name | None = None
    action: Name | None = None
    limit: Limit = 100
    offset: Offset = 0
    format: Literal["json", "csv"] = "json"


class EntryView(BaseModel):
    attempt_id: str
    time: datetime
    action: str
    user_id: str | None
    outcome: Literal["accept", "reject", "done", "error"]
    reason: str | None
    factors: list[str]
    score: float | None
    threshold: float | None
    seconds_used: float | None
    device: str | None
    source: str | None
    kiosk: str
    actor: str
    detail: str | None


class SignIns(BaseModel):
    days: int
    is_cut_short: bool = Field(
        description="Whether there were too many attempts, so that only the latest count."
    )
    groups: list[sign_ins.Group]


@router.get("/attempts", response_model=Page[EntryView], responses={200: {"content": {"text/csv": {}}}})
def list_attempts(
    service: TheService, token: AdminToken, query: Annotated[AuditQuery, Query()]
) -> Page[EntryView] | StreamingResponse:
    """List the audit trail, newest first. `format=csv` exports every entry that matches, unpaged."""
    filters = query.model_dump(include={"user_id", "action"}, exclude_none=True)
    limit, offset = query.limit, query.offset
    if query.format == "csv":
        headers = {"Content-Disposition": 'attachment; filename="eeg-authd-audit.csv"'}
        return events.Export(service, token, _csv(service.store, filters), "text/csv", headers)
    with service.store.read() as transaction:
        items = [_view(entry) for entry in audit.page(transaction, filters, limit, offset)]
        return Page(items=items, total=audit.count(transaction, filters), limit=limit, offset=offset)


@router.get("/sign-ins")
def list_sign_ins(
    service: TheService, _token: AdminToken, days: Annotated[int, Query(ge=1, le=36500)] = 30
) -> SignIns:
    """Say how people got in over the last `days`, by the number of visits in their template."""
    most = limits.SUMMARISED_ATTEMPTS
    with service.store.read() as transaction:
        entries = audit.verifications(transaction, time.time() - days * 86400, most + 1)
        enrolled_at = users.times_of_enrolment(transaction)
    groups = sign_ins.by_visits(entries[-most:], enrolled_at)
    return SignIns(days=days, is_cut_short=len(entries) > most, groups=groups)


def _view(entry: Entry) -> EntryView:
    changed = {"attempt_id": entry.id, "time": as_time(entry.time), "factors": (entry.factors or "").split()}
    return EntryView.model_validate(vars(entry) | changed)


def _csv(store: Store, filters: dict[str, str]) -> Iterator[str]:
    yield _lines([list(EntryView.model_fields)])
    last = None
    while True:
        with store.read() as transaction:
            entries = audit.page(transaction, filters, limits.PAGE_ITEMS, before=last)
        if not entries:
            return
        views = (_view(entry).model_dump(mode="json") | {"factors": entry.factors} for entry in entries)
        yield _lines(
            [[as_text(cell) if isinstance(cell, str) else cell for cell in view.values()] for view in views]
        )
        last = entries[-1]


def _lines(rows: list[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
