"""Judges the EEG between a challenge's answers, for the part that `eeg_part_in_challenge` gives it.

Thresholds are calibrated on the looks of a plain capture. So however slow the pace, a challenge gets no more
looks than that, no look gets more signal, and the EEG is heard for no longer than that capture could last.
"""

import logging
import math
from typing import Self

import numpy as np

from authd.capture.cued import CuedCapture
from authd.decision import Eeg, EegPart, EegRole, eeg_part_in_challenge
from authd.pictures import Deal
from authd.service.calls import Call
from authd.service.capturing import PROBE_ORIGIN
from authd.service.core import Service
from authd.service.match_rules import MatchRule, NeverMatches, rule_for_target, rule_in_force
from authd.service.verification.attempt import Attempt, EegCheck, HeardEeg
from authd.service.verification.claim import Claim, await_templates, load_claim
from authd.settings import PolicySettings
from authd.store.users import User
from authd.store.visits import CHALLENGE_TASK, Visit
from models.answers.cues import Cue
from models.answers.quiet import masked, quiet_rows, shuffled
from models.errors import ModelError, PoorSignalError
from models.fingerprint import fingerprint
from models.methods.base import prepared
from models.quality import REMEDIES, summarise
from models.sufficiency import PROBE_USABLE_SHARE, longest_wait

log = logging.getLogger(__name__)

_UNSETTLED_SECONDS = 1.0  # a gesture that began so lately may not have been found yet
_STRAY_SECONDS = 1.5  # to spare, for what is taken for a gesture but answers nothing


class _TooLittleEegError(PoorSignalError):
    """Too little quiet EEG to score. Early in the deck that is usual, and no fault."""


class QuietEeg:
    """The EEG of one challenge. Use it in a `with` block, and at each look call `hear` and then `judge`.

    Where the guess is enough alone, EEG that cannot be judged does not stop the challenge, so that a site can
    still let people in. The cause is logged when the block ends. Where the EEG is needed, it is raised.
    """

    def __init__(
        self, service: Service, call: Call, attempt: Attempt, capture: CuedCapture, deal: Deal
    ) -> None:
        self._service = service
        self._capture = capture
        self._attempt_id = attempt.id
        self._least_seconds = service.policy.verify_seconds * PROBE_USABLE_SHARE
        self._faults: dict[type[ModelError], ModelError] = {}
        self._matching_score: float | None = None

        # Whatever a caller could notice follows the site's part. A user's own would show who is enrolled.
        site_role = _part_for(service.policy, deal, None).role
        self._site_needs_eeg = site_role is EegRole.BACKS_GUESS
        looks = service.thresholds.schedule.looks
        self._early_looks = list(looks[:-1]) if site_role is EegRole.PASSES_ALONE else []
        self._longest_look = self._early_look = looks[-1]

        part = _part_for(service.policy, deal, attempt.user)
        self.user_needs_likeness = part.role is EegRole.BACKS_GUESS
        self._rule: MatchRule = NeverMatches()
        self._claim: Claim | None = None
        headset = capture.profile.headset
        try:
            await_templates(service, call, headset)
            self._rule = self._find_rule(call, attempt.user, part)
            self._claim = load_claim(service, call, attempt, headset)
        except ModelError as fault:
            self._go_on_without(fault, is_fatal=self.user_needs_likeness)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Each kind once, and only now: when and how often a look failed would show where the answers fell.
        for fault in self._faults.values():
            log.warning("The EEG could not be judged in challenge %s: %s", self._attempt_id, fault)

    @property
    def seconds_needed(self) -> float:
        """How much signal must surely be clear of answers. It is none unless the site needs the EEG."""
        if not self._site_needs_eeg:
            return 0.0
        return self._least_seconds + _UNSETTLED_SECONDS + _STRAY_SECONDS

    def take_early_look(self, cue: Cue) -> bool:
        """Say whether a look is due partway through the deck, and strike it off if so.

        Their times are fixed, since waiting for enough quiet signal would show how many answers came first.
        """
        if cue.round > 1 or not self._early_looks or self._capture.signal.seconds < self._early_looks[0]:
            return False
        self._early_look = self._early_looks.pop(0)
        return True

    def hear(self, cue: Cue) -> HeardEeg | None:
        """Return the quiet EEG so far, not yet scored, or None if it cannot be judged."""
        heard = None
        look_seconds = self._longest_look if cue.ends_round else self._early_look
        try:
            if self._claim:
                heard = self._quiet_signal(self._claim, look_seconds)
        except ModelError as fault:
            is_just_early = isinstance(fault, _TooLittleEegError) and not cue.ends_round
            if not is_just_early:
                # Only the first round must give EEG. Later ones merely add to it.
                self._go_on_without(fault, is_fatal=self._site_needs_eeg and cue.round == 1)
        return heard

    def judge(self, heard: HeardEeg, cue: Cue) -> EegCheck:
        """Score what `hear` returned, and return how the EEG now stands."""
        claim = self._claim
        assert claim is not None, "nothing is heard without a claim"
        check = EegCheck(
            result=Eeg.NO_TEMPLATE if claim.is_decoy else Eeg.NO_MATCH,
            heard=heard,
            threshold=self._rule.reported_threshold,
            seconds=self._capture.seconds,
        )
        if self._matching_score is not None:
            # It matched at an earlier look, and that stands while the attempt waits for a required PIN.
            check.result, check.score = Eeg.MATCH, self._matching_score
            return check
        if claim.template is None:
            return check
        score = self._service.method.score(claim.template, heard.visit.windows)
        if not math.isfinite(score):
            self._go_on_without(ModelError("The method gave no finite score."), is_fatal=False)
            return check

        # A decoy is judged like a real template, so that it takes as long, but it never matches.
        is_alike = self._rule.matches(claim.template, heard.visit.windows, score)
        if claim.is_decoy:
            return check
        check.score = score
        if is_alike and self.user_needs_likeness:
            check.result = Eeg.LIKENESS
        elif is_alike and cue.round == 1:
            # The threshold allows for the looks of the deck. Repeats must not give an impostor more.
            check.result, self._matching_score = Eeg.MATCH, score
        return check

    def _find_rule(self, call: Call, user: User | None, part: EegPart) -> MatchRule:
        """Return the rule for this part. With no threshold to be had, the EEG is still heard and learned."""
        headset = self._capture.profile.headset
        if part.role is EegRole.NONE:
            return NeverMatches()
        try:
            if part.keeps_fixed_threshold:
                return rule_in_force(self._service, call, headset, user)
            return rule_for_target(self._service, call, headset, part.target_far)
        except ModelError as fault:
            self._go_on_without(fault, is_fatal=self.user_needs_likeness)
            return NeverMatches()

    def _go_on_without(self, fault: ModelError, *, is_fatal: bool) -> None:
        """Keep a fault for the log, or raise it if the challenge cannot pass without the EEG."""
        if is_fatal:
            raise fault
        self._faults[type(fault)] = fault

    def _quiet_signal(self, claim: Claim, look_seconds: float) -> HeardEeg:
        """Return up to `look_seconds` of ordinary EEG, in a form that hides where the answers fell."""
        capture, method = self._capture, self._service.method
        unsettled = [capture.signal.seconds - _UNSETTLED_SECONDS, math.inf]
        disturbed = np.vstack([capture.signal.reader.disturbed_spans(), unsettled])
        # This ends at a fixed time, or the fingerprint's length would show how many answers came first.
        windows = capture.windows[capture.windows.start_s < longest_wait(self._longest_look)]
        quiet = shuffled(windows[quiet_rows(windows, disturbed)].first(look_seconds))
        if not quiet.has(self._least_seconds):
            # The message gives no figure, which would show how the answers fell.
            raise _TooLittleEegError(f"Too little usable EEG between the answers. {self._remedy()}.")
        method.require_familiar(quiet)
        # A fingerprint is in time order, so even an ordinary blink would show in it where an answer fell.
        maybe_answers = np.vstack([capture.signal.reader.gesture_spans(), unsettled])
        sought, kept = masked(fingerprint(windows), maybe_answers)
        visit = Visit(prepared(method, quiet), kept, CHALLENGE_TASK, PROBE_ORIGIN, capture.profile.source)
        return HeardEeg(visit, sought, claim.guard, capture.subscription)

    def _remedy(self) -> str:
        windows = self._capture.windows
        faulty = [each for each in summarise(windows.verdicts, windows.spec.channels) if each.verdict]
        return ". ".join(f"{each.electrode}: {REMEDIES[each.verdict]}" for each in faulty) or "Keep still"


def _part_for(policy: PolicySettings, deal: Deal, user: User | None) -> EegPart:
    """Return the EEG's part for a user, whose own target or threshold goes before the site's."""
    own_target = user.target_far if user else None
    has_own_threshold = user is not None and user.threshold is not None
    return eeg_part_in_challenge(
        policy.pictures,
        target_far=own_target or policy.target_far,
        guess_chance=deal.chance,
        has_fixed_threshold=has_own_threshold or (policy.threshold is not None and not own_target),
    )
