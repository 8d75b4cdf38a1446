"""A challenge against pictures that the caller names. It is nobody's attempt, so it locks nobody out."""

import secrets
from collections.abc import Collection

from authd.errors import InvalidRequestError
from authd.pictures import Deal
from authd.service.attempts.challenge import cueing
from authd.service.attempts.results import Practice
from authd.service.attempts.steps import Call, device_for
from authd.service.core import Service
from authd.store.audit import Entry

_SHORT_OWN, _SHORT_OTHERS = 3, 4


def practise(service: Service, call: Call, pictures: Collection[str], is_short: bool) -> Practice:
    deal, own = service.policy.deal, set(pictures)
    if not (len(pictures) == len(own) == deal.secret_size and own <= set(deal.deck)):
        raise InvalidRequestError(f"pictures must be {deal.secret_size} of {', '.join(deal.deck)}.")
    if is_short:
        deck = secrets.SystemRandom().sample(deal.deck, len(deal.deck))
        others = [picture for picture in deck if picture not in own][:_SHORT_OTHERS]
        own = set([picture for picture in deck if picture in own][:_SHORT_OWN])
        deal = Deal(len(own), (*own, *others))
    device = device_for(service, call)
    entry = Entry("pictures.practise", call.token.actor, device=device.name, source=device.source)
    with service.audit.covering(entry):
        with cueing(service, call, device, "practise", deal) as capture:
            for cue in capture.cues():
                device.cues.show(cue, capture.position)
        read = capture.challenge
        passed = read.is_clear and read.answered == own
        with service.audit.commit(entry):
            entry.detail = "passed" if passed else "not passed"
    return Practice(passed, sorted(own - read.answered), sorted(read.answered - own), read.repeats)
