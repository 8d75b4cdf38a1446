"""Run methods on a set and gather everything that is reported. `--json` prints a `Report` as it stands."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from authd.evaluation.attempts import Sequential, run_sequential
from authd.evaluation.by_day import ByDay, split_by_day
from authd.evaluation.challenges import Challenges
from authd.evaluation.coverage import Coverage
from authd.evaluation.cues import Cues
from authd.evaluation.dataset import Dataset
from authd.evaluation.experiment import Experiment, strangers
from authd.evaluation.identification import Identification, identify
from authd.evaluation.learning import Learning, run_learning
from authd.evaluation.memory import Memory
from authd.evaluation.protocol import Protocol, Track, quietly
from authd.evaluation.rates import Breakdown, Rates, break_down, measure
from authd.evaluation.shuffled import people_apart, tasks_apart
from authd.evaluation.stability import Stability, stability_over_days
from authd.evaluation.trials import ProbeTrials, decide, score_trials
from models.errors import TooFewPeopleError, UnsuitableMethodError
from models.methods import create_method
from models.population.fit import POOLED_SETS
from models.population.prior import Prior

# Doddington's rule: it takes about 30 errors, and so at least 30 trials, to know a rate within a third.
_FEW_TRIALS = 30
_FEW_PEOPLE = 10


@dataclass(frozen=True)
class MethodResult:
    tested_in_halves: bool
    enrolled: int
    failed_to_enrol: dict[str, str]
    rates: Rates
    breakdown: Breakdown
    identification: Identification | None
    sequential: Sequential | None
    learning: Learning | None
    shuffled_people_apart: dict[str, float] | None
    shuffled_tasks_apart: dict[str, float] | None
    # The lowest and highest in force, since each wearer's is set without their own enrolment.
    threshold_range: tuple[float, float] | None
    by_day: ByDay


@dataclass
class Report:
    """`evaluate` below fills in the EEG's part, and `findings.py` the rest."""

    notice: str | None = field(default=None, kw_only=True)  # that the signal is not from real wearers
    set: str
    headset: str | None  # whose EEG was tested, if any was
    electrodes: tuple[str, ...]
    people: int
    protocol: Protocol
    refitted_on: list[str] | None  # the sets besides the other half
    prior_fitted_on: list[str] | None = None  # the prior's sets, unless it was refitted
    priors: str | None = None  # its folder, unless it is the shipped one
    warnings: list[str] = field(default_factory=list)
    methods: dict[str, MethodResult] = field(default_factory=dict)
    stability: list[Stability] | None = None
    people_seen_by_prior: int = 0
    layout: Literal["manifest", "bids"] = "manifest"
    is_study: bool = False  # whether `eeg-authd study` recorded it
    coverage: Coverage | None = None
    sources: dict[str, int] = field(default_factory=dict)  # how many recordings are from each
    headsets: list[str] = field(default_factory=list)  # the kinds in any part of the report
    challenges: Challenges | None = None
    memory: Memory | None = None
    cues: Cues | None = None
    answer_model: str | None = None  # its folder, unless it is the shipped one


def evaluate(
    dataset: Dataset,
    methods: Sequence[str],
    protocol: Protocol,
    *,
    refit: Sequence[Dataset] | None = None,
    priors: Path | None = None,
    studies: Collection[str] = (),
    track: Track = quietly,
) -> tuple[Report, dict[str, list[ProbeTrials]]]:
    """The report and each method's trials. An unsuitable method is left out, unless all of them are."""
    fitting = None if refit is None else strangers(dataset, refit)
    sources = None if fitting is None else [each.name for each in fitting]
    report = Report(dataset.name, dataset.headset, dataset.channels, len(dataset.people), protocol, sources)
    given, kept = (sum(len(each.people) for each in sets or ()) for sets in (refit, fitting))
    if left_out := given - kept:
        report.warnings.append(
            f"The refit leaves out {left_out} of the people it was given: each has the name, or a recording, "
            "of someone tested or already counted."
        )
    if dataset.name in POOLED_SETS:
        report.warnings.append(
            f"{dataset.name} joins many rooms, which differ more than people do. Quote no error rate from it."
        )
    trials, refusals = {}, []
    for name in methods:
        try:
            method = create_method(name, priors)
            if protocol.rule == "published" and not method.has_published_rule:
                raise UnsuitableMethodError(f"{name} has no published rule. Use --rule calibrated.")
            experiment = Experiment(dataset, method, protocol, fitting, track)
            trials[name] = decide(experiment, score_trials(experiment))
            report.methods[name] = result_of(experiment, trials[name], studies)
            if method.uses_prior and fitting is None:
                prior = method.prior(dataset.headset)
                report.prior_fitted_on = list(prior.sources)
                report.priors = str(priors) if method.has_site_prior(dataset.headset) else None
                if priors and not report.priors:
                    report.warnings.append(
                        f"{priors} has no {dataset.headset} prior, so the shipped one is used."
                    )
                report.people_seen_by_prior = _seen_by_prior(dataset, prior)
                report.warnings += _not_independent(report)
            report.warnings += _warnings(experiment, report.methods[name], studies)
        except (UnsuitableMethodError, TooFewPeopleError) as error:
            refusals.append(error)
            report.warnings.append(f"{name} was left out: {error}")
    if not report.methods:
        raise refusals[0]
    if "stability" in studies:
        report.stability = stability_over_days(dataset, protocol.probe_seconds)
        if not report.stability:
            report.warnings.append("Stability was not measured: it needs two people with two days each.")
    about_sets = [warning for each in (dataset, *(refit or ())) for warning in each.warnings]
    report.warnings = list(dict.fromkeys([*about_sets, *report.warnings]))
    return report, trials


def result_of(
    experiment: Experiment, trials: Sequence[ProbeTrials], studies: Collection[str]
) -> MethodResult:
    protocol = experiment.protocol
    # These retrain and rescore, which is slow for some published methods, so there they run on request.
    if experiment.method.is_quick:
        studies = {*studies, "sequential", "learning"}
    if protocol.rule == "published":
        studies = set(studies) - {"sequential", "learning"}
    rates = measure(trials)
    return MethodResult(
        tested_in_halves=experiment.in_halves,
        enrolled=len(experiment.enrolments.enrolled),
        failed_to_enrol=experiment.enrolments.failures,
        rates=rates,
        breakdown=break_down(trials),
        identification=identify(experiment, trials),
        sequential=run_sequential(experiment) if "sequential" in studies else None,
        learning=run_learning(experiment) if "learning" in studies else None,
        shuffled_people_apart=people_apart(experiment) if "shuffled" in studies else None,
        shuffled_tasks_apart=tasks_apart(experiment) if "tasks" in studies else None,
        threshold_range=None if protocol.rule == "published" else _threshold_range(experiment, trials),
        by_day=split_by_day(trials, rates),
    )


def _threshold_range(experiment: Experiment, trials: Sequence[ProbeTrials]) -> tuple[float, float] | None:
    """None unless every wearer had a threshold."""
    wearers = {(trial.kiosk, trial.person) for trial in trials}
    thresholds = [experiment.thresholds(kiosk, wearer).configured for kiosk, wearer in wearers]
    known = [threshold for threshold in thresholds if threshold is not None]
    return (min(known), max(known)) if known and known == thresholds else None


def _seen_by_prior(dataset: Dataset, prior: Prior) -> int:
    known = set(prior.checksums.tolist())
    return sum(any(take.checksum in known for take in takes) for takes in dataset.people.values())


def _not_independent(report: Report) -> Iterator[str]:
    if seen := report.people_seen_by_prior:
        who = "the one person" if report.people == 1 else f"{seen} of the {report.people} people"
        yield (
            f"The prior was fitted on recordings of {who} tested, so "
            "the population method has seen these people and this is no independent test. "
            "Use --refit for one."
        )


def _warnings(experiment: Experiment, result: MethodResult, studies: Collection[str]) -> Iterator[str]:
    rates = result.rates
    if result.enrolled < _FEW_PEOPLE:
        yield f"Only {result.enrolled} enrolled: figures from so few people, and their intervals, are rough."
    for kind, count in (("genuine", rates.genuine_trials), ("impostor", rates.impostor_trials)):
        if count < _FEW_TRIALS:
            yield f"Too few {kind} trials for reliable rates: {count}. Add people and probe recordings."
    for fault in experiment.threshold_faults:
        yield f"{fault} Without a threshold, FAR and FRR are unknown and the scores file says reject."
    unmeasured = {
        "sequential": (result.sequential, "a day with enough probe signal, and the calibrated rule"),
        "learning": (result.learning, "someone with probes on two later days, and the calibrated rule"),
        "shuffled": (result.shuffled_people_apart, "two people who did the same task"),
        "tasks": (result.shuffled_tasks_apart, "someone who did two tasks"),
    }
    for study, (outcome, needs) in unmeasured.items():
        if study in studies and not outcome:
            yield f"The {study} study was not run: it needs {needs}."
