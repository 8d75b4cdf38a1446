"""Finds the enrolled person whom a wearer most resembles. This suggests a name; it authenticates nobody."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from authd.capture.tasks import DEFAULT_TASK
from authd.errors import DamagedRecordError
from authd.service.calls import Call, source_of
from authd.service.capturing import PROBE_ORIGIN, as_visit, capturing, checks_replay
from authd.service.core import Service
from authd.service.match_rules import rule_in_force
from authd.service.replay_guard import ReplayGuard
from authd.store import signals, tokens, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.visits import Visit

_USERS_POLLED_FOR_TASK = 5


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
    """Listen to the wearer, and name the user with the best score if that score is a match."""
    entry = Entry("identify", call.token.actor)
    with service.audit.auditing(entry):
        device, entry.source = source_of(service, call)
        entry.device = device.name if device else None
        service.maintenance.catch_up(call.is_cancelled)

        with capturing(service, call, device, "identify") as capture:
            headset = capture.profile.headset
            service.gallery.require_enough_people(headset)
            templates = service.gallery.templates(headset)
            task = _usual_task(service, headset)
            capture.prompt(task)
            heard = capture.probe(service.policy.verify_seconds)
        service.method.require_familiar(heard)
        probe = as_visit(service, capture, heard, task, PROBE_ORIGIN)
        entry.seconds_used = probe.seconds

        name = _best_match(service, call, entry, templates, probe)
        with service.audit.commit(entry) as transaction:
            tokens.require_live(transaction, call.token)
            entry.reason = _confirm(transaction, name, probe, checks_replay(service, device))
            if entry.reason == "match":
                entry.outcome, entry.user_id = "accept", name
            else:
                entry.outcome = "reject"
            signals.remember(transaction, entry.user_id or "", probe.headset, probe.fingerprint)

    return Identification(
        user_id=entry.user_id,
        reason=entry.reason,
        attempt_id=entry.id,
        seconds_used=probe.seconds,
        source=entry.source,
        score=entry.score,
        threshold=entry.threshold,
    )


def _usual_task(service: Service, headset: str) -> str:
    """Return the mental task that most of a few users enrolled with, since nobody has claimed an id."""
    tasks = Counter[str]()
    with service.store.read() as transaction:
        for name in visits.sample_user_ids(transaction, headset, "", _USERS_POLLED_FOR_TASK):
            with suppress(DamagedRecordError):
                task = visits.task_to_prompt(visits.of_name(transaction, name, headset))
                tasks[task or DEFAULT_TASK] += 1
    return tasks.most_common(1)[0][0] if tasks else DEFAULT_TASK


def _best_match(
    service: Service, call: Call, entry: Entry, templates: dict[str, Any], probe: Visit
) -> str | None:
    """Return the name with the best score if it matches, and put its score and threshold in `entry`."""
    if not templates:
        return None
    scores = service.method.score_all(list(templates.values()), probe.windows)
    scores = np.nan_to_num(scores, nan=-np.inf)
    best = list(templates)[scores.argmax()]
    entry.score = float(scores.max())
    with service.store.read() as transaction:
        user = users.find(transaction, best)
    rule = rule_in_force(service, call, probe.headset, user)
    entry.threshold = rule.reported_threshold
    return best if rule.matches(templates[best], probe.windows, entry.score) else None


def _confirm(transaction: Transaction, name: str | None, probe: Visit, check_replay: bool) -> str:
    """Return the reason for the answer, which is "match" only if the name may be given.

    The templates in memory are a copy, so the store has the last word on whether the user is still there.
    """
    if name is None:
        return "no_match"
    own = visits.of_name(transaction, name, probe.headset)
    if not own:
        return "no_match"
    if users.get(transaction, name).suspended:
        return "suspended"
    if check_replay:
        guard = ReplayGuard(transaction, name, probe.headset, own)
        if guard.has_seen(transaction, probe.fingerprint):
            return "replay"
    return "match"
