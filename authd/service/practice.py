"""A picture challenge against pictures that the caller names.

It is nobody's attempt, so it lets nobody in and locks nobody out.
"""

import secrets
from collections.abc import Collection
from dataclasses import dataclass

from authd.challenges.pictures import PictureChallenge
from authd.errors import InvalidRequestError
from authd.pictures import Deal
from authd.service.calls import Call, device_for
from authd.service.capturing import capturing_answers
from authd.service.core import Service
from authd.store.audit import Entry

# How many of the wearer's pictures a short practice shows, and how many others.
_SHORT_OWN, _SHORT_OTHERS = 3, 4


@dataclass(frozen=True)
class Practice:
    passed: bool
    missed: list[str]
    extra: list[str]
    repeats: int


def practise(
    service: Service,
    call: Call,
    pictures: Collection[str],
    *,
    is_short: bool,
    picture_seconds: float | None = None,
) -> Practice:
    """Run a challenge, and report how the answers that were read differ from `pictures`."""
    deal = service.policy.deal
    own = set(pictures)
    if not (len(pictures) == len(own) == deal.secret_size and own <= set(deal.deck)):
        raise InvalidRequestError(f"pictures must be {deal.secret_size} of {', '.join(deal.deck)}.")
    if is_short:
        deal, own = _shortened(deal, own)

    device = device_for(service, call)
    entry = Entry("pictures.practise", call.token.actor, device=device.name, source=device.source)
    with service.audit.auditing(entry):
        with capturing_answers(service, call, device, "practise") as capture:
            pace = picture_seconds or service.policy.picture_seconds
            challenge = PictureChallenge(deal, pace, capture.signal)
            capture.lead_in()
            for cue in challenge.cues():
                capture.show(cue)
                capture.finish_cue()
        passed = challenge.guess() == frozenset(own)
        with service.audit.commit(entry):
            entry.detail = "passed" if passed else "not passed"

    answered = challenge.rounds.answered
    return Practice(
        passed=passed,
        missed=sorted(own - answered),
        extra=sorted(answered - own),
        repeats=challenge.rounds.repeats,
    )


def _shortened(deal: Deal, own: set[str]) -> tuple[Deal, set[str]]:
    """Draw a small deck at random, and return it with those of the wearer's pictures that it holds."""
    shuffled = secrets.SystemRandom().sample(deal.deck, len(deal.deck))
    few_own = [picture for picture in shuffled if picture in own][:_SHORT_OWN]
    few_others = [picture for picture in shuffled if picture not in own][:_SHORT_OTHERS]
    return Deal(len(few_own), (*few_own, *few_others)), set(few_own)
