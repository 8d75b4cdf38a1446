"""Accept or reject a claimed identity.

The rules kept here:
- A failure is charged before any evidence is looked at, and only success clears it.
- An accept exists only once it is in the audit trail.
- A capture is learned only when a PIN vouches for it.
"""

import math
from dataclasses import dataclass, replace

from authd.errors import DeviceUnavailableError, InvalidRequestError, UnauthorizedError
from authd.service.attempt import Attempt
from authd.service.capture import Capture, LiveCapture
from authd.service.claims import Claim, prepare_claim
from authd.service.core import Call, Service
from authd.service.pins import pin_matches
from authd.service.replay_guard import ReplayGuard
from authd.store import lockouts, signals, tokens, users, visits
from authd.store.audit import Entry
from authd.store.core import Transaction
from authd.store.visits import Visit
from models.errors import ModelError
from models.fingerprint import fingerprint
from models.windows import Windows


@dataclass(frozen=True)
class Verdict:
    decision: str
    factors: list[str]
    reason: str
    attempt_id: str
    seconds_used: float
    source: str | None
    score: float | None
    threshold: float | None


def verify(
    service: Service,
    call: Call,
    user_id: str,
    pin: str | None = None,
    attempt_id: str | None = None,
    pin_only: bool = False,
) -> Verdict:
    verification = _Verification(service, call, user_id, None if service.policy.pin == "off" else pin)
    with service.upkeep.giving_way():
        return verification.run(attempt_id, pin_only)


class _Verification:
    def __init__(self, service: Service, call: Call, user_id: str, pin: str | None) -> None:
        self._service = service
        self._policy = service.policy
        self._call = call
        self._pin = pin
        self._entry = Entry("verify", call.token.actor, user_id)
        self._attempt = Attempt(self._entry.id, user_id, self._entry)
        self._guard: ReplayGuard | None = None
        self._unremembered: Visit | None = None

    def run(self, attempt_id: str | None, pin_only: bool) -> Verdict:
        with self._service.trail.covering(self._entry, on_error=self._note_failure):
            if attempt_id is not None:
                self._resume(attempt_id)
            else:
                self._begin(pin_only)
            self._check_pin()
            with self._service.trail.commit(self._entry) as transaction:
                factors = self._decide(transaction)
        return self._conclude(factors)

    def _resume(self, attempt_id: str) -> None:
        self._require_pin("attempt_id")
        self._attempt = self._service.rejections.take(attempt_id, self._attempt.user_id)
        for name in ("device", "source", "score", "threshold", "seconds_used"):
            setattr(self._entry, name, getattr(self._attempt.entry, name))
        self._entry.detail = f"finishes {attempt_id}"
        self._charge()

    def _begin(self, pin_only: bool) -> None:
        attempt = self._attempt
        pin_suffices = self._pin is not None and self._policy.pin == "fallback"
        if pin_only and not pin_suffices:
            raise InvalidRequestError('pin_only needs a pin, and policy.pin = "fallback".')
        with self._service.store.read() as transaction:
            lockouts.get(transaction, attempt.user_id).refuse_if_locked()
            attempt.user = users.find(transaction, attempt.user_id)
        try:
            attempt.station = self._service.station_for(self._call, self._entry)
            if attempt.station:
                attempt.station.refuse_if_limited()
            if not pin_only:
                with self._service.capture(self._call, attempt.station, "verify") as capture:
                    self._listen(capture)
        except (DeviceUnavailableError, ModelError) as error:
            if not pin_suffices:
                raise
            self._entry.detail = f"EEG could not be judged: {error}"

    def _listen(self, capture: Capture) -> None:
        attempt, station = self._attempt, self._attempt.station
        check_replay = station.replay_check if station else self._policy.replay_check
        claim = prepare_claim(
            self._service, self._call, attempt.user_id, attempt.user, capture.profile.headset, check_replay
        )
        attempt.has_template, self._guard = not claim.is_decoy, claim.guard
        if station and isinstance(capture, LiveCapture):
            # Where a PIN is required, even the progress shown must not follow the score.
            station.prompt(
                claim.task, self._policy.max_verify_seconds if self._policy.pin == "required" else 0
            )
            attempt.subscription = capture.subscription
        self._entry.threshold = claim.threshold
        matched = self._look_until_sure(capture, claim)
        attempt.eeg_matched = matched and not claim.is_decoy
        if self._policy.pin == "required":
            self._hide_which_failed(capture)

    def _look_until_sure(self, capture: Capture, claim: Claim) -> bool:
        method, schedule = self._service.method, self._service.calibrator.schedule
        look = 0
        heard = capture.probe(schedule.looks[0])
        method.require_familiar(heard)
        self._charge()
        while True:
            probe = self._keep(heard, capture, claim)
            if claim.template is None:
                return False
            score = method.score(claim.template, probe)
            if not math.isfinite(score):
                return False
            self._entry.score = None if claim.is_decoy else score
            if claim.threshold is None:
                return bool(method.published_decision(claim.template, probe))
            if (sure := schedule.judge(look, score, claim.threshold)) is not None:
                return sure
            longer = capture.longer_probe(schedule.looks[look + 1])
            if longer is None:
                return schedule.conclude(look, score, claim.threshold)
            look, heard = look + 1, longer

    def _keep(self, heard: Windows, capture: Capture, claim: Claim) -> Windows:
        probe = replace(self._service.method.prepare(heard), waveform=None)
        visit = Visit(probe, fingerprint(heard), claim.task, "pin", capture.profile.source)
        self._attempt.visit = self._unremembered = visit
        self._entry.seconds_used = round(heard.usable_seconds, 2)
        return probe

    def _hide_which_failed(self, capture: Capture) -> None:
        """Unless both factors pass, listen to the end: an early stop would tell how the EEG fared."""
        self._check_pin()
        with self._service.store.read() as transaction:
            self._check_replay(transaction)
        if not (self._attempt.eeg_passed and self._attempt.pin_matched):
            longest = self._service.calibrator.schedule.looks[-1]
            heard = capture.longer_probe(longest)
            self._entry.seconds_used = (
                round(heard.usable_seconds, 2) if heard else self._policy.verify_seconds
            )

    def _charge(self) -> None:
        attempt = self._attempt
        with self._service.store.write() as transaction:
            failures = lockouts.charge(transaction, attempt.user_id, continuing=attempt.failures)
            if attempt.station:
                attempt.station.charge(attempt.id)
        attempt.failures = failures

    def _require_pin(self, field: str) -> None:
        if self._pin is None:
            raise InvalidRequestError(f"{field} needs a pin, and policy.pin must not be off.")

    def _check_pin(self) -> None:
        attempt = self._attempt
        if self._pin is None or attempt.pin_matched is not None:
            return
        if attempt.failures is None:
            self._charge()
        with self._service.store.read() as transaction:
            self._reload_user(transaction)
        attempt.pin_matched = pin_matches(attempt.user.pin_hash if attempt.user else None, self._pin)

    def _reload_user(self, transaction: Transaction) -> None:
        """An administrator may have deleted the user, or changed the PIN, while we listened."""
        attempt = self._attempt
        if attempt.user is None:
            return
        user = users.find(transaction, attempt.user_id)
        if user is None or user.uid != attempt.user.uid:
            user, attempt.eeg_matched, attempt.was_deleted = None, False, True
        if attempt.pin_matched and (user is None or user.pin_hash != attempt.user.pin_hash):
            attempt.pin_matched = False
        attempt.user = user

    def _check_replay(self, transaction: Transaction) -> None:
        if self._guard and self._attempt.visit:
            self._attempt.replayed = self._guard.has_seen(transaction, self._attempt.visit.fingerprint)

    def _decide(self, transaction: Transaction) -> list[str]:
        attempt, entry = self._attempt, self._entry
        if not tokens.is_live(transaction, self._call.token):
            raise UnauthorizedError("The token was revoked during the attempt.")
        self._reload_user(transaction)
        self._check_replay(transaction)
        passed = {"eeg": attempt.eeg_passed, "pin": bool(attempt.pin_matched and attempt.user)}
        accepted = all(passed.values()) if self._policy.pin == "required" else any(passed.values())
        factors = [name for name, did in passed.items() if did and accepted]
        entry.outcome, entry.factors = "accept" if accepted else "reject", " ".join(factors) or None
        entry.reason = ("match" if passed["eeg"] else "pin") if accepted else self._true_reason()
        self._note_failure(transaction)
        if accepted:
            lockouts.clear(transaction, attempt.user_id)
            is_vouched_for = passed["pin"] and attempt.has_template and not attempt.replayed
            if is_vouched_for and attempt.user and attempt.visit:
                visits.add(transaction, attempt.user, attempt.visit, self._policy.max_visits)
        return factors

    def _note_failure(self, transaction: Transaction) -> None:
        attempt = self._attempt
        if attempt.was_deleted or (attempt.user and not users.exists(transaction, attempt.user)):
            # Nothing of a deleted user's may come back.
            lockouts.clear(transaction, attempt.user_id)
            return
        if visit := self._unremembered:
            signals.remember(transaction, attempt.user_id, visit.headset, visit.fingerprint)
        if attempt.failures is not None:
            lockouts.restart_delay(transaction, attempt.user_id)

    def _true_reason(self) -> str:
        attempt = self._attempt
        if attempt.user is None:
            return "unknown_user"
        if attempt.visit and not attempt.has_template and attempt.pin_matched is None:
            return "no_template"
        if attempt.pin_matched is False and attempt.user.pin_hash is None:
            return "no_pin_set"
        return self._reason_for_anyone()

    def _reason_for_anyone(self) -> str:
        attempt = self._attempt
        if attempt.replayed:
            return "replay"
        return (
            "wrong_pin" if attempt.pin_matched is False else "no_pin" if attempt.eeg_matched else "no_match"
        )

    def _conclude(self, factors: list[str]) -> Verdict:
        attempt, entry = self._attempt, self._entry
        reason = entry.reason or ""
        if factors:
            self._service.grants.open_for(attempt)
            if attempt.station:
                attempt.station.forgive(attempt.id)
        else:
            if self._policy.pin == "required":
                reason = "not_verified"
            elif not self._call.token.is_admin:
                reason = self._reason_for_anyone()
            if attempt.pin_matched is None and self._policy.pin != "off":
                self._service.rejections.keep(attempt)
        seconds = entry.seconds_used or 0.0
        return Verdict(
            entry.outcome, factors, reason, attempt.id, seconds, entry.source, entry.score, entry.threshold
        )
