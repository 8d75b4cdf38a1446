"""Gathers the evidence of plain EEG, from a wearer who sits still or from uploaded recordings."""

import logging
import math

from authd.decision import Eeg, hides_which_failed
from authd.service.calls import Call
from authd.service.capturing import PROBE_ORIGIN, Capture, as_visit, capturing
from authd.service.core import Service
from authd.service.match_rules import MatchRule, rule_in_force
from authd.service.verification import tries
from authd.service.verification.attempt import Attempt, HeardEeg
from authd.service.verification.by_pin import check_pin
from authd.service.verification.claim import Claim, await_templates, load_claim
from models.windows import Windows

log = logging.getLogger(__name__)


def check_eeg(service: Service, call: Call, attempt: Attempt, pin: str | None) -> None:
    """Listen until the EEG matches or cannot, and note how it fared on the attempt.

    Where the EEG and a PIN are needed together, the PIN is checked here as well. Every failure then takes
    the longest time, so that nobody learns which of the two was wrong.
    """
    policy = service.policy
    looks = service.thresholds.schedule.looks
    is_hiding = hides_which_failed(policy.pin)

    with capturing(service, call, attempt.device, "verify") as capture:
        headset = capture.profile.headset
        await_templates(service, call, headset)
        rule = rule_in_force(service, call, headset, attempt.user)
        claim = load_claim(service, call, attempt, headset)
        attempt.eeg.threshold = rule.reported_threshold

        # When hiding, even the progress that is shown must not follow the score.
        capture.prompt(claim.task, policy.max_verify_seconds if is_hiding else 0)
        first_look = capture.probe(looks[0])
        service.method.require_familiar(first_look)

        # Poor signal has cost no try so far. From here on, the attempt counts however it ends.
        if attempt.device:
            tries.charge_early(service.store, attempt)
        _look_until_sure(service, attempt, capture, claim, rule, first_look)

        if is_hiding and pin is not None:
            check_pin(service, attempt, pin)
        if is_hiding and not attempt.would_pass(service.store, policy):
            whole = capture.longer_probe(looks[-1])
            attempt.eeg.seconds = round(whole.usable_seconds, 2) if whole else policy.verify_seconds


def _look_until_sure(
    service: Service, attempt: Attempt, capture: Capture, claim: Claim, rule: MatchRule, windows: Windows
) -> None:
    """Score the signal at each look of the schedule, until the rule is sure or the signal ends."""
    looks = service.thresholds.schedule.looks
    eeg = attempt.eeg
    for look in range(len(looks)):
        visit = as_visit(service, capture, windows, claim.task, PROBE_ORIGIN)
        eeg.heard = HeardEeg(visit, visit.fingerprint, claim.guard, capture.subscription)
        eeg.result = Eeg.NO_TEMPLATE if claim.is_decoy else Eeg.NO_MATCH
        eeg.seconds = visit.seconds
        if claim.template is None:
            return
        score = service.method.score(claim.template, visit.windows)
        if not math.isfinite(score):
            log.warning("The method gave no finite score in attempt %s.", attempt.id)
            return

        # A decoy is judged like a real template, so that it is heard for as long, but it never matches.
        is_match = rule.judge(claim.template, visit.windows, score, look)
        if not claim.is_decoy:
            eeg.score = score
            eeg.result = Eeg.MATCH if is_match else Eeg.NO_MATCH
        if is_match is not None:
            return

        longer = capture.longer_probe(looks[look + 1])
        if longer is None:
            return
        windows = longer
