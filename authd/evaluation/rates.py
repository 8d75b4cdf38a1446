"""From trials to the figures that are reported. A figure is None when the trials are too few for it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from authd.evaluation.protocol import Probe
from authd.evaluation.trial_table import UNDECIDED, Pairs, TrialTable
from authd.evaluation.trials import ProbeTrials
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


def measure(trials: Sequence[ProbeTrials], *, intervals: bool = True) -> Rates:
    return measure_table(TrialTable.of(trials), intervals=intervals)


def measure_table(table: TrialTable, *, intervals: bool = True) -> Rates:
    scored = table.where(table.scored)
    genuine_trials, impostor_trials = scored.count(genuine=True), scored.count(genuine=False)
    # Each split has a prior of its own, which may refuse other probes. The last split's word counts.
    _, from_the_end = np.unique(table.probe[::-1], return_index=True)
    refused, wearers = table.refused[::-1][from_the_end], table.wearer[::-1][from_the_end]
    figures = resample_people(
        lambda weights: {"failure_to_acquire": share(refused, weights)}, wearers, wearers, intervals=intervals
    )
    if impostor_trials and genuine_trials:
        figures |= _tradeoffs(table, impostor_trials, intervals)
    return Rates(
        probes=len(refused),
        refused_probes=int(refused.sum()),
        genuine_trials=genuine_trials,
        impostor_trials=impostor_trials,
        at_threshold=_decisions(scored, scored.accepted, intervals),
        at_shipped_threshold=_decisions(scored, scored.accepted_as_shipped, intervals),
        **figures,
    )


def frr_at_far(trials: Sequence[ProbeTrials], far: float) -> Estimate | None:
    """At the one threshold that, with hindsight, gives these trials that false accept rate."""
    table = TrialTable.of([each for each in trials if each.scores is not None])
    if table.count(genuine=False) * far < RULE_OF_THREE:
        return None
    pairs = table.pairs()
    ranked = RankedTrials(table.score, table.genuine, pairs.of_trial)
    figures = resample_people(
        lambda weights: {"frr": ranked.tradeoff(weights).frr_at(far)}, pairs.claimed, pairs.wearer
    )
    return figures.get("frr")


def break_down(trials: Sequence[ProbeTrials]) -> Breakdown:
    by_days = sorted(trials, key=lambda each: each.probe.days_since_enrolment)
    return Breakdown(
        by_person_claimed(TrialTable.of(trials)),
        dict(sorted(_grouped(trials, lambda probe: probe.entry.task).items())),
        _grouped(by_days, _day_range),
    )


def by_person_claimed(table: TrialTable) -> dict[str, Rates]:
    """Without intervals, since one person's own trials cannot be resampled by person."""
    return {
        table.names[person]: measure_table(table.where(table.claimed == person), intervals=False)
        for person in np.unique(table.claimed)
    }


def _grouped(trials: Sequence[ProbeTrials], key: Callable[[Probe], str]) -> dict[str, Rates]:
    groups = defaultdict(list)
    for each in trials:
        groups[key(each.probe)].append(each)
    return {name: measure(group) for name, group in groups.items()}


def _day_range(probe: Probe) -> str:
    return next(label for last, label in _DAY_RANGES if probe.days_since_enrolment <= last)


def _tradeoffs(table: TrialTable, impostor_trials: int, intervals: bool) -> dict[str, Estimate]:
    # A refused impostor earns no credit: only the rightful wearer's refusals are counted, as errors.
    table = table.where(table.genuine | table.scored)
    pairs, scored = table.pairs(), table.scored
    ranked = RankedTrials(table.score[scored], table.genuine[scored], pairs.of_trial[scored])
    with_refusals = None if scored.all() else RankedTrials(table.score, table.genuine, pairs.of_trial)
    fars = {name: far for name, far in _FIXED_FARS.items() if impostor_trials * far >= RULE_OF_THREE}

    def rates(weights: Array) -> dict[str, float]:
        tradeoff = ranked.tradeoff(weights)
        eer = tradeoff.eer
        if np.isnan(eer):
            return dict.fromkeys(["eer", "eer_with_refusals", *fars], np.nan)
        eer_with_refusals = with_refusals.tradeoff(weights).eer if with_refusals else eer
        at_fixed_fars = {name: tradeoff.frr_at(far) for name, far in fars.items()}
        return {"eer": eer, "eer_with_refusals": eer_with_refusals, **at_fixed_fars}

    return resample_people(rates, pairs.claimed, pairs.wearer, intervals=intervals)


def _decisions(table: TrialTable, decisions: Array, intervals: bool) -> Decisions:
    """`decisions` is one of the table's two columns of them."""
    is_decided = decisions != UNDECIDED
    if not is_decided.any():
        return Decisions()
    table, accepted = table.where(is_decided), decisions[is_decided].astype(bool)
    pairs, genuine = table.pairs(), table.genuine
    false_accepts = _weighted_share(pairs, accepted, among=~genuine)
    false_rejects = _weighted_share(pairs, ~accepted, among=genuine)

    def rates(weights: Array) -> dict[str, float]:
        far, frr = false_accepts(weights), false_rejects(weights)
        return {"far": far, "frr": frr, "hter": (far + frr) / 2}

    figures = resample_people(rates, pairs.claimed, pairs.wearer, intervals=intervals)
    for name, kind in (("far", False), ("frr", True)):
        # No error seen does not make the rate zero.
        if intervals and name in figures and figures[name].value == 0:
            figures[name] = Estimate(0.0, (0.0, min(1.0, RULE_OF_THREE / table.count(genuine=kind))))
    return Decisions(**figures)


def _weighted_share(pairs: Pairs, events: Array, *, among: Array) -> Callable[[Array], float]:
    """Return a function from the pairs' weights to the share of the trials `among` that had the event."""
    events_by_pair, trials_by_pair = pairs.count(events & among), pairs.count(among)

    def weighted(weights: Array) -> float:
        total = weights @ trials_by_pair
        return float(weights @ events_by_pair / total) if total else np.nan

    return weighted
