"""The rules by which a score becomes a match: a threshold, a paper's own rule, or none at all."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from authd.service.calls import Call
from authd.service.core import Service
from authd.store.core import Transaction
from authd.store.thresholds import Threshold
from authd.store.users import User
from models.errors import TooFewPeopleError
from models.methods.base import Method
from models.sequential import Schedule
from models.windows import Windows


class MatchRule(ABC):
    """Says whether a probe matches a template."""

    # Only for the audit trail and for administrators. Nothing is decided by whether there is one.
    reported_threshold: float | None = None

    @abstractmethod
    def judge(self, template: Any, probe: Windows, score: float, look: int) -> bool | None:
        """Return whether the probe matches at this look, or None if a longer one still could."""

    def matches(self, template: Any, probe: Windows, score: float) -> bool:
        """Say whether the probe matches as it is, where listening for longer is no choice."""
        return self.judge(template, probe, score, look=0) is True


class ThresholdRule(MatchRule):
    """A probe matches when its score reaches the threshold."""

    def __init__(self, threshold: float, schedule: Schedule) -> None:
        self.reported_threshold = threshold
        self._threshold = threshold
        self._schedule = schedule

    def judge(self, template: Any, probe: Windows, score: float, look: int) -> bool | None:
        return self._schedule.judge(look, score, self._threshold)


class PublishedRule(MatchRule):
    """A probe matches when the method's paper would accept it. That holds no false accept rate."""

    def __init__(self, method: Method[Any]) -> None:
        self._method = method

    def judge(self, template: Any, probe: Windows, score: float, look: int) -> bool:
        return bool(self._method.published_decision(template, probe))


class NeverMatches(MatchRule):
    """For a challenge in which the EEG has no part, or has no threshold."""

    def judge(self, template: Any, probe: Windows, score: float, look: int) -> bool:
        return False


def rule_in_force(service: Service, call: Call, headset: str, user: User | None) -> MatchRule:
    """Return the rule for a user's EEG by itself. A name that nobody has gets the site's."""
    return _rule(service, call, lambda transaction: service.thresholds.for_user(transaction, headset, user))


def rule_for_target(service: Service, call: Call, headset: str, target_far: float) -> MatchRule:
    """Return the rule that lets this share of impostors pass."""
    return _rule(
        service, call, lambda transaction: service.thresholds.for_target(transaction, headset, target_far)
    )


def _rule(service: Service, call: Call, find_threshold: Callable[[Transaction], Threshold]) -> MatchRule:
    """Return the published rule if the site chose that, or else a rule with the threshold that is found.

    Raises `TooFewPeopleError` or `UnsupportedTargetError` if there is no such threshold.
    """
    if service.policy.rule == "published":
        return PublishedRule(service.method)

    def threshold_rule() -> ThresholdRule:
        with service.store.read() as transaction:
            return ThresholdRule(find_threshold(transaction).value, service.thresholds.schedule)

    with suppress(TooFewPeopleError):
        return threshold_rule()
    # A method without a prior has no threshold until the latest enrolments have been weighed.
    service.maintenance.catch_up(call.is_cancelled)
    return threshold_rule()
