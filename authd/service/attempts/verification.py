"""A verification from request to answer: gather, decide, record. The rules are in `authd/decision.py`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from authd.decision import decide, is_enough, uses
from authd.errors import DeviceUnavailableError, InvalidRequestError
from authd.service.attempts.challenge import gather_challenge
from authd.service.attempts.gathering import charge, check_pin, gather_eeg
from authd.service.attempts.recording import announcement_of, record_attempt, record_decision
from authd.service.attempts.results import VerifyResponse
from authd.service.attempts.showing import Showing
from authd.service.attempts.steps import Call, source_of
from authd.service.core import Service
from authd.service.devices.presence import Grant
from authd.service.evidence.attempt import Attempt
from authd.store import decisions, lockouts, tokens, users
from authd.store.audit import Entry
from authd.store.core import Transaction
from models.errors import ModelError

_COULD_NOT_MEASURE = (DeviceUnavailableError, ModelError)


def verify(
    service: Service,
    call: Call,
    user_id: str,
    pin: str | None,
    attempt_id: str | None,
    pin_only: bool,
    challenge: bool = False,
) -> VerifyResponse:
    policy = service.policy.pin
    pin = pin if uses(policy, "pin") else None
    pin_may_pass_alone = pin is not None and is_enough(policy, "pin")
    entry = Entry("verify", call.token.actor, user_id)
    attempt = Attempt(entry.id, user_id)
    showing = Showing(service, call)

    def record_so_far(transaction: Transaction) -> None:
        record_attempt(transaction, entry, attempt)  # as the steps below have left `attempt`

    with (
        showing.any_error(),
        service.maintenance.giving_way(),
        service.audit.covering(entry, on_error=record_so_far),
    ):
        # Gather the headset's evidence, from a new capture or from the rejection that a PIN now finishes.
        if attempt_id is None:
            if pin_only and not pin_may_pass_alone:
                raise InvalidRequestError('pin_only needs a pin, and policy.pin = "fallback".')
            _refuse_if_locked(service, user_id, pin)
            with service.store.read() as transaction:
                attempt = replace(attempt, user=users.find(transaction, user_id))
            is_challenge = not pin_only and _is_challenge(service, call, challenge)
            steps = _gather(service, call, showing, attempt, pin, pin_only, is_challenge)
            attempt, fault = _until_fault(attempt, steps)
        elif pin is None:
            raise InvalidRequestError("attempt_id needs a pin, and policy.pin must not be off.")
        else:
            entry.detail, fault = f"finishes {attempt_id}", None
            attempt = _reopen(service, call, attempt_id, user_id)
            showing.device = attempt.device
        entry.device, entry.source = attempt.device.name if attempt.device else None, attempt.source
        if fault is not None:
            if not (pin_may_pass_alone and isinstance(fault, _COULD_NOT_MEASURE)):
                raise fault
            entry.detail = f"EEG could not be judged: {fault}"

        # Gather the PIN's, unless that was done while listening.
        if pin is not None and attempt.pin is None:
            if attempt.failures is None:
                attempt = charge(service, attempt)
            attempt = check_pin(service, attempt, pin)

        # Decide and record in one transaction, so that an accept exists only once it is in the audit trail.
        with service.audit.commit(entry) as transaction:
            tokens.require_live(transaction, call.token)
            evidence = attempt.evidence(transaction)
            decided_for = partial(decide, policy, evidence, pictures=service.policy.pictures)
            decision = decided_for(is_admin=call.token.is_admin)
            record_attempt(transaction, entry, attempt)
            record_decision(transaction, entry, attempt, decision, service.policy.max_visits)
            announcement = announcement_of(entry, attempt, decision)
            number = decisions.record(transaction, announcement)
            tries_left = lockouts.get(transaction, user_id).tries_left

    # Only what is stored is acted on.
    eeg, is_accepted = attempt.eeg, decision.outcome == "accept"
    if is_accepted and attempt.device:
        service.grants.supersede(attempt.device.name, _grant(attempt) if decision.grants_presence else None)
        attempt.device.forgive(user_id)
    if decision.stays_open:
        service.rejections.keep(attempt.left_open(evidence))
    service.webhooks.send(number, announcement)
    display_name = attempt.user.display_name if is_accepted and attempt.user else None
    showing.end(
        decision=decision.outcome,
        factors=decision.factors,
        reason=decided_for(is_admin=False).reason_told,
        tries_left=tries_left,
        display_name=display_name,
    )
    told: dict[str, Any] = {"score": eeg.score, "threshold": eeg.threshold} if decision.tells_score else {}
    told |= {"display_name": display_name} if display_name else {}
    return VerifyResponse(
        decision=decision.outcome,
        factors=list(decision.factors),
        reason=decision.reason_told,
        attempt_id=attempt.id,
        seconds_used=eeg.seconds or 0.0,
        source=attempt.source,
        **told,
    )


def _refuse_if_locked(service: Service, user_id: str, pin: str | None) -> None:
    lockout = lockouts.counting_down(service.store, user_id)
    lockout.refuse_if_locked()
    if pin is not None:
        lockout.refuse_if_pin_locked()


def _gather(
    service: Service,
    call: Call,
    showing: Showing,
    attempt: Attempt,
    pin: str | None,
    pin_only: bool,
    is_challenge: bool,
) -> Iterator[Attempt]:
    device, source = source_of(service, call)
    yield (attempt := replace(attempt, device=device, source=source))
    if device:
        device.refuse_if_limited()
    if not pin_only:
        with showing.capture(is_challenge):
            yield from (gather_challenge if is_challenge else gather_eeg)(service, call, attempt, pin)


def _reopen(service: Service, call: Call, attempt_id: str, user_id: str) -> Attempt:
    """Charged for the PIN that is to come."""
    with service.rejections.taking(attempt_id, user_id) as attempt:
        call.token.require_device(attempt.device.name if attempt.device else None)
        lockouts.counting_down(service.store, user_id).refuse_if_pin_locked()
        return charge(service, attempt)


def _is_challenge(service: Service, call: Call, is_asked: bool) -> bool:
    policy = service.policy.pictures
    if is_asked and policy == "off":
        raise InvalidRequestError('There is no challenge while policy.pictures is "off".')
    is_challenge = is_asked or policy == "required"
    if is_challenge and call.recordings:
        cause = "was asked for" if is_asked else 'is needed, as policy.pictures is "required"'
        raise InvalidRequestError(f"A challenge {cause}, and a recording cannot answer one; use a headset.")
    return is_challenge


def _until_fault(attempt: Attempt, steps: Iterator[Attempt]) -> tuple[Attempt, Exception | None]:
    """A fault is returned and not raised, since what was weighed before it must still be recorded."""
    try:
        for latest in steps:
            attempt = latest
    except Exception as fault:
        return attempt, fault
    return attempt, None


def _grant(attempt: Attempt) -> Grant | None:
    user, subscription, visit = attempt.user, attempt.eeg.subscription, attempt.eeg.visit
    return Grant(attempt.id, user, subscription, visit.windows) if user and subscription and visit else None
