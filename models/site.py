"""What a site's enrolled people, tried against one another, say about false accepts there."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods.base import Method, Visits
from models.population.curves import lowest_supported
from models.sequential import Schedule
from models.windows import Array, Windows

_ATTEMPTS_EACH = 3
# A few ids may be spare ones of somebody's, and a few pairs of people may be alike by chance.
_FEW = 3


@dataclass(frozen=True, eq=False)
class SiteEvidence:
    people: int
    scores: Array  # the best look; a row per wearer and other person claimed, a column per attempt

    @property
    def trials(self) -> int:
        return self.scores.size

    @property
    def lowest_far(self) -> float:
        return lowest_supported(self.trials)

    def far(self, threshold: float) -> float:
        return float(np.mean(self.scores >= threshold))

    def reached_by(self, rate: float) -> float:
        return float(np.nextafter(np.quantile(self.scores, 1 - rate), np.inf))

    def estimate(self, target_far: float) -> float:
        """A threshold that aims below the target, the more so the fewer pairs of people bear it out."""
        return self.reached_by(target_far / (1 + 1.5 / math.sqrt(target_far * len(self.scores))))

    def loosest(self, target_far: float) -> float:
        """Below this, more trials pass than the target and a few alike pairs would explain."""
        rate = target_far + 2 * _FEW / len(self.scores)
        return self.reached_by(rate) if rate < 1 else -math.inf

    def threshold(self, target_far: float) -> float:
        """The estimate, if the evidence is enough for it to stand alone."""
        if target_far < self.lowest_far:
            pairs = self.people * (self.people - 1) * self.lowest_far / target_far
            needed = math.ceil(0.5 + math.sqrt(0.25 + pairs))
            raise UnsupportedTargetError(
                f"{self.trials} trials among {self.people} people cannot support a false accept rate of "
                f"{target_far:g}; the lowest is {rounded_up(self.lowest_far):g}. Choose that, or enrol about "
                f"{needed} people."
            )
        return self.estimate(target_far)

    def without_duplicates(self, same_person_score: float) -> "SiteEvidence":
        """Leave out each id that is so like an earlier one that they must be one person.

        More than a few are no accident of enrolment, and stay as evidence. Everyone must have tried everyone.
        """
        wearer, claimed = np.nonzero(~np.eye(self.people, dtype=bool))
        is_alike = np.median(self.scores, axis=1) >= same_person_score
        spare = np.unique(np.maximum(wearer, claimed)[is_alike])
        if len(spare) > max(_FEW, self.people // 3):
            return self
        if len(spare) == self.people - 1:
            raise TooFewPeopleError("The enrolled ids all look like one person; enrol other people.")
        kept = ~np.isin(wearer, spare) & ~np.isin(claimed, spare)
        return SiteEvidence(self.people - len(spare), self.scores[kept])


def rounded_up(rate: float) -> float:
    """To two figures, so that a rate quoted as supported is."""
    decimals = 1 - math.floor(math.log10(rate))
    return float(math.ceil(rate * 10**decimals) / 10**decimals)


def try_each_other(
    method: Method[Any], people: Sequence[Visits], schedule: Schedule, folds: int
) -> SiteEvidence:
    """Each fold in turn tries the templates of the rest, which have not learned from it."""
    scores = []
    templates = [] if method.others_needed else [method.enrol(visits) for visits in people]
    for fold in range(folds):
        known = [index for index in range(len(people)) if index % folds != fold]
        claimed = [
            templates[one] if templates else method.enrol(people[one], [people[i] for i in known if i != one])
            for one in known
        ]
        for visits in people[fold::folds]:
            best = [
                np.max(
                    [method.score_all(claimed, attempt.first(seconds)) for seconds in schedule.looks], axis=0
                )
                for attempt in _attempts(visits, schedule.looks[-1])
            ]
            scores.append(np.transpose(best))
    return SiteEvidence(len(people), np.concatenate(scores))


def _attempts(visits: Visits, seconds: float) -> Iterator[Windows]:
    """Spread over the visits and their length, each leaving room for the longest look if it can."""
    for attempt in range(_ATTEMPTS_EACH):
        visit = visits[attempt % len(visits)]
        usable = np.flatnonzero(visit.usable)
        room = max(0, len(usable) - round(2 * seconds))
        yield visit[usable[room * attempt // (_ATTEMPTS_EACH - 1)] :]
