"""What a verification leaves behind: in the store, in the feed and at its device."""

from dataclasses import replace
from datetime import UTC, datetime

from authd.decision import Decision
from authd.service.core import Service
from authd.service.devices.presence import Grant
from authd.service.verification import tries
from authd.service.verification.attempt import Attempt
from authd.store import changes, lockouts, signals, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.decisions import Decided
from authd.store.users import SECRETS


def record_attempt(transaction: Transaction, entry: Entry, attempt: Attempt) -> None:
    """Fill in the audit entry, and store what an attempt leaves however it ends, even in an error.

    That is its signal's fingerprint, so that it cannot be replayed, and the start of any lockout's wait.
    """
    eeg = attempt.eeg
    visit = eeg.heard.visit if eeg.heard else None
    entry.score = eeg.score
    entry.threshold = eeg.threshold
    entry.seconds_used = eeg.seconds
    visits_by_headset = visits.counts(transaction, attempt.user.uid if attempt.user else "")
    if visit:
        entry.visits = visits_by_headset.get(visit.headset, 0)
    else:
        entry.visits = max(visits_by_headset.values(), default=0)

    if attempt.user and not users.exists(transaction, attempt.user):
        # They were deleted during the attempt, and nothing of theirs may come back.
        lockouts.clear(transaction, attempt.user_id)
        return
    if visit and not attempt.is_reopened:  # or else it was remembered when it was rejected
        signals.remember(transaction, attempt.user_id, visit.headset, visit.fingerprint)
    if attempt.is_charged:
        lockouts.restart_delay(transaction, attempt.user_id)


def record_decision(
    transaction: Transaction, entry: Entry, attempt: Attempt, decision: Decision, max_visits: int
) -> None:
    """Put the decision in the audit entry. After an accept, clear the name's failures and learn the visit."""
    entry.outcome = decision.outcome
    entry.reason = decision.reason
    entry.factors = " ".join(decision.factors) or None
    if decision.outcome != "accept":
        tries.charge_device(attempt)
        return
    if attempt.pin and "pin" not in decision.factors:
        entry.detail = "wrong_pin"

    right_secrets = tuple(secret for secret in SECRETS if secret in decision.factors)
    lockouts.clear_failures(transaction, attempt.user_id)
    for secret in right_secrets:
        lockouts.clear_wrong(transaction, attempt.user_id, secret)
    if decision.learns and attempt.user and attempt.eeg.heard:
        origin: visits.Origin = "pictures" if "pictures" in right_secrets else "pin"
        learned = replace(attempt.eeg.heard.visit, origin=origin, vouched_by=right_secrets)
        visits.add(transaction, attempt.user, learned, max_visits)


def to_announcement(entry: Entry, attempt: Attempt, decision: Decision) -> Decided:
    """Return the decision as the feed and the webhooks tell it."""
    return Decided(
        attempt_id=attempt.id,
        user_id=attempt.user_id,
        decision=decision.outcome,
        factors=decision.factors,
        device=entry.device,
        source=entry.source,
        kiosk=entry.kiosk,
        time=datetime.now(UTC).isoformat().replace("+00:00", "Z"),
    )


def presence_granted(
    service: Service, transaction: Transaction, attempt: Attempt, decision: Decision
) -> Grant | None:
    """Return the presence that a decision grants, if any. Call it in the write that records the decision."""
    heard = attempt.eeg.heard
    if not (decision.grants_presence and attempt.user and heard and heard.subscription):
        return None
    access_changes = changes.count(transaction, attempt.user, changes.OF_SIGNING_IN)
    return Grant(
        attempt.id,
        attempt.user,
        access_changes,
        heard.subscription,
        heard.visit.windows,
        service.presence_method,
    )


def settle_device(service: Service, attempt: Attempt, decision: Decision, grant: Grant | None) -> None:
    """After an accept at a device, hand its presence to this wearer, and forgive their failures there."""
    if decision.outcome != "accept" or attempt.device is None:
        return
    service.grants.supersede(attempt.device.name, grant)
    attempt.device.failures.forgive(attempt.user_id)
