"""Find the enrolled person whom a wearer most resembles. This suggests a name; it authenticates nobody."""

from dataclasses import dataclass

import numpy as np

from authd.service.claims import threshold_for
from authd.service.core import Call, Service
from authd.service.replay_guard import ReplayGuard
from authd.store import signals, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.tasks import DEFAULT_TASK
from models.fingerprint import fingerprint
from models.windows import Array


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
    entry = Entry("identify", call.token.actor, outcome="reject", reason="no_match")
    with service.trail.covering(entry):
        station = service.station_for(call, entry)
        service.upkeep.catch_up(call.is_cancelled)
        with service.capture(call, station, "identify") as capture:
            headset = capture.profile.headset
            lineup = service.gallery.lineup(headset)
            if station:
                station.prompt(DEFAULT_TASK)
            heard = capture.probe(service.policy.verify_seconds)
        service.method.require_familiar(heard)
        probe, seen = service.method.prepare(heard), fingerprint(heard)
        entry.seconds_used = round(heard.usable_seconds, 2)
        name = ""
        if lineup.names:
            scores = np.nan_to_num(service.method.score_all(lineup.templates, probe), nan=-np.inf)
            best = int(scores.argmax())
            name, entry.score = lineup.names[best], float(scores[best])
            with service.store.read() as transaction:
                user = users.find(transaction, name)
            entry.threshold = threshold_for(service, call, headset, user)
            if entry.threshold is None:
                matched = bool(service.method.published_decision(lineup.templates[best], probe))
            else:
                matched = service.calibrator.schedule.conclude(0, entry.score, entry.threshold)
            entry.reason = "match" if matched else "no_match"
        with service.trail.commit(entry) as transaction:
            check_replay = station.replay_check if station else service.policy.replay_check
            if entry.reason == "match":
                _confirm(transaction, entry, name, headset, seen if check_replay else None)
            signals.remember(transaction, entry.user_id or "", headset, seen)
    reason = entry.reason or ""
    return Identification(
        entry.user_id, reason, entry.id, entry.seconds_used, entry.source, entry.score, entry.threshold
    )


def _confirm(transaction: Transaction, entry: Entry, name: str, headset: str, seen: Array | None) -> None:
    """The gallery is a copy: the store has the last word on whether the user is still there, and whole."""
    user = users.find(transaction, name)
    enrolled = [visit.fingerprint for visit in visits.load(transaction, user, headset)] if user else []
    if not enrolled:
        entry.reason = "no_match"
    elif seen is not None and ReplayGuard(transaction, name, headset, enrolled).has_seen(transaction, seen):
        entry.reason = "replay"
    else:
        entry.outcome, entry.user_id = "accept", name
