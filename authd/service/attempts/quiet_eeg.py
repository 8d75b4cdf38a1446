"""Judges the EEG between a challenge's answers, for whatever part the target leaves to it."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from authd.capture.cued import CuedCapture
from authd.decision import Eeg
from authd.service.attempts.claims import Claim, prepare_claim, threshold_for
from authd.service.attempts.steps import Call, matches
from authd.service.core import Service
from authd.service.evidence.attempt import Attempt, EegCheck
from authd.store.visits import CHALLENGE_TASK, Visit
from models.answers.quiet import masked, quiet_rows, shuffled
from models.errors import ModelError, PoorSignalError
from models.fingerprint import fingerprint
from models.methods.base import prepared
from models.quality import REMEDIES, summarise
from models.sufficiency import PROBE_USABLE_SHARE

_UNSETTLED_SECONDS = 1.0  # a gesture that began so lately may not have been found yet
_STRAY_SECONDS = 1.5  # to spare, for what is taken for a gesture but answers nothing


class QuietEeg:
    """Where pictures are enough alone, a site that cannot judge EEG yet still lets people in by them."""

    def __init__(self, service: Service, call: Call, attempt: Attempt, capture: CuedCapture) -> None:
        self._service, self._capture = service, capture
        headset = capture.live.profile.headset
        self.part, target_far = service.calibrator.part_of_eeg(attempt.user)
        dispensable = () if self.part == "likeness" else (ModelError,)

        def find_threshold() -> float | None:
            with suppress(*dispensable):
                if self.part:
                    return threshold_for(service, call, headset, attempt.user, target_far)
            self.part = None
            return None

        self._claim: Claim | None = None
        with suppress(*dispensable):
            self._claim = prepare_claim(service, call, attempt, headset, find_threshold)
        # What a caller can notice follows the site's settings, and never a user's own.
        site_part = service.calibrator.part_of_eeg()[0]
        self._early_looks = list(service.calibrator.schedule.looks[:-1]) if site_part == "alone" else []
        self._must_hear = site_part == "likeness"
        self._least_seconds = service.policy.verify_seconds * PROBE_USABLE_SHARE
        if site_part == "likeness":
            capture.challenge.ensure_quiet(self._least_seconds + _UNSETTLED_SECONDS + _STRAY_SECONDS)
        self._match: EegCheck | None = None

    def take_early_look(self) -> bool:
        """At fixed times, since waiting for enough quiet signal would show how many answers came first."""
        is_due = bool(self._early_looks) and self._capture.challenge.seconds >= self._early_looks[0]
        self._early_looks = self._early_looks[is_due:]
        return is_due

    def hear(self) -> EegCheck | None:
        """The signal so far, not yet weighed. Too little of it is an error only where pictures need it."""
        with suppress(*() if self._must_hear else (ModelError,)):
            heard = self._heard(self._claim) if self._claim else None
            self._must_hear = False
            return heard
        return None

    def _heard(self, claim: Claim) -> EegCheck:
        service, capture, challenge = self._service, self._capture, self._capture.challenge
        spans = np.vstack(
            [challenge.reader.gesture_spans(), [challenge.seconds - _UNSETTLED_SECONDS, math.inf]]
        )
        quiet = shuffled(capture.windows[quiet_rows(capture.windows, spans)])
        if not quiet.has(self._least_seconds):
            # No figure, which would show how the answers fell.
            faulty = [
                each for each in summarise(capture.windows.verdicts, quiet.spec.channels) if each.verdict
            ]
            cause = ". ".join(f"{each.electrode}: {REMEDIES[each.verdict]}" for each in faulty)
            raise PoorSignalError(f"Too little usable EEG between the answers. {cause or 'Keep still'}.")
        service.method.require_familiar(quiet)
        sought, kept = masked(fingerprint(capture.windows), spans)
        return EegCheck(
            Eeg.NO_TEMPLATE if claim.is_decoy else Eeg.NO_MATCH,
            Visit(prepared(service.method, quiet), kept, CHALLENGE_TASK, "pin", capture.live.profile.source),
            threshold=claim.threshold,
            seconds=round(challenge.seconds, 2),
            guard=claim.guard,
            subscription=capture.live.subscription,
            sought=sought,
        )

    def judge(self, heard: EegCheck, *, may_match: bool) -> EegCheck:
        """`may_match` keeps a long challenge from having more looks than its threshold allows for."""
        service, claim, visit = self._service, self._claim, heard.visit
        if self._match:  # it is waiting for a required PIN
            return replace(heard, result=Eeg.MATCH, score=self._match.score)
        if claim is None or claim.template is None or visit is None:
            return heard
        score = service.method.score(claim.template, visit.windows)
        if not math.isfinite(score):
            return heard
        is_alike = self.part is not None and matches(service, claim.template, visit, score, claim.threshold)
        if claim.is_decoy:
            return heard
        if is_alike and self.part == "likeness":
            return replace(heard, result=Eeg.LIKENESS, score=score)
        if is_alike and may_match:
            self._match = replace(heard, result=Eeg.MATCH, score=score)
        return self._match or replace(heard, score=score)
