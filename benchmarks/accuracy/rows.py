"""Outcomes as the pages' tables, by the names of their marks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import median

from authd.evaluation.attempts import Sequential
from authd.evaluation.identification import Identification
from authd.evaluation.presentation import tables
from authd.evaluation.presentation.tables import ABSENT, Row, percent
from authd.evaluation.rates import Rates
from benchmarks.accuracy import published
from benchmarks.accuracy.measure import DEFAULT, RULE_SETS, SETS, SHUFFLED_SET, Outcome
from benchmarks.accuracy.pooled import label, pooled_tables
from models.methods import create_method
from models.metrics import Estimate


def tables_of(outcomes: Mapping[str, Mapping[str, Outcome]]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for name, outcome in outcomes.get(DEFAULT, {}).items():
        for table, rows in _default_rows(outcome):
            found.setdefault(table, []).extend({"Set": label(name)} | row for row in rows)
    if DEFAULT in outcomes:
        found |= pooled_tables(outcomes[DEFAULT])
    for method, by_set in outcomes.items():
        for table, row in _method_rows(method, by_set):
            found.setdefault(table, []).append({"Method": f"`{method}`"} | row)
    return found


def _default_rows(outcome: Outcome) -> Iterator[tuple[str, list[Row]]]:
    result = outcome.in_full
    assert result is not None
    yield "errors", [tables.error_cells(result.rates)]
    among = f"{result.identification.candidates:.1f}" if result.identification else ABSENT
    counts = tables.count_cells(result)
    del counts["Failure to acquire"]  # it only restates the probes refused
    yield "trials", [counts | {"Splits": str(outcome.splits), "Candidates": among}]
    if result.sequential:
        yield "attempts", [_at_both_thresholds(result.sequential)]
        yield "waits", [tables.wait_cells(result.sequential)]


def _at_both_thresholds(measured: Sequential) -> Row:
    """The threshold in force, and the shipped one that a site has until a third person enrols."""
    figures = {
        "FAR": measured.at_threshold.far,
        "FRR": measured.at_threshold.frr,
        "FAR, first user": measured.at_shipped_threshold.far,
        "FRR, first user": measured.at_shipped_threshold.frr,
    }
    return {heading: tables.figure(estimate, ABSENT) for heading, estimate in figures.items()}


def _method_rows(method: str, by_set: Mapping[str, Outcome]) -> Iterator[tuple[str, Row]]:
    def across(sets: Sequence[str], cell: Callable[[Rates], str]) -> Row:
        return {label(name): cell(rates) if (rates := by_set[name].rates) else ABSENT for name in sets}

    errors = across(SETS, lambda rates: f"{_value(rates.eer)} / {_value(rates.frr_at_far_1_percent)}")
    yield "methods", errors | {"Published": published.VERIFICATION.get(method, ABSENT)}
    ranks = {label(name): _rank_1(by_set[name].identification) for name in SETS}
    yield "identification", ranks | {"Published": published.IDENTIFICATION.get(method, ABSENT)}
    if create_method(method).has_published_rule:
        yield "rules", across(RULE_SETS, _far_and_frr)
    if shuffled := by_set[SHUFFLED_SET].shuffled:
        other_days = _rank_1(by_set[SHUFFLED_SET].unshuffled)
        yield "shuffled", {"Shuffled": " / ".join(map(percent, shuffled.values())), "Other days": other_days}
    if any(outcome.components for outcome in by_set.values()):
        yield "components", {label(name): _components(by_set[name]) for name in SETS}
    if theirs := published.THESIS_ACCURACY.get(method):
        ours = by_set[published.THESIS_SET].shuffled
        yield "thesis", {task: f"{percent(ours[task])} ({figure:.1f})" for task, figure in theirs.items()}


def _components(outcome: Outcome) -> str:
    kept = outcome.components
    return f"{median(kept):g} ({min(kept)} to {max(kept)}) of {outcome.features}" if kept else ABSENT


def _value(estimate: Estimate | None) -> str:
    return percent(None if estimate is None else estimate.value)


def _rank_1(identification: Identification | None) -> str:
    return _value(identification.rank_1 if identification else None)


def _far_and_frr(rates: Rates) -> str:
    return f"{_value(rates.at_threshold.far)} / {_value(rates.at_threshold.frr)}"
