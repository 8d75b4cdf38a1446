"""What a threshold implies, for an administrator to read. No decision rests on these."""

from contextlib import suppress

from authd.service.thresholds.in_force import Thresholds
from authd.store.thresholds import Threshold
from models.calibration import automatic_threshold, shipped_rates
from models.errors import UnsupportedTargetError
from models.population import rates as prior_rates
from models.population.rates import Rates


def implied_rates(thresholds: Thresholds, headset: str, threshold: Threshold) -> Rates | None:
    """Return the error rates that the prior expects at a threshold, or None for a method without one."""
    rates = shipped_rates(thresholds.method, headset, thresholds.schedule, threshold.value)
    if rates and threshold.source == "automatic":
        # It has left the prior's threshold in order to keep the target here, so the target is its rate.
        return Rates(thresholds.policy.target_far, rates.frr)
    return rates


def threshold_after_reset(thresholds: Thresholds, headset: str) -> float | None:
    """Return the automatic threshold if everyone enrolled counted in full, or None if they give none."""
    evidence = thresholds.site_evidence.get(headset)
    if evidence and thresholds.policy.threshold is None:
        with suppress(UnsupportedTargetError):
            target_far = thresholds.policy.target_far
            return automatic_threshold(thresholds.method, headset, thresholds.schedule, target_far, evidence)
    return None


def implied_far(thresholds: Thresholds, headset: str, threshold: float) -> float:
    """Return the false accept rate by the prior or else by the people enrolled, or 0 if neither is known."""
    rates = shipped_rates(thresholds.method, headset, thresholds.schedule, threshold)
    if rates:
        return rates.far
    evidence = thresholds.site_evidence.get(headset)
    return evidence.far(threshold) if evidence else 0.0


def is_out_of_reach(thresholds: Thresholds, headset: str, threshold: float) -> bool:
    """Say whether hardly any rightful user would reach a threshold. Without a prior, that is not known."""
    if not thresholds.method.uses_prior:
        return False
    return prior_rates.is_out_of_reach(thresholds.method.prior(headset), thresholds.schedule, threshold)
