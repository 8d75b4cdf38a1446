"""Enrol a person, or give them another visit."""

import time
from dataclasses import replace
from typing import Literal

from authd.capture.tasks import DEFAULT_TASK
from authd.errors import AlreadyEnrolledError, CancelledError, ForbiddenError, InvalidRequestError
from authd.service.attempts.doubts import doubts_about, doubts_about_id
from authd.service.attempts.results import ElectrodeResult, EnrollResponse, Forecast
from authd.service.attempts.steps import Call, capturing, source_of, visit_of
from authd.service.core import Service
from authd.service.evidence.pins import hash_pin
from authd.service.ids import is_invisible
from authd.store import lockouts, signals, tokens, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.tokens import Token
from authd.store.users import User
from authd.store.visits import Visit
from models.quality import summarise

Mode = Literal["new", "add", "replace"]

_EEG_ONLY = "no way in but EEG, which usually fails on a later day"


def forecast(
    service: Service, token: Token, user_id: str, mode: Mode, with_pin: bool, with_pictures: bool
) -> Forecast:
    """Refuses and warns as far as that is possible before the person sits through a capture."""
    policy = service.policy
    with service.store.read() as transaction:
        user, is_new = _user_for(transaction, token, user_id, mode)
        warnings = list(doubts_about_id(transaction, token, user_id)) if is_new else []
    _require_pin(service, user, with_pin)
    has_pictures = user.pictures_under(policy.deal) is not None
    other_ways = {}  # whether they will have each, by its remedy
    if policy.pin == "fallback":
        other_ways["give them a PIN"] = with_pin or user.pin_hash is not None
    if policy.pictures != "off":
        other_ways["deal their pictures"] = with_pictures or has_pictures
    if not any(other_ways.values()):
        way = "no way in" if policy.pictures == "required" else _EEG_ONLY
        remedy = " or ".join(other_ways) or "turn on policy.pictures"
        warnings.append(f"This person will have {way}. To mend that, {remedy}.")
    return Forecast(is_new, has_pictures, warnings)


def enrol(
    service: Service,
    call: Call,
    user_id: str,
    mode: Mode,
    task: str | None,
    pin: str | None,
    consent: bool,
    display_name: str | None = None,
) -> EnrollResponse:
    token = call.token
    entry = Entry("enroll", token.actor, user_id, detail=f"mode {mode}" + ", consent given" * consent)
    with service.audit.covering(entry):
        # Refuse what can be refused before the person sits through a capture.
        with service.store.read() as transaction:
            user, is_new = _user_for(transaction, token, user_id, mode)
            earlier = visits.load(transaction, user) if mode == "add" else []
            warnings = list(doubts_about_id(transaction, token, user_id)) if is_new else []
        _require_pin(service, user, pin is not None)
        visit = _take_visit(service, call, entry, task or visits.task_of(earlier) or DEFAULT_TASK)
        warnings += doubts_about(service, token, user_id, visit, earlier)
        if warnings:
            entry.reason = "doubtful"
        pin_hash = None if pin is None else hash_pin(pin)
        if call.is_cancelled():
            raise CancelledError("The enrolment stopped because the client left or the daemon is stopping.")
        with service.audit.commit(entry) as transaction:
            tokens.require_live(transaction, token)
            user, is_new = _user_for(transaction, token, user_id, mode)
            changed = replace(
                user,
                pin_hash=pin_hash or user.pin_hash,
                consented_at=time.time() if consent else user.consented_at,
                display_name=display_name or user.display_name,
            )
            users.save(transaction, changed)
            if mode == "replace":
                visits.remove_all(transaction, user, visit.headset)
            if mode != "add":
                lockouts.clear(transaction, user_id)
            count = visits.add(transaction, user, visit, service.policy.max_visits)
            signals.remember(transaction, user_id, visit.headset, visit.fingerprint)
    if mode == "replace":
        service.store.database.wipe_journal()
        if is_new:
            warnings.append(f"Nobody had the id {user_id!r}, so this created a user and replaced nothing.")
    electrodes = summarise(visit.windows.verdicts, visit.windows.spec.channels)
    quality = [ElectrodeResult(each.electrode, each.verdict.label, each.good_share) for each in electrodes]
    return EnrollResponse(
        user_id, visit.headset, visit.task, count, visit.seconds, entry.source, quality, warnings, is_new
    )


def _require_pin(service: Service, user: User, is_given: bool) -> None:
    if service.policy.pin == "required" and not is_given and user.pin_hash is None:
        raise InvalidRequestError('This site needs a pin for every user, as policy.pin is "required".')


def _user_for(transaction: Transaction, token: Token, user_id: str, mode: Mode) -> tuple[User, bool]:
    """The user, and whether they are new."""
    if mode != "new" and not token.is_admin:
        raise ForbiddenError(f"An enroll token only adds new people; mode {mode} needs an admin token.")
    user = users.get(transaction, user_id) if mode == "add" else users.find(transaction, user_id)
    if user and mode == "new":
        raise AlreadyEnrolledError(f"{user_id!r} is already enrolled; use mode add or replace.")
    if user is None and is_invisible(user_id):
        raise InvalidRequestError("user_id: a new id needs a character that can be seen.")
    return user or User(user_id, enrolled_by=token.id), user is None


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
