"""Says which threshold applies: a user's own, a fixed one, or one for a target false accept rate."""

from contextlib import suppress
from typing import Any

from authd.settings import PolicySettings
from authd.store import audit
from authd.store import thresholds as stored_thresholds
from authd.store.core import Transaction
from authd.store.thresholds import Hold, Threshold
from authd.store.users import User
from models.calibration import SiteEvidence, automatic_threshold
from models.errors import TooFewPeopleError
from models.holding import baseline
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
        """Return the threshold for a target: a calibrated one, or else the one that the site's hold gives.

        It comes from the store, so every kiosk has the same from its start.
        """
        hold = self.hold(transaction, headset)
        stored = self.stored(transaction, headset, target_far)
        if stored and hold is None:
            return stored
        if stored and hold and stored.source == "calibrated":
            # People who have enrolled since the calibration may show that it is too loose.
            return Threshold(max(stored.value, hold.levels.floor_at(target_far)), "calibrated")

        evidence = self.site_evidence.get(headset)
        if hold is None:
            value = self._until_held(headset, target_far, evidence)
        else:
            if stored is None:
                self.require_supported(headset, target_far)
            value = self.held_value(hold, headset, target_far)
        site_far = self.policy.target_far
        if target_far < site_far and self.stored(transaction, headset, site_far):
            # A stricter target must never come out looser than the site's own.
            value = max(value, self.for_target(transaction, headset, site_far).value)
        return Threshold(value, "automatic" if hold or evidence else "shipped")

    def require_supported(self, headset: str, target_far: float) -> None:
        """Raise `UnsupportedTargetError` if neither the prior nor the people enrolled bear out a target."""
        if self.method.uses_prior and target_far < self.method.prior(headset).lowest_far:
            evidence = self.site_evidence.get(headset)
            automatic_threshold(self.method, headset, self.schedule, target_far, evidence)

    def held_value(self, hold: Hold, headset: str, target_far: float) -> float:
        """Return the automatic threshold that a hold gives for a target."""
        return baseline(self.method, headset, self.schedule, target_far) + hold.levels.shift_at(target_far)

    def hold(self, transaction: Transaction, headset: str) -> Hold | None:
        return stored_thresholds.find_hold(transaction, self._hold_scope(headset))

    def replace_hold(self, transaction: Transaction, headset: str, hold: Hold | None) -> None:
        """Store a hold in place of any earlier one. None only deletes that."""
        if hold is None:
            stored_thresholds.forget(transaction, self._hold_scope(headset))
        elif hold != self.hold(transaction, headset):
            stored_thresholds.save_hold(transaction, self._hold_scope(headset), hold)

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

    def _until_held(self, headset: str, target_far: float, evidence: SiteEvidence | None) -> float:
        """Return the threshold while no hold is stored, as just after a reset. People can only raise it."""
        value = automatic_threshold(self.method, headset, self.schedule, target_far, evidence)
        if self.method.uses_prior:
            return max(value, baseline(self.method, headset, self.schedule, target_far))
        return value

    def _refuse_as_the_site_would(self, transaction: Transaction, headset: str) -> None:
        """Raise if the site's target is unsupported, or a user's own would show that they are enrolled."""
        with suppress(TooFewPeopleError):
            self.for_site(transaction, headset)

    def _scope(self, headset: str, target_far: float) -> str:
        """Return the key under which the threshold for a target is stored."""
        return f"{self._scale(headset)} far={target_far:g}"

    def _hold_scope(self, headset: str) -> str:
        return f"{self._scale(headset)} hold"

    def _scale(self, headset: str) -> str:
        """Name all that changes the scale of scores."""
        prior = self.method.prior(headset).version if self.method.uses_prior else _NO_PRIOR
        looks = ",".join(f"{seconds:g}" for seconds in self.schedule.looks)
        return f"{self.method.name} {headset} prior={prior} looks={looks}"
