"""Says which threshold applies: a user's own, a fixed one, or one for a target false accept rate."""

from contextlib import suppress
from typing import Any

from authd.settings import PolicySettings
from authd.store import audit
from authd.store import thresholds as stored_thresholds
from authd.store.core import Transaction
from authd.store.thresholds import Threshold
from authd.store.users import User
from models.calibration import SiteEvidence, automatic_threshold
from models.errors import TooFewPeopleError
from models.methods.base import Method
from models.sequential import schedule_for

# Stands for the prior's version in the scope of a method that has none. Stores already hold it.
_NO_PRIOR = "0.0000"


class Thresholds:
    """The thresholds of one method under one policy.

    Each lookup raises `UnsupportedTargetError` for a target that is too low to bear out, and
    `TooFewPeopleError` for a method without a prior while too few people are enrolled.
    """

    def __init__(self, method: Method[Any], policy: PolicySettings) -> None:
        self.method = method
        self.policy = policy
        # A published rule judges one probe of a fixed length, so it has a single look.
        longest = policy.verify_seconds if policy.rule == "published" else policy.max_verify_seconds
        self.schedule = schedule_for(policy.verify_seconds, longest, method)
        # By headset, how the people enrolled score against each other. `AutomaticThresholds` renews it.
        self.site_evidence: dict[str, SiteEvidence] = {}

    def for_user(self, transaction: Transaction, headset: str, user: User | None) -> Threshold:
        """Return a user's own threshold if they have one, or else the site's, as for an unknown name."""
        if user and user.threshold is not None:
            self._refuse_as_the_site_would(transaction, headset)
            return Threshold(user.threshold, "user")
        if user and user.target_far is not None:
            self._refuse_as_the_site_would(transaction, headset)
            return self.for_target(transaction, headset, user.target_far)
        return self.for_site(transaction, headset)

    def for_site(self, transaction: Transaction, headset: str) -> Threshold:
        """Return the policy's fixed threshold if it has one, or else that for its target."""
        if self.policy.threshold is not None:
            return Threshold(self.policy.threshold, "fixed")
        return self.for_target(transaction, headset, self.policy.target_far)

    def for_target(self, transaction: Transaction, headset: str, target_far: float) -> Threshold:
        """Return the stored threshold for a target, or else work one out from the prior and the site."""
        evidence = self.site_evidence.get(headset)
        stored = self.stored(transaction, headset, target_far)
        if stored and stored.source == "calibrated" and evidence:
            # People who have enrolled since the calibration may show that it is too loose.
            return Threshold(max(stored.value, evidence.loosest(target_far)), "calibrated")
        if stored:
            return stored

        value = automatic_threshold(self.method, headset, self.schedule, target_far, evidence)
        if target_far < self.policy.target_far:
            # A stricter target must never come out looser than the site's own.
            site = self.stored(transaction, headset, self.policy.target_far)
            if site:
                value = max(value, site.value)
        return Threshold(value, "automatic" if evidence else "shipped")

    def stored(self, transaction: Transaction, headset: str, target_far: float) -> Threshold | None:
        return stored_thresholds.find(transaction, self._scope(headset, target_far))

    def save(
        self, transaction: Transaction, headset: str, target_far: float, threshold: Threshold, actor: str
    ) -> None:
        """Store the threshold for a target, with an audit entry in the name of `actor`."""
        stored_thresholds.save(transaction, self._scope(headset, target_far), threshold)
        detail = f"{self.method.name}, {headset}, target_far {target_far:g}"
        audit.record(transaction, audit.Entry("calibrate", actor, threshold=threshold.value, detail=detail))

    def forget(self, transaction: Transaction, headset: str, target_far: float) -> None:
        stored_thresholds.forget(transaction, self._scope(headset, target_far))

    def _refuse_as_the_site_would(self, transaction: Transaction, headset: str) -> None:
        """Raise if the site's target is unsupported, or a user's own would show that they are enrolled."""
        with suppress(TooFewPeopleError):
            self.for_site(transaction, headset)

    def _scope(self, headset: str, target_far: float) -> str:
        """Return the key under which a threshold is stored. It names all that changes the scale of scores."""
        prior = self.method.prior(headset).version if self.method.uses_prior else _NO_PRIOR
        looks = ",".join(f"{seconds:g}" for seconds in self.schedule.looks)
        return f"{self.method.name} {headset} prior={prior} looks={looks} far={target_far:g}"
