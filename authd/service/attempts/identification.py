"""Find the enrolled person whom a wearer most resembles. This suggests a name; it authenticates nobody."""

from dataclasses import dataclass

import numpy as np

from authd.capture.tasks import DEFAULT_TASK
from authd.service.attempts.claims import threshold_for
from authd.service.attempts.steps import Call, capturing, checks_replay, matches, source_of, visit_of
from authd.service.core import Service
from authd.service.evidence.replay_guard import ReplayGuard
from authd.store import signals, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction


@dataclass(frozen=True)
class Identification:
    user_id: str | None
    reason: str
    attempt_id: str
    seconds_used: float
    source: str | None
    score: float | None
    threshold: float | None


def identify(service: Service, call: Call) -> Identification:
    entry = Entry("identify", call.token.actor)
    with service.audit.covering(entry):
        device, entry.source = source_of(service, call)
        entry.device = device.name if device else None
        service.maintenance.catch_up(call.is_cancelled)
        with capturing(service, call, device, "identify") as capture:
            lineup = service.gallery.lineup(capture.profile.headset)
            capture.prompt(DEFAULT_TASK)
            heard = capture.probe(service.policy.verify_seconds)
        service.method.require_familiar(heard)
        visit = visit_of(service, capture, heard, DEFAULT_TASK, "pin")  # scored, but never learned
        entry.seconds_used, name = visit.seconds, ""
        if lineup.names:
            scores = np.nan_to_num(service.method.score_all(lineup.templates, visit.windows), nan=-np.inf)
            best = int(scores.argmax())
            entry.score = float(scores[best])
            with service.store.read() as transaction:
                user = users.find(transaction, lineup.names[best])
            entry.threshold = threshold_for(service, call, visit.headset, user)
            if matches(service, lineup.templates[best], visit, entry.score, entry.threshold):
                name = lineup.names[best]
        with service.audit.commit(entry) as transaction:
            entry.reason = _confirm(transaction, name, visit, checks_replay(service, device))
            entry.outcome, entry.user_id = ("accept", name) if entry.reason == "match" else ("reject", None)
            signals.remember(transaction, entry.user_id or "", visit.headset, visit.fingerprint)
    return Identification(
        entry.user_id, entry.reason, entry.id, visit.seconds, entry.source, entry.score, entry.threshold
    )


def _confirm(transaction: Transaction, name: str, visit: visits.Visit, check_replay: bool) -> str:
    """The gallery is a copy: the store has the last word on whether the user is still there, and whole."""
    user = users.find(transaction, name) if name else None
    own = visits.load(transaction, user, visit.headset) if user else []
    if not own:
        return "no_match"
    guard = ReplayGuard(transaction, name, visit.headset, own) if check_replay else None
    return "replay" if guard and guard.has_seen(transaction, visit.fingerprint) else "match"
