"""What a kiosk would get, in plain words. The terminal and the HTML page both open with it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from authd.evaluation.attempts import Sequential
from authd.evaluation.by_day import DayRates
from authd.evaluation.presentation.answer_opening import answer_outcomes
from authd.evaluation.presentation.sentences import Outcome, bare_percent, likely_percent
from authd.evaluation.presentation.tables import counted, people_text
from authd.evaluation.protocol import Protocol
from authd.evaluation.rates import Rates
from authd.evaluation.results import MethodResult, Report
from drivers.kinds import KINDS
from models.metrics import Estimate

TITLE = "What a kiosk would get"
_IMPOSTORS = "Each person's signal is also tried under the other people's names, as an impostor's."
_LIKELY = '"Likely" is a 95% confidence interval.'
_OF_PEOPLE = "It is cautious: all of one person's trials count as one, so only more people make it narrow."
_POPULATION = (
    "The population method is a kiosk's default. It asks whether a signal is more like the person claimed "
    "than like people in general."
)


@dataclass(frozen=True)
class DayShown:
    """The EEG's figures for one group of days."""

    name: str
    decided: DayRates  # of whole attempts if there were any, and else of probes
    probes: DayRates


def scope(report: Report) -> str:
    """Say whom and what the figures are about."""
    if report.layout == "manifest" or report.coverage is None:
        return eeg_scope(report)
    coverage = report.coverage
    people, sittings = people_text(coverage.people), counted(coverage.sittings, "sitting")
    # In anyone else's data set, another device may only have been read as a headset.
    worn = " or ".join(f"a {KINDS[kind].title}" for kind in report.headsets) if report.is_study else ""
    sentences = [f"{people} took part in {sittings}{f', with {worn}' if worn else ''}."]
    if coverage.median_span_days is None:
        sentences.append("Nobody came back on a later day.")
    else:
        sentences.append(
            f"Of them, {coverage.people_on_several_days:,} came back on a later day, "
            f"with a median of {counted(coverage.median_span_days, 'day')} from first to last."
        )
    if tries := coverage.poor_signal_tries:
        sentences.append(f"Over all the tasks, poor signal ended {counted(tries, 'try', 'tries')}.")
    return " ".join(sentences)


def eeg_scope(report: Report) -> str:
    if report.headset is None:
        return "The EEG's error rates were not measured. A warning says why."
    headset, days = KINDS[report.headset].title, _days(report)
    return f"This is the EEG alone, with no pictures or PIN, on a {headset} after one enrolment. {days}"


def how_to_read(report: Report) -> str:
    sentences = []
    if report.methods:
        seconds = report.protocol.probe_seconds
        sentences += [f"A probe is {seconds:g} s of EEG that is compared with an enrolment.", _IMPOSTORS]
    sentences.append(_LIKELY)
    if report.layout == "bids":
        sentences.append(_OF_PEOPLE)
    return " ".join(sentences)


def all_outcomes(report: Report) -> Iterator[Outcome]:
    """Yield the answers' outcomes and then the EEG's, whose scope a data set's report has yet to give."""
    yield from answer_outcomes(report)
    if not report.methods:
        yield Outcome("The EEG alone", [], eeg_scope(report))
    if report.layout == "manifest":
        yield from outcomes(report)
        return
    for place, (name, outcome) in enumerate(zip(report.methods, outcomes(report), strict=True)):
        basis = [outcome.basis] if place else [eeg_scope(report), outcome.basis]
        if name == "population":
            basis.append(_POPULATION)
        yield replace(outcome, title=f"The EEG alone, by the {name} method", basis=" ".join(basis))


def outcomes(report: Report) -> Iterator[Outcome]:
    """Yield what each method would get by the EEG alone."""
    protocol = report.protocol
    for name, result in report.methods.items():
        title, details = f"Method: {name}", _by_day(report, result)
        if protocol.rule != "published" and result.threshold_range is None:
            yield Outcome(
                title, ["Who gets in is unknown."], "No threshold could be set. A warning says why.", details
            )
            continue
        measured = result.sequential or result.rates
        unit = "attempts" if result.sequential or _probe_is_attempt(protocol) else "probes"
        # Splits repeat a trial under other models, which may decide it differently.
        pooled = result.tested_in_halves and protocol.splits > 1
        # A data set's intervals all count people, while a manifest's are those of its tables.
        counting_people = (result.sequential or result).by_day.overall
        rates = counting_people if report.layout == "bids" else measured.at_threshold
        figures = [
            _who_gets_in("Rightful users", _complement(rates.frr), measured.genuine_trials, unit, pooled),
            _who_gets_in("Impostors", rates.far, measured.impostor_trials, unit, pooled),
        ]
        basis = [
            _rule(result, protocol),
            *_why_above_aim(report, result, rates.far),
            _length(result, protocol),
            *_left_out(result, measured, unit),
        ]
        yield Outcome(title, figures, " ".join(basis), details)


def days_shown(result: MethodResult) -> list[DayShown]:
    attempts = (result.sequential or result).by_day
    groups = (
        ("Within a day", attempts.within, result.by_day.within),
        ("Across days", attempts.across, result.by_day.across),
    )
    return [DayShown(name, whole or probes, probes) for name, whole, probes in groups if probes]


def _by_day(report: Report, result: MethodResult) -> list[str]:
    """Return a line for each group of days.

    A manifest's lines leave out their intervals, which are of another kind than the rest of its opening's.
    Its only group of days would repeat the figures for all of it.
    """
    days = days_shown(result)
    if report.layout == "bids":
        return [_on_days(day, report.protocol, likely_percent) for day in days]
    return [_on_days(day, report.protocol, bare_percent) for day in days] if len(days) > 1 else []


def _on_days(day: DayShown, protocol: Protocol, as_text: Callable[[Estimate], str]) -> str:
    unit = "attempts" if day.decided is not day.probes or _probe_is_attempt(protocol) else "probes"
    rates = [
        f"{as_text(rate)} of {whose} {unit} are {verdict}"
        for rate, whose, verdict in (
            (day.decided.frr, "rightful users'", "rejected"),
            (day.decided.far, "impostors'", "accepted"),
        )
        if rate
    ]
    sentence = f"{day.name}, {', and '.join(rates) or 'no decision could be measured'}."
    if day.probes.eer:
        sentence += f" The equal error rate of single probes is {as_text(day.probes.eer)}."
    return sentence


def threshold_text(threshold_range: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in threshold_range))


def _who_gets_in(who: str, rate: Estimate | None, trials: int, unit: str, pooled: bool) -> str:
    if rate is None:
        return f"{who} made no {unit} that could be scored."
    count = f"{'about ' * pooled}{round(rate.value * trials):,} of {trials:,} {unit}"
    return f"{who} get in on {count}, or {likely_percent(rate)}."


def _complement(rate: Estimate | None) -> Estimate | None:
    if rate is None:
        return None
    return Estimate(1 - rate.value, (1 - rate.interval[1], 1 - rate.interval[0]) if rate.interval else None)


def _rule(result: MethodResult, protocol: Protocol) -> str:
    if result.threshold_range is None:
        return "The method's published rule decides."
    if protocol.threshold is not None:
        return f"The settings fix the threshold at {protocol.threshold:g}."
    return (
        f"The daemon's threshold, {threshold_text(result.threshold_range)}, "
        f"aims to let in {100 * protocol.target_far:g}% of impostors."
    )


def _why_above_aim(report: Report, result: MethodResult, far: Estimate | None) -> Iterator[str]:
    """Explain a false accept rate that is above the one at which the threshold aims."""
    aim = report.protocol.target_far
    has_aim = result.threshold_range is not None and report.protocol.threshold is None
    if not has_aim or far is None or far.value <= aim:
        return
    if far.interval and far.interval[0] > aim:
        yield "More got in here, so these people's signals are more alike than the threshold allows for."
    else:
        yield "More got in here, which can be chance: among few people, one pair who are alike counts a lot."
    if "simulated" in report.sources:
        yield "Simulated people can also be more alike than real ones."


def _probe_is_attempt(protocol: Protocol) -> bool:
    """The daemon never listens longer under a published rule."""
    return protocol.rule == "published" or protocol.max_probe_seconds == protocol.probe_seconds


def _length(result: MethodResult, protocol: Protocol) -> str:
    first, longest = f"{protocol.probe_seconds:g} s", f"{protocol.max_probe_seconds:g} s"
    if _probe_is_attempt(protocol):
        return f"An attempt listens for {first}."
    if result.sequential:
        return f"An attempt listens for {first}, and up to {longest} when unsure."
    return (
        f"A probe is only {first}, and a kiosk that listens on lets in more of both. "
        f"Measuring that takes --study sequential and {longest} of someone's probes from one day."
    )


def _left_out(result: MethodResult, measured: Rates | Sequential, unit: str) -> Iterator[str]:
    if isinstance(measured, Sequential):
        refused, made = measured.refused_attempts, measured.attempts
    else:
        refused, made = measured.refused_probes, measured.probes
    if refused:
        yield f"Not counted: {refused:,} of {made:,} {unit}, refused for poor signal."
    if failed := len(result.failed_to_enrol):
        yield f"{failed} of {people_text(failed + result.enrolled)} could not enrol."


def _days(report: Report) -> str:
    result = next(iter(report.methods.values()))
    own = {days: rates.genuine_trials for days, rates in result.breakdown.by_days_since_enrolment.items()}
    same_day, total = own.get("0", 0), sum(own.values())
    if not total:
        return "Nobody was tested against their own enrolment."
    if not same_day:
        return "People were tested on a later day than they enrolled, as at a kiosk."
    if same_day == total:
        otherwise = ", or the manifest gives no days" if report.layout == "manifest" else ""
        return (
            f"People were tested on the day they enrolled{otherwise}. Expect fewer to get in on a later day."
        )
    return (
        f"Of the probes of people's own EEG, {same_day:,} are from the day they enrolled and "
        f'{total - same_day:,} from a later day. A kiosk sees people on later days, so go by "Across days".'
    )
