"""Gathers each factor's evidence. A failure is charged before any is weighed; only an accept clears it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from authd.decision import Eeg, decide, hides_which_failed
from authd.service.attempts.claims import Claim, prepare_claim, threshold_for
from authd.service.attempts.steps import Call, Capture, capturing, matches, visit_of
from authd.service.core import Service
from authd.service.evidence.attempt import Attempt, EegCheck, PinCheck
from authd.service.evidence.pins import pin_matches
from authd.store import lockouts
from models.windows import Windows


def charge(service: Service, attempt: Attempt) -> Attempt:
    """Refuses if the name or the device has been locked meanwhile."""
    with service.store.write() as transaction:
        failures = lockouts.charge(transaction, attempt.user_id, continuing=attempt.failures)
        if attempt.device:
            attempt.device.charge(attempt.id, attempt.user_id)
    return replace(attempt, failures=failures)


def check_pin(service: Service, attempt: Attempt, pin: str) -> Attempt:
    """Refuses if the name has had too many wrong PINs."""
    with service.store.write() as transaction:
        lockouts.charge_pin(transaction, attempt.user_id)
        user = attempt.user_now(transaction)
    pin_hash = user.pin_hash if user else None
    check = PinCheck(pin_hash if pin_matches(pin_hash, pin) else None)
    return replace(attempt, pin=check, pins_tried=attempt.pins_tried + 1)


def gather_eeg(service: Service, call: Call, attempt: Attempt, pin: str | None) -> Iterator[Attempt]:
    """Listen and score, charging once there is usable signal. To hide which factor failed, check the PIN too.

    Yields the attempt as it grows, so that a fault loses none of it.
    """
    policy, looks = service.policy, service.calibrator.schedule.looks
    is_hiding = hides_which_failed(policy.pin)
    with capturing(service, call, attempt.device, "verify") as capture:
        headset, user = capture.profile.headset, attempt.user
        claim = prepare_claim(
            service, call, attempt, headset, lambda: threshold_for(service, call, headset, user)
        )
        eeg = EegCheck(threshold=claim.threshold, guard=claim.guard, subscription=capture.subscription)
        yield (attempt := replace(attempt, eeg=eeg))
        # When hiding, even the progress that is shown must not follow the score.
        capture.prompt(claim.task, policy.max_verify_seconds if is_hiding else 0)
        heard = capture.probe(looks[0])
        service.method.require_familiar(heard)
        yield (attempt := charge(service, attempt))
        for latest in _look_until_sure(service, capture, claim, heard, eeg):
            yield (attempt := replace(attempt, eeg=latest))
        if is_hiding and pin is not None:
            yield (attempt := check_pin(service, attempt, pin))
        if is_hiding and not would_pass(service, attempt):
            # An early stop would tell how the EEG fared.
            whole = capture.longer_probe(looks[-1])
            seconds = round(whole.usable_seconds, 2) if whole else policy.verify_seconds
            yield replace(attempt, eeg=replace(attempt.eeg, seconds=seconds))


def _look_until_sure(
    service: Service, capture: Capture, claim: Claim, heard: Windows, eeg: EegCheck
) -> Iterator[EegCheck]:
    """Yields the check as it grows, so that a fault loses none of it. Only the last can be a match."""
    looks = service.calibrator.schedule.looks
    unmatched = Eeg.NO_TEMPLATE if claim.is_decoy else Eeg.NO_MATCH
    for look in range(len(looks)):
        visit = visit_of(service, capture, heard, claim.task, origin="pin")
        yield (eeg := replace(eeg, result=unmatched, visit=visit, seconds=visit.seconds))
        if claim.template is None:
            return
        score = service.method.score(claim.template, visit.windows)
        if not math.isfinite(score):
            return
        matched = matches(service, claim.template, visit, score, claim.threshold, look)
        if not claim.is_decoy:
            yield (eeg := replace(eeg, result=Eeg.MATCH if matched else unmatched, score=score))
        if matched is not None or (longer := capture.longer_probe(looks[look + 1])) is None:
            return
        heard = longer


def would_pass(service: Service, attempt: Attempt) -> bool:
    with service.store.read() as transaction:
        evidence = attempt.evidence(transaction)
    decision = decide(service.policy.pin, evidence, is_admin=False, pictures=service.policy.pictures)
    return decision.outcome == "accept"
