"""What a kiosk would get, in plain words. The terminal and the HTML page both open with it."""

from collections.abc import Iterator
from dataclasses import dataclass

from authd.evaluation.attempts import Sequential
from authd.evaluation.presentation.tables import percent
from authd.evaluation.protocol import Protocol
from authd.evaluation.rates import Rates
from authd.evaluation.results import MethodResult, Report
from drivers.kinds import KINDS
from models.metrics import Estimate

TITLE = "What a kiosk would get"
HOW_TO_READ = (
    "Each person's signal is also tried under the other people's names, as an impostor's. "
    '"Likely" is a 95% confidence interval.'
)


@dataclass(frozen=True)
class Outcome:
    """One method at a kiosk."""

    method: str
    figures: list[str]  # a sentence each
    basis: str


def scope(report: Report) -> str:
    headset, days = KINDS[report.headset].title, _days(next(iter(report.methods.values())))
    return f"This is the EEG alone, with no pictures or PIN, on a {headset} after one enrolment. {days}"


def outcomes(report: Report) -> Iterator[Outcome]:
    protocol = report.protocol
    for name, result in report.methods.items():
        if protocol.rule != "published" and result.threshold_range is None:
            yield Outcome(name, ["Who gets in is unknown."], "No threshold could be set. A warning says why.")
            continue
        measured = result.sequential or result.rates
        unit = "attempts" if result.sequential or _probe_is_attempt(protocol) else "probes"
        # Splits repeat a trial under other models, which may decide it differently.
        pooled = result.tested_in_halves and protocol.splits > 1
        accepted, far = _complement(measured.at_threshold.frr), measured.at_threshold.far
        figures = [
            _who_gets_in("Rightful users", accepted, measured.genuine_trials, unit, pooled),
            _who_gets_in("Impostors", far, measured.impostor_trials, unit, pooled),
        ]
        basis = [_rule(result, protocol), _length(result, protocol), *_left_out(result, measured, unit)]
        yield Outcome(name, figures, " ".join(basis))


def threshold_text(threshold_range: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in threshold_range))


def _who_gets_in(who: str, rate: Estimate | None, trials: int, unit: str, pooled: bool) -> str:
    if rate is None:
        return f"{who} made no {unit} that could be scored."
    count = f"{'about ' * pooled}{round(rate.value * trials):,} of {trials:,} {unit}"
    spread = "too little data to say how sure"
    if rate.interval:
        spread = f"likely {percent(rate.interval[0])}% to {percent(rate.interval[1])}%"
    return f"{who} get in on {count}, or {percent(rate.value)}% ({spread})."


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
        yield f"{failed} of {failed + result.enrolled} people could not enrol."


def _days(result: MethodResult) -> str:
    own = {days: rates.genuine_trials for days, rates in result.breakdown.by_days_since_enrolment.items()}
    same_day, total = own.get("0", 0), sum(own.values())
    if not total:
        return "Nobody was tested against their own enrolment."
    if not same_day:
        return "People were tested on a later day than they enrolled, as at a kiosk."
    if same_day == total:
        return (
            "People were tested on the day they enrolled, or the manifest gives no days. "
            "Expect fewer to get in on a later day."
        )
    return (
        f"Of people's own probes, {same_day:,} are from the day they enrolled and {total - same_day:,} "
        "from a later day. Expect fewer to get in on later days alone."
    )
