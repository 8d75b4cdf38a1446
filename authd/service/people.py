"""Chooses the enrolled people who stand for the site, and loads their visits as a method takes them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from authd.errors import DamagedRecordError
from authd.store import thresholds as stored_thresholds
from authd.store import tokens, users, visits
from authd.store.core import Store, Transaction
from authd.store.visits import Arrival
from models.holding import Standing
from models.kinds import KINDS
from models.methods import MOST_OTHERS
from models.methods.base import Method, Visits

HEADSETS = tuple(KINDS)
BACKGROUND_PEOPLE = MOST_OTHERS + 1  # one to spare, since a user is left out of their own background
# After a change of method few people may have a usable visit, and the search for them stops here.
_MOST_SEARCHED = 500


@dataclass(frozen=True)
class Member:
    """A person who can stand for the site.

    Attributes:
        key: Their `Arrival.key`.
        visit_id: The visit by which they are tried.
        is_steady: Whether that is their very first visit, which no learned visit can displace.
    """

    user_id: str
    key: str
    visit_id: str
    is_steady: bool
    standing: Standing


class Roster:
    """The people of one kind of headset, from whom samples are drawn. Use it inside its transaction.

    Only those who are considered for a sample are unsealed. No sample depends on the order of visits' ids,
    which a sign-in could change.
    """

    def __init__(self, transaction: Transaction, method: Method[Any], headset: str) -> None:
        self._transaction = transaction
        self._method = method
        self._headset = headset
        self._arrivals = visits.arrivals(transaction, headset)
        self._members: dict[Arrival, Member | None] = {}
        self.present = frozenset(each.key for each in self._arrivals)
        self.accepted = stored_thresholds.accepted(transaction, headset)

    def background(self) -> list[Member]:
        """Return the people from whom a method learns: the earliest, so that no newcomer displaces one."""
        return self._first(self._arrivals, BACKGROUND_PEOPLE)

    def accepted_then_earliest(self, most: int) -> list[Member]:
        """Return up to `most` people: the accepted ones, and then the others in the order they came."""
        return self._first(self._in_turn, most)

    def spread(self, most: int) -> list[Member]:
        """Return up to `most` people from all, by their random uids, in the order of the sample above."""
        chosen = self._first(sorted(self._arrivals, key=lambda each: each.user_uid), most)
        keys = {each.key for each in chosen}
        return self._first((each for each in self._in_turn if each.key in keys), most)

    @cached_property
    def _in_turn(self) -> list[Arrival]:
        """Everyone, with the accepted first. Those are in the order that makes them the spread sample."""
        accepted = [each for each in self._arrivals if each.key in self.accepted]
        others = [each for each in self._arrivals if each.key not in self.accepted]
        return sorted(accepted, key=lambda each: each.user_uid) + others

    @cached_property
    def _admin_token_ids(self) -> set[str]:
        return {token.id for token in tokens.list_all(self._transaction) if token.is_admin}

    def _first(self, arrivals: Iterable[Arrival], most: int) -> list[Member]:
        """Return the first so many of these people who have a visit that the method can use."""
        members = map(self._member, islice(arrivals, _MOST_SEARCHED))
        return list(islice((each for each in members if each), most))

    def _member(self, arrival: Arrival) -> Member | None:
        if arrival not in self._members:
            try:
                self._members[arrival] = self._load_member(arrival)
            except DamagedRecordError:
                self._members[arrival] = None
        return self._members[arrival]

    def _load_member(self, arrival: Arrival) -> Member | None:
        user = users.find(self._transaction, arrival.user_id)
        if user is None:
            return None
        stored = visits.load(self._transaction, user, self._headset)
        usable = _most_trusted(self._method, stored)
        if not usable:
            return None
        # Stores from before there were enroll tokens do not say who enrolled a user.
        by_admin = user.enrolled_by is None or user.enrolled_by in self._admin_token_ids
        if arrival.key in self.accepted:
            standing = Standing.ACCEPTED
        elif by_admin and usable[0].origin == "enrolment":
            standing = Standing.VOUCHED
        else:
            standing = Standing.UNVOUCHED
        return Member(user.id, arrival.key, usable[0].id, usable[0] is stored[0], standing)


def comparable(method: Method[Any], stored: list[visits.Visit]) -> Visits:
    """Return the windows of the visits that the method can use. A site may have changed its method."""
    return [visit.windows for visit in stored if method.can_use(visit.windows)]


def load_people(
    store: Store, method: Method[Any], headset: str, names: list[str], most_visits: int
) -> dict[str, Visits]:
    """Return each named user's first few visits, leaving out users who are damaged or have none."""
    people: dict[str, Visits] = {}
    for name in names:
        with suppress(DamagedRecordError), store.read() as transaction:
            usable = _most_trusted(method, visits.of_name(transaction, name, headset))
            if usable:
                people[name] = [visit.windows for visit in usable[:most_visits]]
    return people


def _most_trusted(method: Method[Any], stored: list[visits.Visit]) -> list[visits.Visit]:
    """Return the enrolments that the method can use, or else the learned visits, which may be another's."""
    usable = [visit for visit in stored if method.can_use(visit.windows)]
    return [visit for visit in usable if visit.origin == "enrolment"] or usable
