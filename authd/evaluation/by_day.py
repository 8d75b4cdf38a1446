"""The EEG's error rates on the day of enrolment, and on later days, with intervals that count people."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from authd.evaluation.intervals import over_people
from authd.evaluation.rates import Rates, by_person_claimed, measure_table
from authd.evaluation.trial_table import TrialTable
from authd.evaluation.trials import ProbeTrials
from models.metrics import Estimate


@dataclass(frozen=True)
class ErrorRates:
    genuine_trials: int
    impostor_trials: int
    far: Estimate | None  # at the threshold in force, as is `frr`
    frr: Estimate | None
    eer: Estimate | None


@dataclass(frozen=True)
class DayRates(ErrorRates):
    by_person: dict[str, ErrorRates]  # the person claimed


@dataclass(frozen=True)
class ByDay:
    """A group is None if nobody was tested against their own enrolment on such a day."""

    overall: ErrorRates  # of all the days together
    within: DayRates | None
    across: DayRates | None


def split_by_day(trials: Sequence[ProbeTrials], of_all: Rates) -> ByDay:
    """Measure each group of days. `of_all` has the rates of all the trials."""
    return ByDay(
        overall=_error_rates(of_all, _own_trials(trials)),
        within=_measure([each for each in trials if each.probe.days_since_enrolment == 0]),
        across=_measure([each for each in trials if each.probe.days_since_enrolment != 0]),
    )


def _measure(trials: Sequence[ProbeTrials]) -> DayRates | None:
    own_trials = _own_trials(trials)
    if not own_trials:
        return None
    table = TrialTable.of(trials)
    return DayRates(
        **vars(_error_rates(measure_table(table, intervals=False), own_trials)),
        by_person={
            person: _error_rates(own, [own.genuine_trials])
            for person, own in by_person_claimed(table).items()
        },
    )


def _own_trials(trials: Sequence[ProbeTrials]) -> list[int]:
    """Return how often each person was scored against their own enrolment, for those who were."""
    people = [each.person for each in trials if each.scores is not None and each.person in each.claims]
    return list(Counter(people).values())


def _error_rates(rates: Rates, own_trials: Sequence[int]) -> ErrorRates:
    far, frr, eer = (
        over_people(rate.value, own_trials) if rate else None
        for rate in (rates.at_threshold.far, rates.at_threshold.frr, rates.eer)
    )
    return ErrorRates(rates.genuine_trials, rates.impostor_trials, far, frr, eer)
