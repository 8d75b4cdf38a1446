"""Which threshold is in force, and how the site's own people move it."""

import logging
from contextlib import suppress
from typing import Any, Literal

from authd.errors import DamagedRecordError
from authd.settings import PolicySettings
from authd.store import audit, thresholds, users, visits
from authd.store.core import Store, Transaction
from authd.store.thresholds import Threshold
from authd.store.users import User
from models.calibration import (
    Rates,
    SiteEvidence,
    automatic_threshold,
    shipped_rates,
    shipped_threshold,
    site_evidence,
)
from models.errors import MissingTemplateError, ModelError, TooFewPeopleError, UnsupportedTargetError
from models.kinds import KINDS
from models.methods.base import Method, Visits
from models.sequential import schedule_for

log = logging.getLogger(__name__)

HEADSETS = tuple(KINDS)
_AUTOMATIC_PEOPLE = 40
_AUTOMATIC_VISITS = 2
_CALIBRATION_PEOPLE = 300
_REFERENCE_FAR = 0.01


def comparable(method: Method[Any], stored: list[visits.Visit]) -> Visits:
    """The visits that hold what this method needs: a site may have changed its method."""
    return [visit.windows for visit in stored if method.can_use(visit.windows)]


def load_people(
    store: Store, method: Method[Any], headset: str, names: list[str], most_visits: int
) -> dict[str, Visits]:
    """Enrolments, where they serve: a visit learned by PIN may be someone else's head."""
    people = {}
    for name in names:
        with suppress(DamagedRecordError), store.read() as transaction:
            stored = visits.of_name(transaction, name, headset)
            enrolled = [visit for visit in stored if visit.origin == "enrolment"]
            if found := comparable(method, enrolled) or comparable(method, stored):
                people[name] = found[:most_visits]
    return people


def reset_thresholds(store: Store, actor: str) -> None:
    with store.write() as transaction:
        thresholds.clear(transaction)
        users.announce_change(transaction)
        audit.record(transaction, audit.Entry("calibrate", actor, detail="reset"))


class Calibrator:
    def __init__(self, store: Store, method: Method[Any], policy: PolicySettings) -> None:
        self._store = store
        self._method = method
        self._policy = policy
        longest = policy.verify_seconds if policy.rule == "published" else policy.max_verify_seconds
        self.schedule = schedule_for(policy.verify_seconds, longest, method)
        self.evidence: dict[str, SiteEvidence] = {}
        self._sampled: dict[str, list[tuple[str, str | None]]] = {}

    def in_force(self, transaction: Transaction, headset: str, user: User | None = None) -> Threshold:
        if user and user.threshold is not None:
            return Threshold(user.threshold, "user")
        if user and user.target_far is not None:
            return self.for_target(transaction, headset, user.target_far)
        if self._policy.threshold is not None:
            return Threshold(self._policy.threshold, "fixed")
        return self.for_target(transaction, headset, self._policy.target_far)

    def for_target(self, transaction: Transaction, headset: str, target_far: float) -> Threshold:
        if stored := thresholds.find(transaction, self._scope(headset, target_far)):
            return stored
        evidence = self.evidence.get(headset)
        value = automatic_threshold(self._method, headset, self.schedule, target_far, evidence)
        if target_far < self._policy.target_far:
            # A stricter target must never come out looser than the site's own.
            site = thresholds.find(transaction, self._scope(headset, self._policy.target_far))
            value = max(value, site.value) if site else value
        return Threshold(value, "automatic" if evidence else "shipped")

    def part_of_eeg(
        self, user: User | None = None
    ) -> tuple[Literal["alone", "likeness"] | None, float | None]:
        """What the EEG does in a challenge, and at what false accept rate; None is the threshold in force.

        With the chance of a lucky guess, that rate makes up the target. A fixed threshold stays as it is,
        but a guess is still held to the target, so that a small deck is never a way in by itself.
        """
        policy, chance = self._policy, self._policy.deal.chance
        own_target = user.target_far if user else None
        target = own_target or policy.target_far
        if target <= chance:
            return "likeness", target / chance
        if policy.pictures == "required":
            return None, None
        is_fixed = (user and user.threshold is not None) or (policy.threshold is not None and not own_target)
        return "alone", None if is_fixed else target - chance

    def implied_rates(self, headset: str, threshold: float) -> Rates | None:
        return shipped_rates(self._method, headset, self.schedule, threshold)

    def refresh(self, revisions: dict[str, str]) -> None:
        """Weigh the enrolled people again if they have changed. This can only tighten."""
        for headset in HEADSETS:
            names = self._sample(headset, _AUTOMATIC_PEOPLE)
            sample = [(name, revisions.get(name)) for name in names]
            if sample != self._sampled.get(headset):
                try:
                    self.evidence[headset] = self._weigh(headset, names)
                except ModelError:
                    self.evidence.pop(headset, None)
            if headset in self.evidence and self._policy.threshold is None:
                with suppress(TooFewPeopleError, UnsupportedTargetError, DamagedRecordError):
                    self._tighten(headset, self.evidence[headset])
            self._sampled[headset] = sample

    def calibrate(
        self, only: str | None, target_far: float, actor: str
    ) -> dict[str, tuple[float, SiteEvidence]]:
        """Set each headset's threshold from the site's people alone, whether that tightens or loosens it."""
        results = {}
        for headset in [only] if only else HEADSETS:
            if names := self._sample(headset, _CALIBRATION_PEOPLE):
                try:
                    evidence = self._weigh(headset, names)
                    results[headset] = evidence.threshold(target_far), evidence
                except ModelError as error:
                    raise type(error)(f"Nothing was changed. On the {headset}: {error}") from None
        if not results:
            raise TooFewPeopleError(f"Nobody is enrolled on a {only or 'headset'}; enrol people first.")
        with self._store.write() as transaction:
            for headset, (value, _) in results.items():
                self._save(transaction, headset, target_far, Threshold(value, "calibrated"), actor)
        return results

    def _tighten(self, headset: str, evidence: SiteEvidence) -> None:
        target_far = self._policy.target_far
        with self._store.write() as transaction:
            stored = thresholds.find(transaction, self._scope(headset, target_far))
            if stored and stored.source == "calibrated":
                tighter = Threshold(evidence.threshold(target_far), "calibrated")
            else:
                value = automatic_threshold(self._method, headset, self.schedule, target_far, evidence)
                tighter = Threshold(value, "automatic")
            current = stored.value if stored else self._shipped(headset, target_far)
            if current is None or tighter.value > current:
                self._save(transaction, headset, target_far, tighter, "daemon")
                message = "%d enrolled people tighten the %s threshold to %.3g."
                log.info(message, evidence.people, headset, tighter.value)

    def _save(
        self, transaction: Transaction, headset: str, target_far: float, new: Threshold, actor: str
    ) -> None:
        thresholds.save(transaction, self._scope(headset, target_far), new)
        detail = f"{self._method.name}, {headset}, target_far {target_far:g}"
        audit.record(transaction, audit.Entry("calibrate", actor, threshold=new.value, detail=detail))

    def _sample(self, headset: str, most: int) -> list[str]:
        with self._store.read() as transaction:
            return visits.owners_from(transaction, headset, "", most)

    def _weigh(self, headset: str, names: list[str]) -> SiteEvidence:
        people = load_people(self._store, self._method, headset, names, _AUTOMATIC_VISITS)
        if names and not people:
            raise MissingTemplateError(f"Nobody has a template for {self._method.name}; enrol them again.")
        return site_evidence(self._method, list(people.values()), self.schedule)

    def _shipped(self, headset: str, target_far: float) -> float | None:
        return shipped_threshold(self._method, headset, self.schedule, target_far)

    def _scope(self, headset: str, target_far: float) -> str:
        # A new prior changes the scale of scores; its own threshold stands in for its version.
        prior = self._shipped(headset, _REFERENCE_FAR) or 0.0
        looks = ",".join(f"{seconds:g}" for seconds in self.schedule.looks)
        return f"{self._method.name} {headset} prior={prior:.4f} looks={looks} far={target_far:g}"
