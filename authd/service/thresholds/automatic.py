"""Lets the site's thresholds follow the people who are enrolled, with nobody asking.

Anyone's signal can raise them. They come down only after an administrator's act, which `_may_fall` lists.
"""

import logging
import math
from contextlib import suppress

from authd.errors import DamagedRecordError
from authd.service.people import HEADSETS, Roster
from authd.service.thresholds.in_force import Thresholds
from authd.service.thresholds.site_trials import Finding, Samples, try_samples
from authd.store import audit, users
from authd.store import thresholds as stored_thresholds
from authd.store.core import Store, Transaction
from authd.store.thresholds import Hold, Threshold
from models.errors import ModelError, TooFewPeopleError, UnsupportedTargetError
from models.holding import Standing, strictest

log = logging.getLogger(__name__)

_MOST_PEOPLE = 40
_NEGLIGIBLE_CHANGE = 1e-4  # as a share of the threshold


class AutomaticThresholds:
    """Keeps the evidence of `Thresholds` current, and stores the hold that follows from it."""

    def __init__(self, store: Store, thresholds: Thresholds) -> None:
        self._store = store
        self._thresholds = thresholds
        # By headset, the people who were last tried, and what that showed.
        self._tried: dict[str, tuple[Samples, Finding | None]] = {}

    def refresh(self) -> None:
        """Try the enrolled people again if they have changed, and bring what is stored up to date."""
        for headset in HEADSETS:
            self._refresh(headset)

    def _refresh(self, headset: str) -> None:
        with self._store.read() as transaction:
            generation = users.generation(transaction)
            roster = Roster(transaction, self._thresholds.method, headset)
            samples = Samples(roster.accepted_then_earliest(_MOST_PEOPLE), roster.spread(_MOST_PEOPLE))
        finding = self._finding(headset, samples)
        with suppress(DamagedRecordError), self._store.write() as transaction:
            if stored_thresholds.accepted(transaction, headset) != roster.accepted:
                return  # an administrator has calibrated meanwhile, which brings another refresh
            # Another kiosk may have stored a hold from later facts, which these must not undo.
            is_current = users.generation(transaction) == generation
            held = self._thresholds.hold(transaction, headset)
            if held and is_current and _may_fall(held, roster.present, samples):
                held = None
            self._thresholds.replace_hold(transaction, headset, _raised(held, finding, samples))
            if self._thresholds.policy.threshold is None:
                with suppress(DamagedRecordError):
                    self._store_threshold(transaction, headset)

    def _finding(self, headset: str, samples: Samples) -> Finding | None:
        """Return what the samples show, or None if they show nothing. The same people are not tried twice."""
        last_samples, finding = self._tried.get(headset, (None, None))
        if samples == last_samples:
            return finding
        finding = None
        try:
            finding = try_samples(self._store, self._thresholds, headset, samples)
        except TooFewPeopleError:
            pass
        except ModelError as error:
            log.warning("The people enrolled cannot set the %s threshold: %s", headset, error)
        if finding:
            self._thresholds.site_evidence[headset] = finding.evidence
        else:
            self._thresholds.site_evidence.pop(headset, None)
        self._tried[headset] = samples, finding
        return finding

    def _store_threshold(self, transaction: Transaction, headset: str) -> None:
        """Store the threshold for the site's target, unless an administrator has calibrated one.

        That puts each change in the audit trail, and tells the next start that the target is supported.
        """
        thresholds = self._thresholds
        target_far = thresholds.policy.target_far
        stored = thresholds.stored(transaction, headset, target_far)
        if stored and stored.source == "calibrated":
            return
        value = self._held_value(transaction, headset, target_far)
        if value is None:
            if stored:
                thresholds.forget(transaction, headset, target_far)
                detail = f"{thresholds.method.name}, {headset}, too few people are left"
                audit.record(transaction, audit.Entry("calibrate", "daemon", detail=detail))
        elif stored is None or not math.isclose(stored.value, value, rel_tol=_NEGLIGIBLE_CHANGE):
            thresholds.save(transaction, headset, target_far, Threshold(value, "automatic"), "daemon")
            log.info("The people enrolled put the %s threshold at %.3g.", headset, value)

    def _held_value(self, transaction: Transaction, headset: str, target_far: float) -> float | None:
        """Return the threshold for the target, or None if the site's people cannot give one."""
        hold = self._thresholds.hold(transaction, headset)
        if hold is None:
            return None
        try:
            self._thresholds.require_supported(headset, target_far)
        except UnsupportedTargetError:
            return None
        return self._thresholds.held_value(hold, headset, target_far)


def _may_fall(held: Hold, present: frozenset[str], samples: Samples) -> bool:
    """Say whether the hold may be worked out afresh, because only an administrator can have lowered it.

    That is so if they have deleted or replaced someone on whom it rests, or have had a say in everyone tried.
    """
    if not held.witnesses <= present:
        return True
    everyone_is_trusted = all(
        each.is_steady and each.standing is not Standing.UNVOUCHED for each in samples.members
    )
    return everyone_is_trusted and bool(samples.members)


def _raised(held: Hold | None, finding: Finding | None, samples: Samples) -> Hold | None:
    """Return the hold after this finding, which can only raise it."""
    if finding is None:
        return held
    witnesses = frozenset(each.key for each in samples.members)
    if held is None:
        return Hold(finding.levels, witnesses)
    levels = strictest([held.levels, finding.levels])
    return held if levels == held.levels else Hold(levels, held.witnesses | witnesses)
