"""Find the enrolled person whom a wearer most resembles. This suggests a name; it authenticates nobody."""

from collections import Counter
from contextlib import suppress

import numpy as np

from authd.capture.tasks import DEFAULT_TASK
from authd.errors import DamagedRecordError
from authd.service.attempts.claims import threshold_for
from authd.service.attempts.results import Identification
from authd.service.attempts.steps import Call, capturing, checks_replay, matches, source_of, visit_of
from authd.service.core import Service
from authd.service.evidence.replay_guard import ReplayGuard
from authd.store import signals, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction

_ASKED_FOR_TASK = 5


def identify(service: Service, call: Call) -> Identification:
    entry = Entry("identify", call.token.actor)
    with service.audit.covering(entry):
        device, entry.source = source_of(service, call)
        entry.device = device.name if device else None
        service.maintenance.catch_up(call.is_cancelled)
        with capturing(service, call, device, "identify") as capture:
            service.gallery.require_enough_people(capture.profile.headset)
            templates = service.gallery.templates(capture.profile.headset)
            task = _usual_task(service, capture.profile.headset)
            capture.prompt(task)
            heard = capture.probe(service.policy.verify_seconds)
        service.method.require_familiar(heard)
        visit = visit_of(service, capture, heard, task, origin="pin")  # scored, but never learned
        entry.seconds_used = visit.seconds
        name = None
        if names := list(templates):
            scores = service.method.score_all(list(templates.values()), visit.windows)
            scores = np.nan_to_num(scores, nan=-np.inf)
            best, entry.score = names[scores.argmax()], float(scores.max())
            with service.store.read() as transaction:
                user = users.find(transaction, best)
            entry.threshold = threshold_for(service, call, visit.headset, user)
            name = best if matches(service, templates[best], visit, entry.score, entry.threshold) else None
        with service.audit.commit(entry) as transaction:
            entry.reason = _confirm(transaction, name, visit, checks_replay(service, device))
            entry.outcome, entry.user_id = ("accept", name) if entry.reason == "match" else ("reject", None)
            signals.remember(transaction, entry.user_id or "", visit.headset, visit.fingerprint)
    return Identification(
        entry.user_id, entry.reason, entry.id, visit.seconds, entry.source, entry.score, entry.threshold
    )


def _usual_task(service: Service, headset: str) -> str:
    """Nobody has claimed an id, so ask for what most people here enrolled with."""
    tasks = Counter[str]()
    with service.store.read() as transaction:
        for name in visits.owners_from(transaction, headset, "", _ASKED_FOR_TASK):
            with suppress(DamagedRecordError):
                tasks[visits.task_of(visits.of_name(transaction, name, headset)) or DEFAULT_TASK] += 1
    return max(tasks, key=tasks.__getitem__, default=DEFAULT_TASK)


def _confirm(transaction: Transaction, name: str | None, visit: visits.Visit, check_replay: bool) -> str:
    """The gallery is a copy: the store has the last word on whether the user is still there, and whole."""
    if name is None or not (own := visits.of_name(transaction, name, visit.headset)):
        return "no_match"
    if users.get(transaction, name).suspended:
        return "suspended"
    guard = ReplayGuard(transaction, name, visit.headset, own) if check_replay else None
    return "replay" if guard and guard.has_seen(transaction, visit.fingerprint) else "match"
