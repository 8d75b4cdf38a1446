"""From trials to the figures that are reported. A figure is None when the trials are too few for it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from authd.evaluation.trials import Trial
from models.metrics import RULE_OF_THREE, Estimate, RankedTrials, resample_people, share
from models.windows import Array

_FIXED_FARS = {"frr_at_far_1_percent": 0.01, "frr_at_far_0_1_percent": 0.001}
_DAY_RANGES = ((0, "0"), (7, "1 to 7"), (30, "8 to 30"), (np.inf, "over 30"))


@dataclass(frozen=True)
class Decisions:
    far: Estimate | None = None
    frr: Estimate | None = None
    hter: Estimate | None = None


@dataclass(frozen=True)
class Rates:
    """A trial that several splits repeat is counted once. Refused probes make no trials."""

    probes: int
    refused_probes: int
    genuine_trials: int
    impostor_trials: int
    at_threshold: Decisions
    at_shipped_threshold: Decisions
    failure_to_acquire: Estimate | None = None
    eer: Estimate | None = None
    eer_with_refusals: Estimate | None = None
    frr_at_far_1_percent: Estimate | None = None
    frr_at_far_0_1_percent: Estimate | None = None


@dataclass(frozen=True)
class Breakdown:
    by_person: dict[str, Rates]  # the person claimed
    by_task: dict[str, Rates]
    by_days_since_enrolment: dict[str, Rates]


def measure(trials: Sequence[Trial], *, intervals: bool = True) -> Rates:
    scored = [trial for trial in trials if trial.score is not None]
    impostor_trials = _count(scored, genuine=False)
    probes = {trial.probe: trial.refused for trial in trials}
    refused = np.array(list(probes.values()))
    wearers = np.array([probe.entry.person for probe in probes])
    figures = resample_people(
        lambda weights: {"failure_to_acquire": share(refused, weights)}, wearers, wearers, intervals=intervals
    )
    if impostor_trials and any(trial.genuine for trial in scored):
        figures |= _tradeoffs(trials, impostor_trials, intervals)
    return Rates(
        probes=len(probes),
        refused_probes=int(refused.sum()),
        genuine_trials=_count(scored, genuine=True),
        impostor_trials=impostor_trials,
        at_threshold=_decisions(scored, lambda trial: trial.accepted, intervals),
        at_shipped_threshold=_decisions(scored, lambda trial: trial.accepted_as_shipped, intervals),
        **figures,
    )


def frr_at_far(trials: Sequence[Trial], far: float) -> Estimate | None:
    """At the one threshold that, with hindsight, gives these trials that false accept rate."""
    scored = [trial for trial in trials if trial.score is not None]
    if _count(scored, genuine=False) * far < RULE_OF_THREE:
        return None
    ranked = _ranked(scored)
    figures = resample_people(lambda weights: {"frr": ranked.tradeoff(weights).frr_at(far)}, *_people(scored))
    return figures.get("frr")


def break_down(trials: Sequence[Trial]) -> Breakdown:
    by_days = sorted(trials, key=lambda trial: trial.probe.days_since_enrolment)
    return Breakdown(
        # One person's own trials cannot be resampled by person.
        dict(sorted(_grouped(trials, lambda trial: trial.claimed, intervals=False).items())),
        dict(sorted(_grouped(trials, lambda trial: trial.probe.entry.task).items())),
        _grouped(by_days, _day_range),
    )


def _grouped(
    trials: Sequence[Trial], key: Callable[[Trial], str], intervals: bool = True
) -> dict[str, Rates]:
    groups = defaultdict(list)
    for trial in trials:
        groups[key(trial)].append(trial)
    return {name: measure(group, intervals=intervals) for name, group in groups.items()}


def _day_range(trial: Trial) -> str:
    return next(label for last, label in _DAY_RANGES if trial.probe.days_since_enrolment <= last)


def _count(trials: Sequence[Trial], *, genuine: bool) -> int:
    return len({(trial.probe, trial.claimed) for trial in trials if trial.genuine == genuine})


def _people(trials: Sequence[Trial]) -> tuple[Array, Array]:
    return np.array([trial.claimed for trial in trials]), np.array([trial.person for trial in trials])


def _ranked(trials: Sequence[Trial]) -> RankedTrials:
    scores = np.array([-np.inf if trial.score is None else trial.score for trial in trials])
    return RankedTrials(scores, np.array([trial.genuine for trial in trials]))


def _tradeoffs(trials: Sequence[Trial], impostor_trials: int, intervals: bool) -> dict[str, Estimate]:
    # A refused impostor earns no credit: only the rightful wearer's refusals are counted, as errors.
    trials = [trial for trial in trials if trial.genuine or trial.score is not None]
    scored = np.array([trial.score is not None for trial in trials])
    ranked = _ranked(trials)
    fars = {name: far for name, far in _FIXED_FARS.items() if impostor_trials * far >= RULE_OF_THREE}

    def rates(weights: Array) -> dict[str, float]:
        tradeoff = ranked.tradeoff(weights * scored)
        if np.isnan(tradeoff.eer):
            return dict.fromkeys(["eer", "eer_with_refusals", *fars], np.nan)
        with_refusals = tradeoff if scored.all() else ranked.tradeoff(weights)
        return {"eer": tradeoff.eer, "eer_with_refusals": with_refusals.eer} | {
            name: tradeoff.frr_at(far) for name, far in fars.items()
        }

    return resample_people(rates, *_people(trials), intervals=intervals)


def _decisions(
    trials: Sequence[Trial], decision: Callable[[Trial], bool | None], intervals: bool
) -> Decisions:
    trials = [trial for trial in trials if decision(trial) is not None]
    if not trials:
        return Decisions()
    accepted = np.array([decision(trial) for trial in trials])
    genuine = np.array([trial.genuine for trial in trials])

    def rates(weights: Array) -> dict[str, float]:
        far, frr = share(accepted, weights * ~genuine), share(~accepted, weights * genuine)
        return {"far": far, "frr": frr, "hter": (far + frr) / 2}

    figures = resample_people(rates, *_people(trials), intervals=intervals)
    for name, kind in (("far", False), ("frr", True)):
        # No error seen does not make the rate zero.
        if intervals and name in figures and figures[name].value == 0:
            figures[name] = Estimate(0.0, (0.0, min(1.0, RULE_OF_THREE / _count(trials, genuine=kind))))
    return Decisions(**figures)
