"""Gathers the evidence of a picture challenge: the answers, and the EEG between them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

from authd.capture.cued import CuedCapture
from authd.decision import hides_which_failed
from authd.pictures import Deal
from authd.service.attempts.gathering import charge, check_pin, would_pass
from authd.service.attempts.quiet_eeg import QuietEeg
from authd.service.attempts.steps import Call, device_for
from authd.service.core import Service
from authd.service.devices.managed import ManagedDevice
from authd.service.evidence.attempt import Attempt, PictureCheck
from authd.service.evidence.pins import pictures_match

# The slow work is done this long before a round ends, so that little is left after its last sample.
_HEAD_START_SECONDS = 0.4


@contextmanager
def cueing(
    service: Service, call: Call, device: ManagedDevice, action: str, deal: Deal
) -> Iterator[CuedCapture]:
    with device.capture(action, call.is_cancelled) as live, device.cues.hiding_signal(live.profile.rate_hz):
        # Whoever follows an earlier grant would see it react to the answers.
        service.grants.supersede(device.name, None)
        is_synthetic = device.reader.synthetic is not None
        yield CuedCapture(live, deal, service.policy.picture_seconds, is_synthetic=is_synthetic)


def gather_challenge(service: Service, call: Call, attempt: Attempt, pin: str | None) -> Iterator[Attempt]:
    """Yields the attempt as it grows, so that a fault loses none of it."""
    device, deal = device_for(service, call), service.policy.deal
    matched_hash = cache(partial(_matched_hash, service, attempt))
    with cueing(service, call, device, "verify", deal) as capture:
        eeg, challenge = QuietEeg(service, call, attempt, capture), capture.challenge
        pictures = PictureCheck(needs_likeness=eeg.part == "likeness")
        attempt, is_sure = replace(attempt, pictures=pictures), False
        for cue in capture.cues():
            if is_sure:
                break  # the EEG has passed, so nothing needs repeating
            device.cues.show(cue, capture.position)
            if ends_round := cue.number == cue.count:
                capture.listen(_HEAD_START_SECONDS)
            elif cue.round > 1 or not eeg.take_early_look():
                continue
            heard = eeg.hear()
            if attempt.failures is None and (heard or ends_round):
                yield (attempt := charge(service, attempt))
                if pin is not None and hides_which_failed(service.policy.pin):
                    attempt = check_pin(service, attempt, pin)
            if heard:
                yield (attempt := replace(attempt, eeg=eeg.judge(heard, may_match=cue.round == 1)))
                is_sure = would_pass(service, attempt)
            if ends_round:
                matched_hash(challenge.likely_guess())  # counts only if it turns out to be the guess
            elif is_sure:
                break
    if challenge.is_clear:
        pictures = replace(pictures, deal=deal, matched_hash=matched_hash(challenge.answered))
    yield replace(attempt, pictures=pictures, eeg=replace(attempt.eeg, seconds=round(challenge.seconds, 2)))


def _matched_hash(service: Service, attempt: Attempt, guess: frozenset[str]) -> str | None:
    with service.store.read() as transaction:
        user = attempt.user_now(transaction)
    stored = user.pictures_under(service.policy.deal) if user else None
    return stored if pictures_match(stored, guess) else None
