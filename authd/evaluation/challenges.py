"""How often people passed their challenges, and how long those took."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from authd.bids.data_set import Run
from authd.evaluation.intervals import pooled_median, pooled_share
from authd.evaluation.rereading import Reread
from models.metrics import Estimate


@dataclass(frozen=True)
class Taken:
    """One recorded challenge, as it was read again."""

    run: Run
    reading: Reread
    headset: str
    is_on_a_new_day: bool  # whether the person's last sitting was on an earlier day

    @property
    def is_before_reminder(self) -> bool:
        return self.run.challenge is not None and not self.run.challenge.after_reminder

    @property
    def differs_from_live(self) -> bool:
        return self.run.challenge is not None and self.run.challenge.guess != self.reading.guess


@dataclass(frozen=True)
class ChallengeRates:
    people: int
    taken: int
    passed: int
    unclear: int  # which made no guess; the rest made a wrong one
    poor_signal_tries: int  # which are not among those taken
    repeated_tries: int  # nor are these, which were cancelled or cut off
    pass_rate: Estimate
    # To the decision, whether it was a pass or not.
    median_seconds: Estimate
    percentile_90_seconds: float
    longest_seconds: float


@dataclass(frozen=True)
class ChallengeGroups:
    overall: ChallengeRates
    by_pace: dict[str, ChallengeRates]  # by the seconds for each picture, from the fastest
    before_reminder: ChallengeRates | None
    later_day: ChallengeRates | None  # those before a reminder that were also on a new day


@dataclass(frozen=True)
class Challenges(ChallengeGroups):
    by_gesture: dict[str, ChallengeRates]
    by_headset: dict[str, ChallengeRates]
    by_person: dict[str, ChallengeGroups]
    differing_from_live: int
    out_of_rounds: int  # in which a kiosk would have shown more pictures than were recorded


def score_challenges(taken: Sequence[Taken]) -> Challenges | None:
    """Return the figures of these challenges, or None if there are none."""
    if not taken:
        return None
    by_person = _grouped(taken, lambda each: each.run.person)
    return Challenges(
        **vars(_groups(taken)),
        by_gesture=_rates_by(taken, lambda each: each.run.gesture or "unknown"),
        by_headset=_rates_by(taken, lambda each: each.headset),
        by_person={person: _groups(by_person[person]) for person in sorted(by_person)},
        differing_from_live=sum(each.differs_from_live for each in taken),
        out_of_rounds=sum(each.reading.ran_out for each in taken),
    )


def _groups(taken: Sequence[Taken]) -> ChallengeGroups:
    from_the_fastest = sorted(taken, key=lambda each: each.reading.pace)
    before_reminder = [each for each in taken if each.is_before_reminder]
    later_day = [each for each in before_reminder if each.is_on_a_new_day]
    return ChallengeGroups(
        overall=_rates(taken),
        by_pace=_rates_by(from_the_fastest, lambda each: f"{each.reading.pace:g}"),
        before_reminder=_rates(before_reminder) if before_reminder else None,
        later_day=_rates(later_day) if later_day else None,
    )


def _grouped(taken: Sequence[Taken], key: Callable[[Taken], str]) -> dict[str, list[Taken]]:
    groups = defaultdict(list)
    for each in taken:
        groups[key(each)].append(each)
    return groups


def _rates_by(taken: Sequence[Taken], key: Callable[[Taken], str]) -> dict[str, ChallengeRates]:
    return {name: _rates(group) for name, group in _grouped(taken, key).items()}


def _rates(taken: Sequence[Taken]) -> ChallengeRates:
    people = [each.run.person for each in taken]
    passed = [each.reading.passed for each in taken]
    seconds = [each.reading.seconds for each in taken]
    return ChallengeRates(
        people=len(set(people)),
        taken=len(taken),
        passed=sum(passed),
        unclear=sum(each.reading.guess is None for each in taken),
        poor_signal_tries=sum(each.run.poor_signal_tries for each in taken),
        repeated_tries=sum(each.run.repeated_tries for each in taken),
        pass_rate=pooled_share(passed, people),
        median_seconds=pooled_median(seconds, people),
        percentile_90_seconds=float(np.percentile(seconds, 90)),
        longest_seconds=max(seconds),
    )
