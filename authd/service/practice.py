"""A picture challenge against pictures that the caller names.

It is nobody's attempt, so it lets nobody in and locks nobody out.
"""

import secrets
from collections.abc import Collection

import numpy as np

from authd.capture.cued import CuedCapture
from authd.challenges.feedback import Practice, report
from authd.challenges.pictures import PictureChallenge
from authd.errors import InvalidRequestError
from authd.pictures import Deal
from authd.service.calls import Call, device_for
from authd.service.capturing import capturing_answers
from authd.service.core import Service
from authd.store import tokens
from authd.store.audit import Entry
from models.answers.manner import LONGEST_LAG_SECONDS, PracticeReading

# How many of the wearer's pictures a short practice shows, and how many others.
_SHORT_OWN, _SHORT_OTHERS = 3, 4
_LATE_WAIT_SECONDS = 3
_MOST_EXTRA_DECKS = 2  # while it is unclear whether the wearer is answering at all


def practise(
    service: Service,
    call: Call,
    pictures: Collection[str],
    *,
    is_short: bool,
    picture_seconds: float | None = None,
) -> Practice:
    """Run a challenge, and say how the wearer answered it, given that `pictures` are theirs."""
    deal = service.policy.deal
    own = set(pictures)
    if not (len(pictures) == len(own) == deal.secret_size and own <= set(deal.deck)):
        raise InvalidRequestError(f"pictures must be {deal.secret_size} of {', '.join(deal.deck)}.")
    if is_short:
        deal, own = _shortened(deal, own)

    pace = picture_seconds or service.policy.picture_seconds
    device = device_for(service, call)
    entry = Entry("pictures.practise", call.token.actor, device=device.name, source=device.source)
    with service.audit.auditing(entry):
        with capturing_answers(service, call, device, "practise") as capture:
            practice = run_practice(capture, deal, own, pace)
        with service.audit.commit(entry) as transaction:
            tokens.require_live(transaction, call.token)
            entry.detail = "passed" if practice.passed else "not passed"
    return practice


def run_practice(capture: CuedCapture, deal: Deal, own: Collection[str], pace: float) -> Practice:
    """Show a challenge through a capture that is already open, and say how the wearer answered it."""
    challenge = PictureChallenge(deal, pace, capture.signal)
    rounds, places = challenge.rounds, [deal.deck.index(picture) for picture in own]

    def show_and_read() -> PracticeReading:
        for cue in challenge.cues():
            capture.show(cue)
            capture.finish_cue()
        if challenge.guess() != frozenset(own) and pace < LONGEST_LAG_SECONDS:
            # The wearer may be late, with answers to the last cues still to come.
            capture.signal.delay(min(_LATE_WAIT_SECONDS, LONGEST_LAG_SECONDS - pace))
            capture.finish_cue()
        return PracticeReading(capture.signal.reader, np.array(rounds.shown_at), rounds.shown, places, pace)

    capture.lead_in()
    reading = show_and_read()
    for _ in range(_MOST_EXTRA_DECKS):
        if reading.is_in_doubt:
            rounds.repeat_the_deck()
            reading = show_and_read()
    is_read_right = challenge.guess() == frozenset(own)
    return report(
        reading.manner(), deal.deck, own, pace=pace, is_read_right=is_read_right, repeats=rounds.repeats
    )


def _shortened(deal: Deal, own: set[str]) -> tuple[Deal, set[str]]:
    """Draw a small deck at random, and return it with those of the wearer's pictures that it holds."""
    shuffled = secrets.SystemRandom().sample(deal.deck, len(deal.deck))
    few_own = [picture for picture in shuffled if picture in own][:_SHORT_OWN]
    few_others = [picture for picture in shuffled if picture not in own][:_SHORT_OTHERS]
    return Deal(len(few_own), (*few_own, *few_others)), set(few_own)
