"""What a claimed identity is compared with."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from authd.capture.tasks import DEFAULT_TASK
from authd.errors import DamagedRecordError
from authd.service.attempts.steps import Call, checks_replay
from authd.service.calibrator import comparable
from authd.service.core import Service
from authd.service.evidence.attempt import Attempt
from authd.service.evidence.replay_guard import ReplayGuard
from authd.store import visits
from authd.store.core import Transaction
from authd.store.users import User
from models.errors import MissingTemplateError, TooFewPeopleError


@dataclass(frozen=True)
class Claim:
    template: Any | None  # None only while nobody at all has one
    is_decoy: bool
    threshold: float | None  # None under a published rule
    task: str
    guard: ReplayGuard | None


def prepare_claim(
    service: Service, call: Call, attempt: Attempt, headset: str, find_threshold: Callable[[], float | None]
) -> Claim:
    """A name without a template is scored against a decoy, so that it takes the time a wrong one would."""
    method, user_id, user = service.method, attempt.user_id, attempt.user
    if method.others_needed:
        service.maintenance.catch_up(call.is_cancelled)
        service.gallery.require_enough_people(headset)
    threshold = find_threshold()
    with service.store.read() as transaction:
        own = visits.load(transaction, user, headset) if user else []
        is_decoy = not comparable(method, own)
        if is_decoy and user and call.token.is_admin:
            raise MissingTemplateError(
                f"{user_id!r} has no {method.name} template for a {headset}; enrol them with mode add."
            )
        subject, stored = _decoy(transaction, user_id, headset) if is_decoy else (user_id, own)
        guard = (
            ReplayGuard(transaction, user_id, headset, own)
            if checks_replay(service, attempt.device)
            else None
        )
    if method.others_needed:
        template = service.gallery.template(headset, subject)
    else:
        template = method.enrol(found) if (found := comparable(method, stored)) else None
    task = visits.task_of(stored) or DEFAULT_TASK
    return Claim(template, is_decoy or template is None, threshold, task, guard)


def threshold_for(
    service: Service, call: Call, headset: str, user: User | None, target_far: float | None = None
) -> float | None:
    """The one in force, unless `target_far` is given."""
    if service.policy.rule == "published":
        return None

    def find() -> float:
        with service.store.read() as transaction:
            if target_far is None:
                return service.calibrator.in_force(transaction, headset, user).value
            return service.calibrator.for_target(transaction, headset, target_far).value

    with suppress(TooFewPeopleError):
        return find()
    # A method without a prior has no threshold until the latest enrolments have been weighed.
    service.maintenance.catch_up(call.is_cancelled)
    return find()


def _decoy(transaction: Transaction, user_id: str, headset: str) -> tuple[str, list[visits.Visit]]:
    """The same name draws the same decoy, as a real user's template would stay the same."""
    start = hashlib.sha256(transaction.key.id.encode() + user_id.encode()).hexdigest()
    with suppress(DamagedRecordError):
        for name in visits.owners_from(transaction, headset, start, 1):
            return name, visits.of_name(transaction, name, headset)
    return user_id, []
