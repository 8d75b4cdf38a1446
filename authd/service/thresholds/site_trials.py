"""Tries the people who are enrolled against each other, to learn how strangers score at this site."""

from dataclasses import dataclass

from authd.service.people import Member, load_people
from authd.service.thresholds.in_force import Thresholds
from authd.store import visits
from authd.store.core import Store
from models.calibration import SiteEvidence, SiteTrials, site_evidence
from models.errors import MissingTemplateError, TooFewPeopleError
from models.holding import Judge, Levels, Standing, strictest

_VISITS_EACH = 2


@dataclass(frozen=True)
class Samples:
    """The people on whom an automatic threshold rests. On a small site the two lists are the same.

    Attributes:
        earliest: The first to have come, whom no number of newcomers pushes out.
        spread: A steady sample of everyone, through which later people can raise the threshold.
    """

    earliest: list[Member]
    spread: list[Member]

    @property
    def members(self) -> set[Member]:
        return {*self.earliest, *self.spread}


@dataclass(frozen=True)
class Finding:
    """What the samples show: how the spread one scores, and the levels that no newcomer has lowered."""

    evidence: SiteEvidence
    levels: Levels


def sample_users(store: Store, headset: str, most: int) -> list[str]:
    """Return the ids of up to `most` users who have a visit on this kind of headset."""
    with store.read() as transaction:
        return sorted(visits.sample_user_ids(transaction, headset, "", most))


def try_users(store: Store, thresholds: Thresholds, headset: str, names: list[str]) -> SiteEvidence:
    """Score each of these users as an impostor of the others. Raises `ModelError` if they are too few."""
    method = thresholds.method
    people = load_people(store, method, headset, names, _VISITS_EACH)
    if names and not people:
        raise MissingTemplateError(f"Nobody has a template for {method.name}; enrol them again.")
    return site_evidence(method, list(people.values()), thresholds.schedule)


def try_samples(store: Store, thresholds: Thresholds, headset: str, samples: Samples) -> Finding:
    """Try the people of each sample against each other. Raises `ModelError` if they are too few."""
    judge = Judge(thresholds.method, headset, thresholds.schedule)
    trials, standings = _try_members(store, thresholds, headset, samples.earliest)
    later = {each.standing for each in samples.spread if each not in samples.earliest}
    if later:
        standings.append(Standing.UNVOUCHED if Standing.UNVOUCHED in later else Standing.VOUCHED)
    earlier_levels = list(judge.before_newcomers(trials, standings))

    if later:
        trials, _ = _try_members(store, thresholds, headset, samples.spread)
    evidence = trials.among(range(trials.people))
    return Finding(evidence, strictest([judge.as_one_group(evidence), *earlier_levels]))


def _try_members(
    store: Store, thresholds: Thresholds, headset: str, members: list[Member]
) -> tuple[SiteTrials, list[Standing]]:
    """Return the trials of these people, and the standing of each who took part.

    Only a person's first enrolment is tried, since visits that are learned later can displace the others.
    """
    if not members:
        raise TooFewPeopleError(f"Nobody has a template for {thresholds.method.name}.")
    people = load_people(store, thresholds.method, headset, [each.user_id for each in members], most_visits=1)
    trials = SiteTrials(thresholds.method, list(people.values()), thresholds.schedule)
    return trials, [each.standing for each in members if each.user_id in people]
