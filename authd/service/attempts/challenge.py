"""Gathers the evidence of a picture challenge: the answers, and the EEG between them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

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
from models.errors import ModelError

# The EEG is judged this long before a round ends, so that little is left to do after its last sample.
_JUDGING_SECONDS = 0.4


@contextmanager
def cueing(
    service: Service, call: Call, device: ManagedDevice, action: str, deal: Deal
) -> Iterator[CuedCapture]:
    with device.capture(action, call.is_cancelled) as live, device.cues.hiding_signal(live.profile.rate_hz):
        # Whoever follows an earlier grant would see it react to the answers.
        service.grants.supersede(device.name, None)
        yield CuedCapture(
            live, deal, service.policy.picture_seconds, is_synthetic=bool(device.reader.synthetic)
        )


def gather_challenge(service: Service, call: Call, attempt: Attempt, pin: str | None) -> Iterator[Attempt]:
    """Yields the attempt as it grows, so that a fault loses none of it."""
    device = device_for(service, call)
    yield (attempt := replace(attempt, device=device, source=device.source))
    device.refuse_if_limited()
    with cueing(service, call, device, "verify", service.policy.deal) as capture:
        eeg = QuietEeg(service, call, attempt, capture)
        attempt = replace(attempt, pictures=PictureCheck(eeg.part == "likeness"))
        # What a caller can notice follows the site's part for the EEG, and not a user's own.
        site_part = service.calibrator.part_of_eeg()[0]
        # Looks come at fixed times. Waiting for enough quiet signal would show how many answers came first.
        early_looks = list(service.calibrator.schedule.looks[:-1]) if site_part == "alone" else []
        is_sure = False
        for cue in capture.cues():
            if is_sure:
                break
            device.cues.show(cue, capture.position)
            if ends_round := cue.number == cue.count:
                capture.listen(_JUDGING_SECONDS)
            elif cue.round == 1 and early_looks and capture.challenge.seconds >= early_looks[0]:
                early_looks.pop(0)
            else:
                continue
            try:
                heard = eeg.hear()
            except ModelError:
                if site_part == "likeness" and attempt.eeg.visit is None:
                    raise
                heard = None
            if attempt.failures is None and (heard or ends_round):
                yield (attempt := charge(service, attempt))
                if pin is not None and hides_which_failed(service.policy.pin):
                    attempt = check_pin(service, attempt, pin)
            if heard:
                yield (attempt := replace(attempt, eeg=eeg.judge(heard, may_match=cue.round == 1)))
                is_sure = would_pass(service, attempt)
            if is_sure and not ends_round:
                break
        attempt = replace(attempt, eeg=replace(attempt.eeg, seconds=round(capture.challenge.seconds, 2)))
    yield (
        _check_guess(service, attempt, capture.challenge.answered) if capture.challenge.is_clear else attempt
    )


def _check_guess(service: Service, attempt: Attempt, guess: frozenset[str]) -> Attempt:
    """The one moment at which the secret is looked at."""
    assert attempt.pictures is not None
    with service.store.read() as transaction:
        user = attempt.user_now(transaction)
    stored = user.pictures_under(service.policy.deal) if user else None
    matched = stored if pictures_match(stored, guess) else None
    return replace(
        attempt, pictures=replace(attempt.pictures, deal=service.policy.deal, matched_hash=matched)
    )
