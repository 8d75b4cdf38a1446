"""One verification, from request to answer. The rules that it applies are in `authd/decision.py`."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from authd.decision import Decision, Factor, decide, is_enough, uses
from authd.errors import DeviceUnavailableError, InvalidRequestError
from authd.service.calls import Call, Source, source_of
from authd.service.core import Service
from authd.service.verification import tries
from authd.service.verification.aftermath import (
    presence_granted,
    record_attempt,
    record_decision,
    settle_device,
    to_announcement,
)
from authd.service.verification.attempt import Attempt
from authd.service.verification.by_challenge import run_challenge
from authd.service.verification.by_eeg import check_eeg
from authd.service.verification.by_pin import check_pin
from authd.service.verification.kiosk_page import KioskPage
from authd.store import changes, decisions, lockouts, tokens, users
from authd.store.audit import Entry
from authd.store.core import Transaction
from models.errors import ModelError

_COULD_NOT_MEASURE = (DeviceUnavailableError, ModelError)


class VerifyResponse(BaseModel):
    decision: Literal["accept", "reject"]
    factors: list[Factor]
    reason: str
    attempt_id: str
    seconds_used: float
    source: Source
    display_name: str | None = Field(default=None, description="Only after an accept, if the user has one.")
    score: float | None = Field(default=None, description="For admin tokens only.")
    threshold: float | None = Field(default=None, description="For admin tokens only.")


def verify(
    service: Service,
    call: Call,
    *,
    user_id: str,
    pin: str | None = None,
    attempt_id: str | None = None,
    pin_only: bool = False,
    challenge: bool = False,
    picture_seconds: float | None = None,
) -> VerifyResponse:
    """Gather the evidence for a claimed user, decide, store the outcome, and then act on it.

    With `attempt_id`, the PIN finishes that recent rejection, and nothing new is captured. With `pin_only`,
    the PIN is the only evidence. With `challenge`, the wearer answers cues in place of just sitting still,
    and `picture_seconds` then goes before the user's pace and the site's.

    A lock or a fault raises an error, which is audited too, and nobody gets in. The one exception is EEG that
    could not be measured: a PIN that is enough by itself is then judged alone.
    """
    policy = service.policy
    if not uses(policy.pin, factor="pin"):
        pin = None
    entry = Entry("verify", call.token.actor, user_id)
    attempt = Attempt(entry.id, user_id, call.token.id)
    page = KioskPage(service, call)

    def record_what_was_gathered(transaction: Transaction) -> None:
        tries.count_unfinished(transaction, attempt)
        record_attempt(transaction, entry, attempt)

    with (
        page.showing_errors(),
        service.maintenance.giving_way(),
        service.audit.auditing(entry, on_error=record_what_was_gathered),
        tries.taking_back_if_unstored(service.store, attempt),
    ):
        # 1. Gather the headset's evidence, from a new capture or from the rejection that a PIN now finishes.
        if attempt_id is None:
            _begin(service, attempt, pin, pin_only=pin_only)
            is_challenge = not pin_only and _is_challenge(service, call, is_asked=challenge)
            try:
                _find_device(service, call, entry, attempt)
                if not pin_only:
                    with page.showing_capture(is_challenge):
                        if is_challenge:
                            run_challenge(service, call, attempt, pin, picture_seconds)
                        else:
                            check_eeg(service, call, attempt, pin)
            except _COULD_NOT_MEASURE as fault:
                if not _may_pass_alone(service, pin):
                    raise
                entry.detail = f"EEG could not be judged: {fault}"
        elif pin is None:
            raise InvalidRequestError("attempt_id needs a pin, and policy.pin must not be off.")
        else:
            entry.detail = f"finishes {attempt_id}"
            attempt = _reopen(service, call, attempt_id, user_id)
            page.device = attempt.device
            _note_source(entry, attempt)

        # 2. Check the PIN, unless that was done while listening.
        if pin is not None and attempt.pin is None:
            check_pin(service, attempt, pin)

        # 3. Count, decide and record in one transaction, so that an accept exists only once it is audited.
        with service.audit.commit(entry) as transaction:
            tokens.require_live(transaction, call.token)
            tries.count(transaction, attempt)
            evidence = attempt.evidence(transaction)
            decision = decide(policy.pin, evidence, pictures=policy.pictures, is_admin=call.token.is_admin)
            record_attempt(transaction, entry, attempt)
            record_decision(transaction, entry, attempt, decision, policy.max_visits)
            announcement = to_announcement(entry, attempt, decision)
            feed_position = decisions.record(transaction, announcement)
            tries_left = lockouts.get(transaction, user_id).tries_left
            grant = presence_granted(service, transaction, attempt, decision)

    # 4. Act on the decision, now that it is stored.
    settle_device(service, attempt, decision, grant)
    if decision.stays_open:
        service.rejections.keep(attempt.left_open(evidence))
    service.webhooks.send(feed_position, announcement)

    # 5. Answer. Anyone can read the kiosk page, so it never gets an administrator's reason.
    response = _response(attempt, decision)
    for_the_page = decide(policy.pin, evidence, pictures=policy.pictures, is_admin=False)
    page.show_decision(for_the_page, tries_left, response.display_name)
    return response


def _begin(service: Service, attempt: Attempt, pin: str | None, *, pin_only: bool) -> None:
    """Refuse what can be refused before anyone sits through a capture, and look up the claimed user."""
    if pin_only and not _may_pass_alone(service, pin):
        raise InvalidRequestError('pin_only needs a pin, and policy.pin = "fallback".')
    tries.refuse_if_locked(service.store, attempt, has_pin=pin is not None)
    with service.store.read() as transaction:
        attempt.user = users.find(transaction, attempt.user_id)
        if attempt.user:
            attempt.matching_changes = changes.count(transaction, attempt.user, changes.OF_MATCHING)


def _may_pass_alone(service: Service, pin: str | None) -> bool:
    """Say whether a PIN was given, and the policy lets a right one in by itself."""
    return pin is not None and is_enough(service.policy.pin, factor="pin")


def _find_device(service: Service, call: Call, entry: Entry, attempt: Attempt) -> None:
    """Note where the attempt is made, and refuse it if too many have failed there."""
    attempt.device, attempt.source = source_of(service, call)
    _note_source(entry, attempt)
    if attempt.device:
        attempt.device.failures.refuse_if_locked()


def _reopen(service: Service, call: Call, attempt_id: str, user_id: str) -> Attempt:
    """Reopen a rejected attempt of this caller's, so that a PIN can finish it."""
    with service.rejections.taking(attempt_id, user_id, call.token) as attempt:
        tries.refuse_if_locked(service.store, attempt, has_pin=True)
        return attempt


def _is_challenge(service: Service, call: Call, *, is_asked: bool) -> bool:
    """Say whether the caller or the policy wants a challenge, and refuse one that cannot be run."""
    pictures = service.policy.pictures
    if is_asked and pictures == "off":
        raise InvalidRequestError('There is no challenge while policy.pictures is "off".')
    is_challenge = is_asked or pictures == "required"
    if is_challenge and call.recordings:
        cause = "was asked for" if is_asked else 'is needed, as policy.pictures is "required"'
        raise InvalidRequestError(f"A challenge {cause}, and a recording cannot answer one; use a headset.")
    return is_challenge


def _note_source(entry: Entry, attempt: Attempt) -> None:
    entry.device = attempt.device.name if attempt.device else None
    entry.source = attempt.source


def _response(attempt: Attempt, decision: Decision) -> VerifyResponse:
    """Build the caller's answer. A field that they may not see is left unset, and so is not sent at all."""
    optional: dict[str, Any] = {}
    if decision.tells_score:
        optional["score"] = attempt.eeg.score
        optional["threshold"] = attempt.eeg.threshold
    if decision.outcome == "accept" and attempt.user and attempt.user.display_name:
        optional["display_name"] = attempt.user.display_name
    return VerifyResponse(
        decision=decision.outcome,
        factors=list(decision.factors),
        reason=decision.reason_told,
        attempt_id=attempt.id,
        seconds_used=attempt.eeg.seconds or 0.0,
        source=attempt.source,
        **optional,
    )
