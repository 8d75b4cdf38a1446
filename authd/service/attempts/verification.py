"""A verification from request to answer: gather, decide, record. The rules are in `authd/decision.py`."""

from collections.abc import Iterator
from dataclasses import replace

from authd.decision import Decision, decide, is_enough, uses
from authd.errors import DeviceUnavailableError, InvalidRequestError, UnauthorizedError
from authd.service.attempts.challenge import gather_challenge
from authd.service.attempts.gathering import charge, check_pin, gather_eeg
from authd.service.attempts.results import VerifyResponse
from authd.service.attempts.steps import Call
from authd.service.core import Service
from authd.service.devices.presence import Grant
from authd.service.evidence.attempt import Attempt
from authd.store import lockouts, signals, tokens, users, visits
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

    def record_so_far(transaction: Transaction) -> None:
        _record_attempt(transaction, entry, attempt)  # as the steps below have left `attempt`

    with service.maintenance.giving_way(), service.audit.covering(entry, on_error=record_so_far):
        # Gather the headset's evidence, from a new capture or from the rejection that a PIN now finishes.
        if attempt_id is None:
            if pin_only and not pin_may_pass_alone:
                raise InvalidRequestError('pin_only needs a pin, and policy.pin = "fallback".')
            with service.store.read() as transaction:
                lockouts.get(transaction, user_id).refuse_if_locked()
                attempt = replace(attempt, user=users.find(transaction, user_id))
            if not pin_only and _is_challenge(service, call, challenge):
                attempt, fault = _until_fault(attempt, gather_challenge(service, call, attempt, pin))
            else:
                attempt, fault = _until_fault(
                    attempt, gather_eeg(service, call, attempt, pin, listen=not pin_only)
                )
        elif pin is None:
            raise InvalidRequestError("attempt_id needs a pin, and policy.pin must not be off.")
        else:
            attempt, fault = service.rejections.take(attempt_id, user_id), None
            entry.detail = f"finishes {attempt_id}"
        entry.device, entry.source = attempt.device.name if attempt.device else None, attempt.source
        if fault is not None:
            if not (pin_may_pass_alone and isinstance(fault, _COULD_NOT_MEASURE)):
                raise fault
            entry.detail = f"EEG could not be judged: {fault}"

        # Gather the PIN's, unless that was done while listening.
        if pin is not None and attempt.pin is None:
            request_is_charged = attempt_id is None and attempt.failures is not None
            if not request_is_charged:
                attempt = charge(service, attempt)
            attempt = check_pin(service, attempt, pin)

        # Decide and record in one transaction, so that an accept exists only once it is in the audit trail.
        with service.audit.commit(entry) as transaction:
            if not tokens.is_live(transaction, call.token):
                raise UnauthorizedError("The token was revoked during the attempt.")
            evidence = attempt.evidence(transaction)
            decision = decide(
                policy, evidence, is_admin=call.token.is_admin, pictures=service.policy.pictures
            )
            _record_attempt(transaction, entry, attempt)
            _record_decision(transaction, entry, attempt, decision, service.policy.max_visits)

    # Only what is stored is acted on.
    eeg = attempt.eeg
    if decision.outcome == "accept" and attempt.device:
        service.grants.supersede(attempt.device.name, _grant(attempt) if decision.grants_presence else None)
        attempt.device.forgive(attempt.id)
    if decision.stays_open:
        service.rejections.keep(attempt.left_open(evidence))
    return VerifyResponse(
        decision=decision.outcome,
        factors=list(decision.factors),
        reason=decision.reason_told,
        attempt_id=attempt.id,
        seconds_used=eeg.seconds or 0.0,
        source=attempt.source,
        **({"score": eeg.score, "threshold": eeg.threshold} if decision.tells_score else {}),
    )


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


def _record_attempt(transaction: Transaction, entry: Entry, attempt: Attempt) -> None:
    """What an attempt leaves behind however it ends, even in an error."""
    eeg = attempt.eeg
    entry.score, entry.threshold, entry.seconds_used = eeg.score, eeg.threshold, eeg.seconds
    counts = visits.counts(transaction, attempt.user.uid if attempt.user else "")
    entry.visits = counts.get(eeg.visit.headset, 0) if eeg.visit else max(counts.values(), default=0)
    if attempt.user and not users.exists(transaction, attempt.user):
        lockouts.clear(transaction, attempt.user_id)  # nothing of a deleted user's may come back
        return
    if eeg.visit and attempt.id == entry.id:  # a rejection that is being finished was remembered already
        signals.remember(transaction, attempt.user_id, eeg.visit.headset, eeg.visit.fingerprint)
    if attempt.failures is not None:
        lockouts.restart_delay(transaction, attempt.user_id)


def _record_decision(
    transaction: Transaction, entry: Entry, attempt: Attempt, decision: Decision, max_visits: int
) -> None:
    entry.outcome, entry.reason = decision.outcome, decision.reason
    entry.factors = " ".join(decision.factors) or None
    if decision.outcome == "accept":
        lockouts.clear(transaction, attempt.user_id)
    if decision.learns and attempt.user and attempt.eeg.visit:
        visit = replace(attempt.eeg.visit, origin="pictures" if "pictures" in decision.factors else "pin")
        visits.add(transaction, attempt.user, visit, max_visits)


def _grant(attempt: Attempt) -> Grant | None:
    user, subscription, visit = attempt.user, attempt.eeg.subscription, attempt.eeg.visit
    return Grant(attempt.id, user, subscription, visit.windows) if user and subscription and visit else None
