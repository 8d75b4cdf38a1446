"""A data set's tables: a row for each person, and the figures of challenges and cues."""

from collections.abc import Mapping, Sequence

from authd.evaluation.by_day import ErrorRates
from authd.evaluation.challenges import ChallengeRates, Challenges
from authd.evaluation.cues import CueRates
from authd.evaluation.memory import Memory
from authd.evaluation.presentation.opening import days_shown
from authd.evaluation.presentation.tables import ABSENT, Row, Table, figure, percent
from authd.evaluation.results import Report
from drivers.kinds import KINDS
from models.metrics import Estimate


def each_person(report: Report) -> list[Table]:
    """Return the tables that have each figure of a data set's opening for each person. A manifest has none.

    The answers and the EEG have a table each, since one for both is wider than a window.
    """
    if report.layout != "bids" or report.coverage is None:
        return []
    sittings = {
        person: {"Sittings": str(count)} for person, count in report.coverage.sittings_by_person.items()
    }
    answers, note = [], ""
    if report.challenges:
        answers.append(_challenge_columns(report.challenges))
        note = "Challenges passed, with their median time. Later day: before any reminder."
    if report.memory:
        answers.append(_memory_columns(report.memory))
    if report.cues and not report.challenges:
        answers.append({person: _cue_counts(rates) for person, rates in report.cues.by_person.items()})
    eeg = _eeg_columns(report) if report.methods else []
    if not eeg:
        return [Table("Each person", _joined([sittings, *answers]), note)]
    eeg_note = (
        f"Claims to be that person, in percent, by the {next(iter(report.methods))} method. "
        "FRR: their own rejected. FAR: impostors' accepted. EER: where the two are equal."
    )
    if not answers:
        return [Table("Each person", _joined([sittings, *eeg]), eeg_note)]
    return [
        Table("Each person", _joined([sittings, *answers]), note),
        Table("Each person's EEG", _joined([{person: {} for person in sittings}, *eeg]), eeg_note),
    ]


def _joined(parts: Sequence[Mapping[str, Row]]) -> list[Row]:
    """Return a row for each person of the first part, with their columns from every part."""
    rows = []
    for person in parts[0]:
        row = {"Person": person}
        for part in filter(None, parts):
            row |= part.get(person) or dict.fromkeys(next(iter(part.values())), ABSENT)
        rows.append(row)
    return rows


def _challenge_columns(challenges: Challenges) -> dict[str, Row]:
    return {
        person: {"Passed": _passed(own.overall)}
        | {f"At {pace} s": _passed(own.by_pace.get(pace)) for pace in challenges.by_pace}
        | {"Later day": _passed(own.later_day)}
        | _tries_not_counted(own.overall)
        for person, own in challenges.by_person.items()
    }


def _passed(rates: ChallengeRates | None) -> str:
    return f"{rates.passed} of {rates.taken} ({rates.median_seconds.value:.0f} s)" if rates else ABSENT


def _tries_not_counted(rates: ChallengeRates) -> Row:
    return {
        "Lost to poor signal": str(rates.poor_signal_tries),
        "Cancelled or cut off": str(rates.repeated_tries),
    }


def _memory_columns(memory: Memory) -> dict[str, Row]:
    return {
        person: {
            "Recalled all": f"{own.all_remembered} of {own.asked}",
            "Pictures recalled": f"{own.pictures_remembered} of {own.pictures}",
        }
        for person, own in memory.by_person.items()
    }


def _eeg_columns(report: Report) -> list[dict[str, Row]]:
    """Return those of the first method, for each group of days."""
    return [
        {
            person: _error_cells(day.name.lower(), day.decided.by_person.get(person), probes)
            for person, probes in day.probes.by_person.items()
        }
        for day in days_shown(next(iter(report.methods.values())))
    ]


def _error_cells(days: str, decided: ErrorRates | None, probes: ErrorRates) -> Row:
    rates = {"FRR": decided and decided.frr, "FAR": decided and decided.far, "EER": probes.eer}
    return {f"{name} {days}": percent(rate.value if rate else None) for name, rate in rates.items()}


def answer_tables(report: Report) -> list[Table]:
    tables = []
    if report.challenges:
        note = "Read again from the recordings. Times are in seconds. A reminder shows people their pictures."
        tables.append(Table("Challenges", _challenge_rows(report.challenges), note))
    if cues := report.cues:
        note = (
            "Each cue is read without its label. A hit is an answer to a target, and a false answer "
            "one to any other labelled cue. Lag is in seconds: the median (5th-95th percentile)."
        )
        by_task = cues.by_task if len(cues.by_task) > 1 else {}
        tables.append(Table("Cues", [*_cue_rows("Task", {"all": cues}), *_cue_rows("Task", by_task)], note))
        if cues.people > 1:
            tables.append(Table("Cues by person", _cue_rows("Person", cues.by_person)))
    return tables


def _challenge_rows(challenges: Challenges) -> list[Row]:
    groups: dict[str, ChallengeRates | None] = {"all": challenges.overall}
    groups |= {f"at {pace} s a picture": rates for pace, rates in challenges.by_pace.items()}
    groups |= {
        "before a reminder, any day": challenges.before_reminder,
        "before a reminder, later day": challenges.later_day,
    }
    groups |= {f"by {gesture}": rates for gesture, rates in challenges.by_gesture.items()}
    groups |= {f"on a {KINDS[kind].title}": rates for kind, rates in challenges.by_headset.items()}
    return [
        {
            "Challenges": name,
            "People": str(rates.people),
            "Passed": f"{rates.passed} of {rates.taken}",
            "Pass rate": figure(rates.pass_rate),
            "Unclear": str(rates.unclear),
            "Wrong": str(rates.taken - rates.passed - rates.unclear),
            **_tries_not_counted(rates),
            "Median": seconds_text(rates.median_seconds),
            "Longest": f"{rates.longest_seconds:.1f}",
        }
        for name, rates in groups.items()
        if rates
    ]


def seconds_text(seconds: Estimate) -> str:
    interval = f" ({seconds.interval[0]:.1f}-{seconds.interval[1]:.1f})" if seconds.interval else ""
    return f"{seconds.value:.1f}{interval}"


def _cue_rows(heading: str, groups: Mapping[str, CueRates]) -> list[Row]:
    return [
        {heading: name or ABSENT}
        | _cue_counts(rates)
        | {"Hit rate": figure(rates.hit_rate, ABSENT), "False rate": figure(rates.false_rate, ABSENT)}
        | {"Lag": f"{lag.median:.2f} ({lag.early:.2f}-{lag.late:.2f})" if (lag := rates.lag) else ABSENT}
        for name, rates in groups.items()
    ]


def _cue_counts(rates: CueRates) -> Row:
    counts = {
        "Hits": (rates.targets_answered, rates.targets),
        "False answers": (rates.nontargets_answered, rates.nontargets),
        "Unlabelled, answered": (rates.unlabelled_answered, rates.unlabelled),
    }
    row = {name: f"{answered} of {total}" if total else ABSENT for name, (answered, total) in counts.items()}
    return row | {"Signal lost": str(rates.unmeasured) if rates.unmeasured else ABSENT}
