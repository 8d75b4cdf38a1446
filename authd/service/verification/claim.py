"""Loads what a wearer's EEG is compared with, for the name that they claim."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from authd.capture.tasks import DEFAULT_TASK
from authd.errors import DamagedRecordError
from authd.service.calls import Call
from authd.service.capturing import checks_replay
from authd.service.core import Service
from authd.service.people import comparable
from authd.service.replay_guard import ReplayGuard
from authd.service.verification.attempt import Attempt
from authd.store import visits
from authd.store.core import Transaction
from authd.store.visits import Visit
from models.errors import MissingTemplateError


@dataclass(frozen=True)
class Claim:
    """The template for a claimed name, the task to prompt, and the guard against replays.

    A name without a template gets a decoy, which is another user's. Its score counts for nothing, but the
    attempt then looks like a wrong wearer's, and takes as long.
    """

    template: Any | None  # None if no decoy is to be had either
    is_decoy: bool
    task: str
    guard: ReplayGuard | None  # None where the site has turned the check off


def await_templates(service: Service, call: Call, headset: str) -> None:
    """Wait for the background thread to train the templates, if the method learns from other people.

    Raises `TooFewPeopleError` if it has too few to learn from.
    """
    if service.method.others_needed:
        service.maintenance.catch_up(call.is_cancelled)
        service.gallery.require_enough_people(headset)


def load_claim(service: Service, call: Call, attempt: Attempt, headset: str) -> Claim:
    """Return the claim of an attempt on this kind of headset. Call `await_templates` first.

    An administrator may know who is enrolled, so for a user with no template they get `MissingTemplateError`.
    """
    method, user_id = service.method, attempt.user_id
    with service.store.read() as transaction:
        own = visits.load(transaction, attempt.user, headset) if attempt.user else []
        is_decoy = not comparable(method, own)
        if is_decoy and attempt.user and call.token.is_admin:
            raise MissingTemplateError(
                f"{user_id!r} has no {method.name} template for a {headset}; enrol them with mode add."
            )
        owner, compared = _draw_decoy(transaction, user_id, headset) if is_decoy else (user_id, own)
        guard = None
        if checks_replay(service, attempt.device):
            guard = ReplayGuard(transaction, user_id, headset, own)

    template = _template(service, headset, owner, compared)
    return Claim(
        template=template,
        is_decoy=is_decoy or template is None,
        task=visits.task_to_prompt(compared) or DEFAULT_TASK,
        guard=guard,
    )


def _template(service: Service, headset: str, owner: str, stored: list[Visit]) -> Any | None:
    """Build a user's template now or, if that needs other people and so is slow, take it from the gallery."""
    if service.method.others_needed:
        return service.gallery.template(headset, owner)
    usable = comparable(service.method, stored)
    return service.method.enrol(usable) if usable else None


def _draw_decoy(transaction: Transaction, user_id: str, headset: str) -> tuple[str, list[Visit]]:
    """Return the name and visits of the user who stands in for a name that has no template.

    The same name always draws the same decoy, just as a real user's template would stay the same.
    """
    start = hashlib.sha256(transaction.key.id.encode() + user_id.encode()).hexdigest()
    with suppress(DamagedRecordError):
        owners = visits.sample_user_ids(transaction, headset, start, 1)
        if owners:
            return owners[0], visits.of_name(transaction, owners[0], headset)
    return user_id, []
