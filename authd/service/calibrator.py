"""Which threshold is in force, and how the site's own people move it."""

import logging
import math
from contextlib import suppress
from typing import Any, Literal

from authd.errors import DamagedRecordError
from authd.settings import PolicySettings
from authd.store import audit, thresholds, users, visits
from authd.store.core import Store, Transaction
from authd.store.thresholds import Threshold
from authd.store.users import User
from models.calibration import (
    SiteEvidence,
    automatic_threshold,
    calibrated_threshold,
    shipped_rates,
    site_evidence,
)
from models.errors import MissingTemplateError, ModelError, TooFewPeopleError, UnsupportedTargetError
from models.kinds import KINDS
from models.methods.base import Method, Visits
from models.population.rates import Rates, is_out_of_reach
from models.sequential import schedule_for

log = logging.getLogger(__name__)

HEADSETS = tuple(KINDS)
_AUTOMATIC_PEOPLE = 40
_AUTOMATIC_VISITS = 2
_CALIBRATION_PEOPLE = 300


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
        if user and (user.threshold is not None or user.target_far is not None):
            # If the site's target refuses an attempt, a user's own must not show that they are enrolled.
            with suppress(TooFewPeopleError):
                self.in_force(transaction, headset)
        if user and user.threshold is not None:
            return Threshold(user.threshold, "user")
        if user and user.target_far is not None:
            return self.for_target(transaction, headset, user.target_far)
        if self._policy.threshold is not None:
            return Threshold(self._policy.threshold, "fixed")
        return self.for_target(transaction, headset, self._policy.target_far)

    def for_target(self, transaction: Transaction, headset: str, target_far: float) -> Threshold:
        evidence = self.evidence.get(headset)
        if stored := thresholds.find(transaction, self._scope(headset, target_far)):
            if evidence and stored.source == "calibrated":  # people who enrolled since may disprove it
                return Threshold(max(stored.value, evidence.loosest(target_far)), "calibrated")
            return stored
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

    def implied_rates(self, headset: str, threshold: Threshold) -> Rates | None:
        """By the prior. An automatic threshold has left the prior's in order to keep the target."""
        rates = shipped_rates(self._method, headset, self.schedule, threshold.value)
        return (
            Rates(self._policy.target_far, rates.frr) if rates and threshold.source == "automatic" else rates
        )

    def implied_far(self, headset: str, threshold: float) -> float:
        """By the prior or, for a method without one, by the people enrolled. 0 if neither is known."""
        if rates := shipped_rates(self._method, headset, self.schedule, threshold):
            return rates.far
        evidence = self.evidence.get(headset)
        return evidence.far(threshold) if evidence else 0.0

    def is_out_of_reach(self, headset: str, threshold: float) -> bool:
        """False for a method without a prior, where it cannot be known."""
        method = self._method
        return method.uses_prior and is_out_of_reach(method.prior(headset), self.schedule, threshold)

    def refresh(self, revisions: dict[str, str]) -> None:
        """Weigh the enrolled people again if they have changed, and let the threshold follow them."""
        for headset in HEADSETS:
            names = self._sample(headset, _AUTOMATIC_PEOPLE)
            sample = [(name, revisions.get(name)) for name in names]
            if sample != self._sampled.get(headset):
                try:
                    self.evidence[headset] = self._weigh(headset, names)
                except ModelError:
                    self.evidence.pop(headset, None)
            if self._policy.threshold is None:
                with suppress(DamagedRecordError):
                    self._follow(headset)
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
                    value = calibrated_threshold(self._method, headset, self.schedule, target_far, evidence)
                    results[headset] = value, evidence
                except ModelError as error:
                    raise type(error)(f"Nothing was changed. On the {headset}: {error}") from None
        if not results:
            raise TooFewPeopleError(f"Nobody is enrolled on a {only or 'headset'}; enrol people first.")
        with self._store.write() as transaction:
            for headset, (value, _) in results.items():
                self._save(transaction, headset, target_far, Threshold(value, "calibrated"), actor)
        return results

    def _follow(self, headset: str) -> None:
        """The automatic threshold is stored for commands and for the next start, but never built on."""
        target_far, value = self._policy.target_far, None
        with suppress(UnsupportedTargetError):
            if evidence := self.evidence.get(headset):
                value = automatic_threshold(self._method, headset, self.schedule, target_far, evidence)
        with self._store.write() as transaction:
            stored = thresholds.find(transaction, self._scope(headset, target_far))
            if stored and stored.source == "calibrated":
                return
            if value is None and stored:
                thresholds.forget(transaction, self._scope(headset, target_far))
                detail = f"{self._method.name}, {headset}, too few people are left"
                audit.record(transaction, audit.Entry("calibrate", "daemon", detail=detail))
            elif value is not None and not (stored and math.isclose(stored.value, value, rel_tol=1e-4)):
                self._save(transaction, headset, target_far, Threshold(value, "automatic"), "daemon")
                log.info("The people enrolled put the %s threshold at %.3g.", headset, value)

    def _save(
        self, transaction: Transaction, headset: str, target_far: float, new: Threshold, actor: str
    ) -> None:
        thresholds.save(transaction, self._scope(headset, target_far), new)
        detail = f"{self._method.name}, {headset}, target_far {target_far:g}"
        audit.record(transaction, audit.Entry("calibrate", actor, threshold=new.value, detail=detail))

    def _sample(self, headset: str, most: int) -> list[str]:
        with self._store.read() as transaction:
            return sorted(visits.owners_from(transaction, headset, "", most))

    def _weigh(self, headset: str, names: list[str]) -> SiteEvidence:
        people = load_people(self._store, self._method, headset, names, _AUTOMATIC_VISITS)
        if names and not people:
            raise MissingTemplateError(f"Nobody has a template for {self._method.name}; enrol them again.")
        return site_evidence(self._method, list(people.values()), self.schedule)

    def _scope(self, headset: str, target_far: float) -> str:
        # A new prior changes the scale of scores. Stores already hold the name for having none.
        prior = self._method.prior(headset).version if self._method.uses_prior else "0.0000"
        looks = ",".join(f"{seconds:g}" for seconds in self.schedule.looks)
        return f"{self._method.name} {headset} prior={prior} looks={looks} far={target_far:g}"
