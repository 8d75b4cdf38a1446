"""The EEG's error rates on the day of enrolment, and on later days."""

from collections.abc import Sequence
from dataclasses import dataclass

from authd.evaluation.intervals import allow_for_unseen_people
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

    within: DayRates | None
    across: DayRates | None


def split_by_day(trials: Sequence[ProbeTrials], of_all: Rates) -> ByDay:
    """Measure each group of days. `of_all` has the rates of all the trials, which spares a bootstrap."""
    within = [each for each in trials if each.probe.days_since_enrolment == 0]
    across = [each for each in trials if each.probe.days_since_enrolment != 0]
    return ByDay(
        within=_measure(within, None if across else of_all),
        across=_measure(across, None if within else of_all),
    )


def _measure(trials: Sequence[ProbeTrials], known: Rates | None) -> DayRates | None:
    people = len({each.person for each in trials if each.scores is not None and each.person in each.claims})
    if not people:
        return None
    table = TrialTable.of(trials)
    rates = known or measure_table(table)
    return DayRates(
        rates.genuine_trials,
        rates.impostor_trials,
        far=_with_interval(rates.at_threshold.far, people),
        frr=_with_interval(rates.at_threshold.frr, people, doubt_zero=True),
        eer=_with_interval(rates.eer, people),
        by_person={
            person: ErrorRates(
                own.genuine_trials, own.impostor_trials, own.at_threshold.far, own.at_threshold.frr, own.eer
            )
            for person, own in by_person_claimed(table).items()
        },
    )


def _with_interval(rate: Estimate | None, people: int, *, doubt_zero: bool = False) -> Estimate | None:
    """Supply an interval where resampling found no spread.

    `doubt_zero` also widens that of a rate of zero, which takes each of a person's trials as independent.
    """
    if rate and (rate.interval is None or (doubt_zero and rate.value == 0)):
        return allow_for_unseen_people(Estimate(rate.value), people)
    return rate
