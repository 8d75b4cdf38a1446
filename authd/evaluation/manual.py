"""Rewrite the tables of docs/accuracy.md: `python -m authd.evaluation.manual CORPUS PAGE`."""

import math
import re
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import typer
from threadpoolctl import threadpool_limits

from authd.cli.common import progress
from authd.evaluation import published, tables
from authd.evaluation.dataset import Dataset, load_dataset
from authd.evaluation.experiment import Experiment
from authd.evaluation.identification import Identification, identify
from authd.evaluation.manifest import read_manifest
from authd.evaluation.protocol import Protocol
from authd.evaluation.rates import Rates, measure
from authd.evaluation.results import MethodResult, evaluate
from authd.evaluation.shuffled import people_apart
from authd.evaluation.tables import ABSENT, Row, percent
from authd.evaluation.trials import decide_as_published, score_trials
from models.errors import UnsuitableMethodError
from models.methods import METHODS, create_method
from models.metrics import Estimate

DEFAULT = "population"
SETS = ("muse-sequence", "muse-cueing", "muse-days", "mindwave-thesis", "mindwave-workload", "forehead-days")
# Deciding each trial by a paper's rule is slow, so that table keeps to the small sets.
_RULE_SETS = ("muse-days", "mindwave-thesis", "mindwave-workload")
_SHUFFLED_SET = "muse-days"
_BLOCK = re.compile(r"(<!-- table: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


@dataclass(frozen=True)
class Outcome:
    rates: Rates
    identification: Identification | None
    in_full: MethodResult | None = None


def splits_for(dataset: Dataset) -> int:
    """Small sets depend most on the split, and cost least to repeat."""
    return min(4, math.ceil(40 / len(dataset.people)))


@cache
def _dataset(corpus: Path, name: str) -> Dataset:
    return load_dataset(read_manifest(corpus / name))


def _verify(corpus: Path, name: str, method: str) -> Outcome | None:
    dataset = _dataset(corpus, name)
    protocol = Protocol(splits=splits_for(dataset))
    if method == DEFAULT:
        refit = [_dataset(corpus, other) for other in sorted(SETS)]
        result = evaluate(dataset, [method], protocol, refit=refit)[0].methods[method]
        return Outcome(result.rates, result.identification, result)
    try:
        experiment = Experiment(dataset, create_method(method), protocol, fitting=[])
    except UnsuitableMethodError:
        return None
    trials = score_trials(experiment)
    if name in _RULE_SETS:
        trials = list(map(decide_as_published, trials))
    return Outcome(measure(trials, intervals=False), identify(experiment, trials))


def _shuffle(corpus: Path, method: str) -> Row:
    experiment = Experiment(_dataset(corpus, _SHUFFLED_SET), create_method(method), Protocol())
    identification = identify(experiment, score_trials(experiment))
    (shuffled,) = people_apart(experiment).values()
    other_days = identification.rank_1 if identification else None
    return {"Method": f"`{method}`", "Shuffled": percent(shuffled), "Other days": _value(other_days)}


def _reproduce(corpus: Path, method: str) -> Row:
    manifest = read_manifest(corpus / published.THESIS_SET).only(published.THESIS_PEOPLE)
    measured = people_apart(Experiment(load_dataset(manifest), create_method(method), Protocol()))
    return {"Method": f"`{method}`"} | {
        task: f"{percent(measured[task])} ({figure:.1f})"
        for task, figure in published.THESIS_ACCURACY[method].items()
    }


def _value(estimate: Estimate | None) -> str:
    return percent(None if estimate is None else estimate.value)


def _default_tables(corpus: Path, results: Mapping[str, MethodResult]) -> dict[str, list[Row]]:
    def by_set(rows: Callable[[MethodResult], list[Row]]) -> list[Row]:
        return [{"Set": f"`{name}`"} | row for name, result in results.items() for row in rows(result)]

    counts = by_set(lambda result: [tables.count_cells(result)])
    return {
        "errors": by_set(lambda result: [tables.error_cells(result.rates)]),
        "trials": [
            row | {"Splits": str(splits_for(_dataset(corpus, name)))}
            for name, row in zip(results, counts, strict=True)
        ],
        "decisions": by_set(lambda result: tables.threshold_rows(result.rates)),
        "attempts": by_set(
            lambda result: tables.threshold_rows(result.sequential) if result.sequential else []
        ),
        "waits": by_set(lambda result: [tables.wait_cells(result.sequential)] if result.sequential else []),
        "learning": by_set(lambda result: tables.learning_rows(result.learning) if result.learning else []),
    }


def _method_tables(outcomes: Mapping[tuple[str, str], Outcome | None]) -> dict[str, list[Row]]:
    def row(method: str, cell: Callable[[Outcome], str], sets: tuple[str, ...] = SETS) -> Row:
        found = {name: outcomes[name, method] for name in sets}
        cells = {f"`{name}`": cell(outcome) if outcome else ABSENT for name, outcome in found.items()}
        return {"Method": f"`{method}`"} | cells

    def errors(outcome: Outcome) -> str:
        return f"{_value(outcome.rates.eer)} / {_value(outcome.rates.frr_at_far_1_percent)}"

    def rank_1(outcome: Outcome) -> str:
        return _value(outcome.identification.rank_1 if outcome.identification else None)

    def candidates(outcome: Outcome) -> str:
        return f"{outcome.identification.candidates:.1f}" if outcome.identification else ABSENT

    def by_rule(outcome: Outcome) -> str:
        return f"{_value(outcome.rates.at_threshold.far)} / {_value(outcome.rates.at_threshold.frr)}"

    return {
        "methods": [
            row(method, errors) | {"Published": published.VERIFICATION.get(method, ABSENT)}
            for method in METHODS
        ],
        "identification": [
            *(
                row(method, rank_1) | {"Published": published.IDENTIFICATION.get(method, ABSENT)}
                for method in METHODS
            ),
            row(DEFAULT, candidates) | {"Method": "People to choose from", "Published": ""},
        ],
        "rules": [
            row(method, by_rule, _RULE_SETS) for method in METHODS if create_method(method).has_published_rule
        ],
    }


def measure_tables(corpus: Path) -> dict[str, list[Row]]:
    # The deep network, last in the registry, takes longest: start with it so that both workers end together.
    pairs = [(name, method) for method in reversed(METHODS) for name in SETS]
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        verified = {pair: pool.submit(_verify, corpus, *pair) for pair in pairs}
        shuffled = [pool.submit(_shuffle, corpus, method) for method in METHODS if method != DEFAULT]
        reproduced = [pool.submit(_reproduce, corpus, method) for method in published.THESIS_ACCURACY]
        with progress("Measuring", len(pairs)) as advance:
            outcomes = {}
            for pair, job in verified.items():
                outcomes[pair] = job.result()
                advance()
    in_full = {
        name: outcome.in_full for name in SETS if (outcome := outcomes[name, DEFAULT]) and outcome.in_full
    }
    return (
        _default_tables(corpus, in_full)
        | _method_tables(outcomes)
        | {"shuffled": [job.result() for job in shuffled], "thesis": [job.result() for job in reproduced]}
    )


def rewrite(page: str, measured: Mapping[str, list[Row]]) -> str:
    """Replace what lies between each `<!-- table: NAME -->` and its `<!-- end -->`."""

    def markdown(rows: list[Row]) -> str:
        lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
        return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)

    return _BLOCK.sub(lambda block: f"{block[1]}\n{markdown(measured[block[2]])}\n{block[3]}", page)


def main(corpus: Path, page: Path) -> None:
    """Measure every method on the sets in CORPUS, and rewrite the tables in PAGE."""
    if missing := [path for path in (page, *(corpus / name for name in SETS)) if not path.exists()]:
        raise typer.BadParameter(f"There is no {missing[0]}.")
    measured = measure_tables(corpus)
    page.write_text(rewrite(page.read_text(encoding="utf-8"), measured), encoding="utf-8")


if __name__ == "__main__":
    typer.run(main)
