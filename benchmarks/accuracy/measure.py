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
from authd.evaluation.experiment import Experiment
from authd.evaluation.identification import Identification, identify
from authd.evaluation.manifest import read_manifest
from authd.evaluation.protocol import Protocol
from authd.evaluation.rates import Rates, measure
from authd.evaluation.results import MethodResult, evaluate
from authd.evaluation.shuffled import people_apart
from authd.evaluation.trials import decide_as_published, score_trials
from benchmarks.accuracy import published
from models.errors import UnsuitableMethodError
from models.methods import create_method
from models.methods.base import Method

DEFAULT = "population"
SETS = ("muse-sequence", "muse-cueing", "muse-days", "mindwave-thesis", "mindwave-workload", "forehead-days")
# Deciding each trial by a paper's rule is slow, so that table keeps to the small sets.
RULE_SETS = ("muse-days", "mindwave-thesis", "mindwave-workload")
SHUFFLED_SET = "muse-days"


@dataclass
class Outcome:
    """One method on one set."""

    splits: int
    rates: Rates | None = None  # None if the method does not suit the headset
    identification: Identification | None = None
    in_full: MethodResult | None = None  # for the default method
    shuffled: dict[str, float] = field(default_factory=dict)  # accuracy by task
    unshuffled: Identification | None = None  # among the same people as `shuffled`


def measure_methods(corpus: Path, methods: Sequence[str], jobs: int) -> dict[str, dict[str, Outcome]]:
    """Outcomes by method and set."""
    # The deep network, last in the registry, takes longest: start with it so that the workers end together.
    pairs = [(method, name) for method in reversed(methods) for name in SETS]
    with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        running = {pair: pool.submit(_outcome, corpus, *pair) for pair in pairs}
        with progress("Measuring", len(pairs)) as advance:
            for job in running.values():
                if job.exception():
                    pool.shutdown(cancel_futures=True)
                job.result()
                advance()
    return {method: {name: running[method, name].result() for name in SETS} for method in methods}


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
        result = evaluate(dataset, [method], protocol, refit=others)[0].methods[method]
        return Outcome(protocol.splits, result.rates, result.identification, result)
    return _published_method(dataset, create_method(method), protocol)


def _published_method(dataset: Dataset, method: Method[Any], protocol: Protocol) -> Outcome:
    try:
        experiment = Experiment(dataset, method, protocol, fitting=[])
    except UnsuitableMethodError:
        return Outcome(protocol.splits)
    trials = score_trials(experiment)
    if dataset.name in RULE_SETS and method.has_published_rule:
        trials = list(map(decide_as_published, trials))
    outcome = Outcome(protocol.splits, measure(trials, intervals=False), identify(experiment, trials))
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
