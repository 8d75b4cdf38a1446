"""Measures false accepts at a site by trying its enrolled people against one another's templates."""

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
_WINDOWS_PER_SECOND = 2
# So many pairs of people may be alike by chance.
_ALIKE_PAIRS_BY_CHANCE = 3
# So many ids may be second ids of enrolled people, or one id in every so many if that is more.
_MOST_SPARE_IDS = 3
_IDS_PER_SPARE_ID = 3
# How far below its target an estimate aims, in standard errors of the number of pairs expected to pass.
_CAUTION = 1.5


@dataclass(frozen=True, eq=False)
class SiteEvidence:
    """The scores that a site's people get as impostors of one another.

    Attributes:
        people: How many people took part.
        scores: The best look of each trial, of shape (pairs, attempts). A pair is a wearer and another person
            whom they claim to be, so two people can make two pairs.
    """

    people: int
    scores: Array

    @property
    def trials(self) -> int:
        return self.scores.size

    @property
    def lowest_far(self) -> float:
        """The lowest false accept rate that so many trials can bear out."""
        return lowest_supported(self.trials)

    def far(self, threshold: float) -> float:
        """Return the share of the trials that this threshold would accept."""
        return float(np.mean(self.scores >= threshold))

    def threshold_reached_by(self, rate: float) -> float:
        """Return the threshold that about this share of the trials reach.

        It lies just above the quantile, so that trials which tie with the quantile are rejected.
        """
        return float(np.nextafter(np.quantile(self.scores, 1 - rate), np.inf))

    def estimate(self, target_far: float) -> float:
        """Return a threshold for this false accept rate, however few the trials are.

        It aims below the target, and the further below, the fewer pairs of people there are to bear it out.
        """
        pairs_expected_to_pass = target_far * len(self.scores)
        return self.threshold_reached_by(target_far / (1 + _CAUTION / math.sqrt(pairs_expected_to_pass)))

    def loosest(self, target_far: float) -> float:
        """Return the lowest threshold that these trials do not disprove, which may be minus infinity.

        Below it, more trials pass than the target and a few people who are alike by chance would explain.
        """
        # Two people who are alike fill two rows, since each claims to be the other.
        rate = target_far + 2 * _ALIKE_PAIRS_BY_CHANCE / len(self.scores)
        return self.threshold_reached_by(rate) if rate < 1 else -math.inf

    def supported_threshold(self, target_far: float) -> float:
        """Return `estimate`, provided that there are enough trials to rely on it without a prior.

        Raises:
            UnsupportedTargetError: There are too few. The message says how many people would be enough.
        """
        if target_far < self.lowest_far:
            pairs_needed = self.people * (self.people - 1) * self.lowest_far / target_far
            # This solves n * (n - 1) = pairs_needed for n.
            people_needed = math.ceil(0.5 + math.sqrt(0.25 + pairs_needed))
            raise UnsupportedTargetError(
                f"{self.trials} trials among {self.people} people cannot support a false accept rate of "
                f"{target_far:g}; the lowest is {rounded_up(self.lowest_far):g}. Choose that, or enrol about "
                f"{people_needed} people."
            )
        return self.estimate(target_far)

    def without_duplicates(self, same_person_score: float) -> "SiteEvidence":
        """Return the evidence without each id that is so like an earlier one that both must be one person.

        If more than a few ids are that alike, it is no accident of enrolment, and they all stay as evidence.
        Everyone must have tried everyone else, with the rows ordered by wearer and then by person claimed.

        Raises:
            TooFewPeopleError: Only one person would be left.
        """
        wearer, claimed = np.nonzero(~np.eye(self.people, dtype=bool))
        is_alike = np.median(self.scores, axis=1) >= same_person_score
        later_of_pair = np.maximum(wearer, claimed)
        spare_ids = np.unique(later_of_pair[is_alike])
        if len(spare_ids) > max(_MOST_SPARE_IDS, self.people // _IDS_PER_SPARE_ID):
            return self
        if len(spare_ids) == self.people - 1:
            raise TooFewPeopleError("The enrolled ids all look like one person; enrol other people.")
        is_kept = ~np.isin(wearer, spare_ids) & ~np.isin(claimed, spare_ids)
        return SiteEvidence(self.people - len(spare_ids), self.scores[is_kept])


def rounded_up(rate: float) -> float:
    """Round a rate up to two significant figures, so that a message never quotes one that is too low."""
    decimals = 1 - math.floor(math.log10(rate))
    return float(math.ceil(rate * 10**decimals) / 10**decimals)


def try_each_other(
    method: Method[Any], people: Sequence[Visits], schedule: Schedule, folds: int
) -> SiteEvidence:
    """Score people's visits as impostors' attempts on other people's templates.

    The people are dealt into `folds` groups. Each group in turn tries the templates of everyone outside it,
    which have not learned from that group. With as many folds as people, everyone tries everyone else.
    """
    # A template that learns nothing from other people is the same in every fold, so it is built only once.
    fixed_templates = [] if method.others_needed else [method.enrol(visits) for visits in people]
    scores = []
    for fold in range(folds):
        outside = [index for index in range(len(people)) if index % folds != fold]
        if method.others_needed:
            templates = _enrol_together(method, [people[index] for index in outside])
        else:
            templates = [fixed_templates[index] for index in outside]
        for visits in people[fold::folds]:
            attempts = _attempts(visits, schedule.looks[-1])
            by_attempt = [_best_look(method, templates, attempt, schedule) for attempt in attempts]
            scores.append(np.transpose(by_attempt))
    return SiteEvidence(len(people), np.concatenate(scores))


def pairs_tried(people: int, folds: int) -> Array:
    """Return the wearer and the person claimed in each row of `try_each_other`, of shape (pairs, 2)."""
    return np.array(
        [
            (wearer, claimed)
            for fold in range(folds)
            for wearer in range(fold, people, folds)
            for claimed in range(people)
            if claimed % folds != fold
        ]
    )


def _enrol_together(method: Method[Any], people: list[Visits]) -> list[Any]:
    """Build each person's template, with the rest as the other people from whom the method learns."""
    return [method.enrol(visits, people[:index] + people[index + 1 :]) for index, visits in enumerate(people)]


def _best_look(method: Method[Any], templates: Sequence[Any], attempt: Windows, schedule: Schedule) -> Array:
    """Return the attempt's highest score against each template, over all the looks of the schedule."""
    by_look = [method.score_all(templates, attempt.first(seconds)) for seconds in schedule.looks]
    return np.asarray(np.max(by_look, axis=0))


def _attempts(visits: Visits, longest_look: float) -> Iterator[Windows]:
    """Yield a few stretches of a person's visits, to stand in for attempts that they might make.

    The visits are used in turn. The first attempt starts at the beginning of its visit, and the last as late
    as leaves `longest_look` usable seconds. Each runs to the end of its visit.
    """
    for attempt in range(_ATTEMPTS_EACH):
        visit = visits[attempt % len(visits)]
        usable_rows = np.flatnonzero(visit.usable)
        latest_start = max(0, len(usable_rows) - round(_WINDOWS_PER_SECOND * longest_look))
        start = latest_start * attempt // (_ATTEMPTS_EACH - 1)
        yield visit[usable_rows[start] :]
