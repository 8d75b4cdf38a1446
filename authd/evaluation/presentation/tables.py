"""A report as tables of text, which the terminal, the HTML page and the manual each lay out in their way."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from authd.evaluation.attempts import Sequential, Wait
from authd.evaluation.learning import Learning
from authd.evaluation.rates import Decisions, Rates
from authd.evaluation.results import MethodResult, Report
from models.metrics import ClassScores, Estimate

TOO_FEW = "too few"
ABSENT = "-"
LEGEND = (
    "FAR: impostors accepted. FRR: rightful wearers rejected. HTER: their mean. EER: where they are equal. "
    "A trial compares one probe with one person's enrolment, and is genuine if both are that person's. "
    "Rates are in percent, with 95% intervals from resampling people in brackets. "
    "With no error in n trials, the interval ends at 3/n. "
    f'"{TOO_FEW}": too few trials; FRR at 1% FAR takes 300 impostor trials, and at 0.1% takes 3,000.'
)
_RESAMPLED = "Intervals are resampled, unlike the opening's."
_WHY_RESAMPLED = (
    "The EEG's tables have resampled intervals, as papers do. Those show only how much these people differ, "
    "so with few people trust the opening's, which count people."
)
_UNSCORED = ClassScores(None, None, None)
Row = dict[str, str]


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[Row]  # cells by heading
    note: str = ""

    @property
    def headings(self) -> list[str]:
        return list(self.rows[0])


def percent(value: float | None) -> str:
    return ABSENT if value is None else f"{100 * value:.1f}"


def figure(estimate: Estimate | None, otherwise: str = TOO_FEW) -> str:
    if estimate is None:
        return otherwise
    if estimate.interval is None:
        return percent(estimate.value)
    return f"{percent(estimate.value)} ({'-'.join(map(percent, estimate.interval))})"


def counted(number: float, one: str, several: str = "") -> str:
    """Return a number with its noun, whose plural is `several` if it does not just gain an s."""
    return f"{number:,g} {one if number == 1 else several or one + 's'}"


def people_text(number: float) -> str:
    return counted(number, "person", "people")


def describe(report: Report) -> str:
    protocol = report.protocol
    sentences = [
        f"{people_text(report.people)} in {report.set}: {report.headset} ({', '.join(report.electrodes)}).",
        f"{protocol.enroll_seconds:g} s to enrol, {protocol.probe_seconds:g} s probes.",
    ]
    if report.refitted_on is not None:
        sentences.append(f"The prior is refitted on {', '.join(['the other half', *report.refitted_on])}.")
    elif report.prior_fitted_on:
        prior = f"The prior in {report.priors}" if report.priors else "The shipped prior"
        sentences.append(
            f"{prior} is fitted on {', '.join(report.prior_fitted_on)}; "
            "to test people from those, use --refit."
        )
    if halved := [name for name, result in report.methods.items() if result.tested_in_halves]:
        which = "People are" if len(halved) == len(report.methods) else f"For {', '.join(halved)}, people are"
        splits = f", over {protocol.splits} splits" if protocol.splits > 1 else ""
        sentences.append(f"{which} tested in two halves{splits}.")
    if report.layout == "bids":
        sentences.append(_WHY_RESAMPLED)
    return " ".join(sentences)


def error_cells(rates: Rates) -> Row:
    return {
        "EER": figure(rates.eer),
        "EER, refusals as errors": figure(rates.eer_with_refusals),
        "FRR at 1% FAR": figure(rates.frr_at_far_1_percent),
        "FRR at 0.1% FAR": figure(rates.frr_at_far_0_1_percent),
    }


def decision_cells(decisions: Decisions) -> Row:
    figures = {"FAR": decisions.far, "FRR": decisions.frr, "HTER": decisions.hter}
    return {heading: figure(estimate, ABSENT) for heading, estimate in figures.items()}


def threshold_rows(measured: Rates | Sequential) -> list[Row]:
    rows = [{"Threshold": "in force"} | decision_cells(measured.at_threshold)]
    if measured.at_shipped_threshold != Decisions():
        rows.append({"Threshold": "shipped alone"} | decision_cells(measured.at_shipped_threshold))
    return rows


def count_cells(result: MethodResult) -> Row:
    rates, failed = result.rates, len(result.failed_to_enrol)
    return {
        "Failed to enrol": f"{failed} of {failed + result.enrolled}",
        "Probes refused": f"{rates.refused_probes} of {rates.probes}",
        "Failure to acquire": figure(rates.failure_to_acquire),
    } | _trial_cells(rates)


def wait_cells(sequential: Sequential) -> Row:
    return {
        "Attempts refused": f"{sequential.refused_attempts} of {sequential.attempts}",
        "Rightful wearer": _wait(sequential.genuine_wait),
        "Impostor": _wait(sequential.impostor_wait),
    }


def learning_rows(learning: Learning) -> list[Row]:
    return [
        {"Learning": label}
        | _brief_cells(rates)
        | {"Equal FAR": percent(learning.equal_far), "FRR at equal FAR": figure(frr)}
        | _trial_cells(rates)
        for label, rates, frr in (
            ("off", learning.without_learning, learning.frr_without_learning),
            ("on", learning.with_learning, learning.frr_with_learning),
        )
    ]


def _trial_cells(rates: Rates) -> Row:
    return {"Genuine trials": f"{rates.genuine_trials:,}", "Impostor trials": f"{rates.impostor_trials:,}"}


def _brief_cells(rates: Rates) -> Row:
    cells = error_cells(rates) | decision_cells(rates.at_threshold)
    return {heading: cells[heading] for heading in ("EER", "FRR at 1% FAR", "FAR", "FRR")}


def _wait(wait: Wait | None) -> str:
    return ABSENT if wait is None else f"{wait.mean_s:.0f} / {wait.percentile_90_s:.0f}"


def _threshold_note(report: Report) -> str:
    protocol = report.protocol
    if protocol.rule == "published":
        return "By each method's published rule."
    if protocol.threshold is not None:
        return f"At a threshold of {protocol.threshold:g}."
    return (
        f"One probe, at the daemon's threshold for {100 * protocol.target_far:g}% false accepts. "
        "The one in force draws on enrolled people other than the wearer. "
        '"Shipped alone" is the one that a kiosk starts with, before it has people of its own to draw on.'
    )


def summary_tables(report: Report) -> list[Table]:
    """Those that compare the methods."""

    def table(title: str, rows: Callable[[MethodResult], list[Row]], note: str = "") -> Table:
        cells = [{"Method": name} | row for name, result in report.methods.items() for row in rows(result)]
        return Table(title, cells, note)

    def with_intervals(title: str, rows: Callable[[MethodResult], list[Row]], note: str = "") -> Table:
        return table(title, rows, f"{note} {_RESAMPLED}".strip() if report.layout == "bids" else note)

    optimistic = "Training and test share recordings; the mean of repeated 70/30 splits."
    tables = [
        with_intervals(
            "Verification", lambda result: [error_cells(result.rates)], "One threshold for everyone."
        ),
        with_intervals("Decisions", lambda result: threshold_rows(result.rates), _threshold_note(report)),
        with_intervals("Trials", lambda result: [count_cells(result)]),
        with_intervals(
            "Identification",
            _identification_rows,
            "Rank-1: how often the best match for a probe, among everyone enrolled, is its wearer.",
        ),
        with_intervals(
            "Whole attempts",
            lambda result: threshold_rows(result.sequential) if result.sequential else [],
            f"At the same thresholds, listening on to {report.protocol.max_probe_seconds:g} s when unsure.",
        ),
        table(
            "Time to a decision",
            lambda result: [wait_cells(result.sequential)] if result.sequential else [],
            "Seconds: the mean / the 90th percentile.",
        ),
        with_intervals(
            "Learning",
            lambda result: learning_rows(result.learning) if result.learning else [],
            "From each person's third day on, with and without learning from captures confirmed by PIN.",
        ),
        table(
            "Shuffled samples: telling people apart (optimistic)",
            lambda result: _accuracy_rows("Task", result.shuffled_people_apart),
            optimistic,
        ),
        table(
            "Shuffled samples: telling one person's tasks apart (optimistic)",
            lambda result: _accuracy_rows("Person", result.shuffled_tasks_apart),
            optimistic,
        ),
        with_intervals("By task", lambda result: _group_rows("Task", result.breakdown.by_task)),
        with_intervals(
            "By days since enrolment",
            lambda result: _group_rows("Days", result.breakdown.by_days_since_enrolment),
        ),
        Table(
            "Stability over days",
            list(_stability_rows(report)),
            "Repeatability is 1 if only people differ, and 0 or less if one person's days differ as much. "
            "Mean value and count above zero follow the headset's DC offset, not the brain.",
        ),
    ]
    return [each for each in tables if each.rows]


def person_table(method: str, result: MethodResult) -> Table:
    rows = []
    for person, rates in result.breakdown.by_person.items():
        scores = result.identification.by_person[person] if result.identification else _UNSCORED
        rows.append(
            {"Person": person}
            | _brief_cells(rates)
            | _trial_cells(rates)
            | {
                "Probes refused": str(rates.refused_probes),
                "Precision": percent(scores.precision),
                "Recall": percent(scores.recall),
                "F-score": percent(scores.f_score),
            }
        )
    return Table(
        f"By person: {method}",
        rows,
        "Error rates are of claims to be that person. Precision, recall and F-score are of identification.",
    )


def _identification_rows(result: MethodResult) -> list[Row]:
    if result.identification is None:
        return []
    return [
        {
            "Rank-1": figure(result.identification.rank_1),
            "Among": people_text(round(result.identification.candidates, 2)),
        }
    ]


def _accuracy_rows(heading: str, accuracies: Mapping[str, float] | None) -> list[Row]:
    return [
        {heading: name or ABSENT, "Accuracy": percent(value)} for name, value in (accuracies or {}).items()
    ]


def _group_rows(heading: str, groups: Mapping[str, Rates]) -> list[Row]:
    if len(groups) < 2:
        return []
    return [
        {heading: name or ABSENT} | _brief_cells(rates) | _trial_cells(rates)
        for name, rates in groups.items()
    ]


def _stability_rows(report: Report) -> Iterator[Row]:
    for result in report.stability or ():
        yield {
            "Feature": result.feature,
            "Electrodes": result.electrodes,
            "Repeatability": f"{result.repeatability:.2f}",
            "People unchanged": percent(result.unchanged_share),
        }
