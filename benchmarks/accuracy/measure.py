"""Run each method on each set, all in the same halves of people."""

import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from authd.cli.common import progress
from authd.evaluation.dataset import Dataset, load_dataset
from authd.evaluation.experiment import Experiment, strangers
from authd.evaluation.identification import Identification, identify
from authd.evaluation.manifest import read_manifest
from authd.evaluation.protocol import Protocol
from authd.evaluation.rates import Rates, measure
from authd.evaluation.results import MethodResult, result_of
from authd.evaluation.shuffled import people_apart
from authd.evaluation.trials import decide, decide_as_published, score_trials
from benchmarks.accuracy import published, states, visits
from models.errors import UnsuitableMethodError
from models.methods import create_method
from models.methods.base import Method
from models.methods.palaniappan_pca import TwoStageWithPca

DEFAULT = "population"
SETS = ("muse-sequence", "muse-cueing", "muse-days", "mindwave-thesis", "mindwave-workload", "forehead-days")
# Too small to compare methods on, so only the default one is measured.
SMALL_SETS = ("muse-lossy", "muse-states", "muse-games")
# Deciding each trial by a paper's rule is slow, so that table keeps to the small sets.
RULE_SETS = ("muse-days", "mindwave-thesis", "mindwave-workload")
SHUFFLED_SET = "muse-days"


@dataclass
class Outcome:
    """One method on one set."""

    splits: int
    rates: Rates | None = None  # None if the method does not suit the headset
    identification: Identification | None = None
    # These five are for the default method.
    in_full: MethodResult | None = None
    returning: dict[int, list[visits.Decided]] = field(default_factory=dict)  # by days enrolled
    unlearned: dict[int, list[visits.Decided]] = field(default_factory=dict)
    impostors: dict[int, list[visits.Decided]] = field(default_factory=dict)  # by visits
    by_state: dict[str, list[states.Scored]] = field(default_factory=dict)
    shuffled: dict[str, float] = field(default_factory=dict)  # accuracy by task
    unshuffled: Identification | None = None  # among the same people as `shuffled`
    # For a method with PCA: how many features there are, and how many components each template keeps.
    features: int = 0
    components: list[int] = field(default_factory=list)


def measure_methods(corpus: Path, methods: Sequence[str], jobs: int) -> dict[str, dict[str, Outcome]]:
    """Outcomes by method and set."""
    # The deep network, last in the registry, takes longest: start with it so that the workers end together.
    pairs = [(method, name) for method in reversed(methods) for name in _sets_for(method)]
    with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        running = {pair: pool.submit(_outcome, corpus, *pair) for pair in pairs}
        with progress("Measuring", len(pairs)) as advance:
            for job in running.values():
                if job.exception():
                    pool.shutdown(cancel_futures=True)
                job.result()
                advance()
    return {
        method: {name: running[method, name].result() for name in _sets_for(method)} for method in methods
    }


def _sets_for(method: str) -> tuple[str, ...]:
    return (*SETS[:3], *SMALL_SETS, *SETS[3:]) if method == DEFAULT else SETS


@cache
def _dataset(corpus: Path, name: str) -> Dataset:
    return load_dataset(read_manifest(corpus / name))


def _outcome(corpus: Path, method: str, name: str) -> Outcome:
    dataset = _dataset(corpus, name)
    # Small sets depend most on the split, and cost least to repeat.
    protocol = Protocol(splits=min(4, math.ceil(40 / len(dataset.people))))
    if method == DEFAULT:
        folders = sorted(manifest.parent.name for manifest in corpus.glob("*/manifest.csv"))
        others = [_dataset(corpus, other) for other in folders if other != name]
        return _default_method(
            Experiment(dataset, create_method(method), protocol, strangers(dataset, others))
        )
    return _published_method(dataset, create_method(method), protocol)


def _default_method(experiment: Experiment) -> Outcome:
    result = result_of(experiment, decide(experiment, score_trials(experiment)), ())
    return Outcome(
        experiment.protocol.splits,
        result.rates,
        result.identification,
        result,
        {days: visits.returning(experiment, days) for days in visits.DAYS_ENROLLED},
        {days: visits.returning(experiment, days, learns=False) for days in visits.DAYS_ENROLLED[1:]},
        {count: visits.impostors(experiment, count) for count in visits.VISITS},
        states.by_state(experiment),
    )


def _published_method(dataset: Dataset, method: Method[Any], protocol: Protocol) -> Outcome:
    try:
        experiment = Experiment(dataset, method, protocol, fitting=[])
    except UnsuitableMethodError:
        return Outcome(protocol.splits)
    trials = score_trials(experiment)
    if dataset.name in RULE_SETS and method.has_published_rule:
        trials = list(map(decide_as_published, trials))
    outcome = Outcome(protocol.splits, measure(trials, intervals=False), identify(experiment, trials))
    if isinstance(method, TwoStageWithPca):
        enrolled = list(experiment.enrolments.visits.values())
        outcome.features = enrolled[0].extras[method.extra].shape[1]
        outcome.components = [method.enrol([visit]).training.shape[1] for visit in enrolled]
    if dataset.name == SHUFFLED_SET:
        together = Experiment(dataset, method, Protocol())
        outcome.shuffled = people_apart(together)
        outcome.unshuffled = identify(together, score_trials(together))
    elif dataset.name == published.THESIS_SET and method.name in published.THESIS_ACCURACY:
        his_own = Dataset(
            dataset.name, {person: dataset.people[person] for person in published.THESIS_PEOPLE}
        )
        outcome.shuffled = people_apart(Experiment(his_own, method, Protocol()))
    return outcome
