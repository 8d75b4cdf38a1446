"""Lets the site's threshold follow the people who are enrolled, with nobody asking."""

import logging
import math
from contextlib import suppress

from authd.errors import DamagedRecordError
from authd.service.people import HEADSETS
from authd.service.thresholds.in_force import Thresholds
from authd.service.thresholds.site_trials import sample_users, try_users
from authd.store import audit
from authd.store.core import Store
from authd.store.thresholds import Threshold
from models.calibration import automatic_threshold
from models.errors import ModelError, TooFewPeopleError, UnsupportedTargetError

log = logging.getLogger(__name__)

_MOST_PEOPLE = 40
_NEGLIGIBLE_CHANGE = 1e-4  # as a share of the threshold


class AutomaticThresholds:
    """Keeps the evidence of `Thresholds` current, and stores the threshold that follows from it."""

    def __init__(self, store: Store, thresholds: Thresholds) -> None:
        self._store = store
        self._thresholds = thresholds
        # By headset, the ids and revisions of the users who were last tried.
        self._tried: dict[str, list[tuple[str, str | None]]] = {}

    def refresh(self, revisions: dict[str, str]) -> None:
        """Try the enrolled people again if they have changed. `revisions` has each user's, by id."""
        for headset in HEADSETS:
            names = sample_users(self._store, headset, _MOST_PEOPLE)
            sample = [(name, revisions.get(name)) for name in names]
            if sample != self._tried.get(headset):
                self._renew_evidence(headset, names)
            if self._thresholds.policy.threshold is None:
                with suppress(DamagedRecordError):
                    self._store_threshold(headset)
            self._tried[headset] = sample

    def _renew_evidence(self, headset: str, names: list[str]) -> None:
        evidence = self._thresholds.site_evidence
        try:
            evidence[headset] = try_users(self._store, self._thresholds, headset, names)
        except TooFewPeopleError:
            evidence.pop(headset, None)
        except ModelError as error:
            evidence.pop(headset, None)
            log.warning("The people enrolled cannot set the %s threshold: %s", headset, error)

    def _store_threshold(self, headset: str) -> None:
        """Store the threshold that the evidence gives, unless an administrator has calibrated one.

        It is stored for commands and for the next start. Each is worked out afresh, never from the last.
        """
        thresholds = self._thresholds
        target_far = thresholds.policy.target_far
        value = self._value_by_evidence(headset, target_far)
        with self._store.write() as transaction:
            stored = thresholds.stored(transaction, headset, target_far)
            if stored and stored.source == "calibrated":
                return
            if value is None:
                if stored:
                    thresholds.forget(transaction, headset, target_far)
                    detail = f"{thresholds.method.name}, {headset}, too few people are left"
                    audit.record(transaction, audit.Entry("calibrate", "daemon", detail=detail))
            elif stored is None or not math.isclose(stored.value, value, rel_tol=_NEGLIGIBLE_CHANGE):
                thresholds.save(transaction, headset, target_far, Threshold(value, "automatic"), "daemon")
                log.info("The people enrolled put the %s threshold at %.3g.", headset, value)

    def _value_by_evidence(self, headset: str, target_far: float) -> float | None:
        """Return the threshold for the target, or None if the site's people cannot give one."""
        thresholds = self._thresholds
        evidence = thresholds.site_evidence.get(headset)
        if evidence is None:
            return None
        try:
            return automatic_threshold(thresholds.method, headset, thresholds.schedule, target_far, evidence)
        except UnsupportedTargetError:
            return None
