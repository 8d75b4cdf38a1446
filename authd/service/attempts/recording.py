"""What a verification leaves in the store."""

from dataclasses import replace
from datetime import UTC, datetime

from authd.decision import Decision
from authd.service.evidence.attempt import Attempt
from authd.store import lockouts, signals, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.decisions import Decided


def record_attempt(transaction: Transaction, entry: Entry, attempt: Attempt) -> None:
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


def record_decision(
    transaction: Transaction, entry: Entry, attempt: Attempt, decision: Decision, max_visits: int
) -> None:
    entry.outcome, entry.reason = decision.outcome, decision.reason
    entry.factors = " ".join(decision.factors) or None
    if "pin" in decision.factors:
        lockouts.clear(transaction, attempt.user_id)
    elif decision.outcome == "accept":
        lockouts.clear_all_but_pins(transaction, attempt.user_id)
        if attempt.pin:
            entry.detail = "wrong_pin"
    if decision.learns and attempt.user and attempt.eeg.visit:
        visit = replace(attempt.eeg.visit, origin="pictures" if "pictures" in decision.factors else "pin")
        visits.add(transaction, attempt.user, visit, max_visits)


def announcement_of(entry: Entry, attempt: Attempt, decision: Decision) -> Decided:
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
