"""Enrol a person, or give them another visit."""

import time
from dataclasses import replace
from typing import Literal

from authd.capture.tasks import DEFAULT_TASK
from authd.errors import AlreadyEnrolledError, CancelledError, InvalidRequestError
from authd.service.attempts.doubts import doubts_about
from authd.service.attempts.results import ElectrodeResult, EnrollResponse
from authd.service.attempts.steps import Call, capturing, source_of, visit_of
from authd.service.core import Service
from authd.service.evidence.pins import hash_pin
from authd.store import lockouts, signals, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.users import User
from authd.store.visits import Visit
from models.quality import summarise

Mode = Literal["new", "add", "replace"]


def enrol(
    service: Service, call: Call, user_id: str, mode: Mode, task: str | None, pin: str | None, consent: bool
) -> EnrollResponse:
    entry = Entry("enroll", call.token.actor, user_id, detail=f"mode {mode}" + ", consent given" * consent)
    with service.audit.covering(entry):
        # Refuse what can be refused before the person sits through a capture.
        with service.store.read() as transaction:
            user = _user_for(transaction, user_id, mode)
            earlier = visits.load(transaction, user) if mode == "add" else []
        if service.policy.pin == "required" and pin is None and user.pin_hash is None:
            raise InvalidRequestError('policy.pin is "required", so enrolment needs a pin.')
        visit = _take_visit(service, call, entry, task or visits.task_of(earlier) or DEFAULT_TASK)
        warnings = list(doubts_about(service, user_id, visit, earlier))
        if warnings:
            entry.reason = "doubtful"
        pin_hash = None if pin is None else hash_pin(pin)
        if call.is_cancelled():
            raise CancelledError("The enrolment stopped because the client left or the daemon is stopping.")
        with service.audit.commit(entry) as transaction:
            user = _user_for(transaction, user_id, mode)
            consented_at = time.time() if consent else user.consented_at
            users.save(
                transaction, replace(user, pin_hash=pin_hash or user.pin_hash, consented_at=consented_at)
            )
            if mode == "replace":
                visits.remove_all(transaction, user, visit.headset)
            if mode != "add":
                lockouts.clear(transaction, user_id)
            count = visits.add(transaction, user, visit, service.policy.max_visits)
            signals.remember(transaction, user_id, visit.headset, visit.fingerprint)
    if mode == "replace":
        service.store.database.wipe_journal()
    electrodes = summarise(visit.windows.verdicts, visit.windows.spec.channels)
    quality = [ElectrodeResult(each.electrode, each.verdict.label, each.good_share) for each in electrodes]
    return EnrollResponse(
        user_id, visit.headset, visit.task, count, visit.seconds, entry.source, quality, warnings
    )


def _user_for(transaction: Transaction, user_id: str, mode: Mode) -> User:
    if mode == "add":
        return users.get(transaction, user_id)
    user = users.find(transaction, user_id)
    if user and mode == "new":
        raise AlreadyEnrolledError(f"{user_id!r} is already enrolled; use mode add or replace.")
    return user or User(user_id)


def _take_visit(service: Service, call: Call, entry: Entry, task: str) -> Visit:
    device, entry.source = source_of(service, call)
    entry.device = device.name if device else None
    with capturing(service, call, device, "enroll") as capture:
        capture.prompt(task)
        heard = capture.enrolment(service.policy.enroll_seconds)
    service.method.require_familiar(heard)
    visit = visit_of(service, capture, heard, task, origin="enrolment")
    if not service.method.others_needed:
        service.method.enrol([visit.windows])  # fails now, not at the first attempt, if it is of no use
    entry.seconds_used = visit.seconds
    return visit
