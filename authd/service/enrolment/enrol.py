"""One enrolment, from request to answer."""

import time
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field

from authd.capture.tasks import DEFAULT_TASK
from authd.errors import CancelledError
from authd.service.calls import Call, Source, source_of
from authd.service.capturing import as_visit, capturing
from authd.service.core import Service
from authd.service.enrolment.checks import Mode, refuse_without_required_pin, user_to_enrol
from authd.service.enrolment.doubts import doubts_about_id, doubts_about_visit
from authd.service.hashing import hash_pin
from authd.service.secret_changes import save_changed_user
from authd.store import lockouts, signals, tokens, visits
from authd.store.audit import Entry
from authd.store.visits import Visit
from models.quality import summarise


@dataclass(frozen=True)
class ElectrodeResult:
    electrode: str
    verdict: str
    good_share: float


@dataclass(frozen=True)
class EnrollResponse:
    user_id: str
    headset: str
    task: str
    visits: int
    seconds_used: float
    source: Source
    quality: list[ElectrodeResult]
    warnings: Annotated[list[str], Field(description="Reasons to doubt the visit, which was stored even so.")]
    created: Annotated[bool, Field(description="Whether the user is new.")]


def enrol(
    service: Service,
    call: Call,
    *,
    user_id: str,
    mode: Mode = "new",
    task: str | None = None,
    pin: str | None = None,
    consent: bool = False,
    display_name: str | None = None,
) -> EnrollResponse:
    """Capture a visit, and store it with the user and any PIN, consent or name that is given.

    Without `task`, an added visit keeps the user's earlier task, and any other gets the default. Pictures
    are dealt by a later request, in `accounts.deal_pictures`.
    """
    token = call.token
    detail = f"mode {mode}, consent given" if consent else f"mode {mode}"
    entry = Entry("enroll", token.actor, user_id, detail=detail)
    with service.audit.auditing(entry):
        # 1. Refuse what can be refused before the person sits through a capture.
        with service.store.read() as transaction:
            user, is_new = user_to_enrol(transaction, token, user_id, mode)
            earlier = visits.load(transaction, user) if mode == "add" else []
            warnings = doubts_about_id(transaction, token, user_id) if is_new else []
        refuse_without_required_pin(service.policy, user, with_pin=pin is not None)

        # 2. Capture the visit, and see what is doubtful about it.
        visit = _capture_visit(service, call, entry, task or visits.task_to_prompt(earlier) or DEFAULT_TASK)
        warnings += doubts_about_visit(service, token, user_id, visit, earlier)
        if warnings:
            entry.reason = "doubtful"
        pin_hash = None if pin is None else hash_pin(pin)
        if call.is_cancelled():
            raise CancelledError("The enrolment stopped because the client left or the daemon is stopping.")

        # 3. Store it all or none of it. The token and the user may have changed during the capture.
        with service.audit.commit(entry) as transaction:
            tokens.require_live(transaction, token)
            user, is_new = user_to_enrol(transaction, token, user_id, mode)
            changed = replace(
                user,
                pin_hash=pin_hash or user.pin_hash,
                consented_at=time.time() if consent else user.consented_at,
                display_name=display_name or user.display_name,
            )
            visits_dropped = save_changed_user(transaction, token, user, changed)
            if mode == "replace":
                visits.remove_all(transaction, user, visit.headset)
            if mode != "add":
                # Failures from before the name had this template say nothing of it.
                lockouts.clear(transaction, user_id)
            visit_count = visits.add(transaction, user, visit, service.policy.max_visits)
            signals.remember(transaction, user_id, visit.headset, visit.fingerprint)

    # 4. Leave no trace of replaced visits on the disk, and answer.
    if mode == "replace" or visits_dropped:
        service.store.database.wipe_journal()
    if mode == "replace" and is_new:
        warnings.append(f"Nobody had the id {user_id!r}, so this created a user and replaced nothing.")
    if visits_dropped:
        warnings.append(f"Dropped the learned visits that the old PIN vouched for: {visits_dropped}.")
    return EnrollResponse(
        user_id=user_id,
        headset=visit.headset,
        task=visit.task,
        visits=visit_count,
        seconds_used=visit.seconds,
        source=entry.source,
        quality=_quality_of(visit),
        warnings=warnings,
        created=is_new,
    )


def _capture_visit(service: Service, call: Call, entry: Entry, task: str) -> Visit:
    """Listen for as long as an enrolment takes, and note in `entry` where the signal came from."""
    device, entry.source = source_of(service, call)
    entry.device = device.name if device else None
    with capturing(service, call, device, "enroll") as capture:
        capture.prompt(task)
        heard = capture.enrolment(service.policy.enroll_seconds)
    service.method.require_familiar(heard)  # refuses signal that is unlike any EEG, as from a faulty stream
    visit = as_visit(service, capture, heard, task, origin="enrolment")
    if not service.method.others_needed:
        # This method can build a template from one person alone. If that fails, let it fail now, and not
        # at the person's first attempt.
        service.method.enrol([visit.windows])
    entry.seconds_used = visit.seconds
    return visit


def _quality_of(visit: Visit) -> list[ElectrodeResult]:
    electrodes = summarise(visit.windows.verdicts, visit.windows.spec.channels)
    return [ElectrodeResult(each.electrode, each.verdict.label, each.good_share) for each in electrodes]
