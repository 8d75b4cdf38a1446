"""Works out from the audit trail how a site's own people get in, and how long it takes them.

A sign-in is every try under one id at one kiosk, until an accept or a pause. Sign-ins are grouped by the
number of visits (stored captures) in the user's template, which shows whether the EEG improves with use.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal, get_args

from authd.store.audit import Entry

# How a sign-in ended. If several factors passed, it counts under the first of them here.
Way = Literal["eeg", "pictures", "pin", "none"]

# After this long without another try, a person is taken to have left.
_PAUSE_SECONDS = 120
_VISITS_BY_GROUP = {
    "0": range(1),
    "1": range(1, 2),
    "2": range(2, 3),
    "3 to 5": range(3, 6),
    "6 or more": range(6, 1000),
}
_UNCOUNTED_GROUP = "not recorded"  # for entries from before the audit trail counted visits


# The sign-ins of one group that ended in one way. This and `Group` are part of the REST API's schema, in
# which a docstring would be published.
@dataclass(frozen=True)
class Share:
    sign_ins: int
    share: float  # of the group's sign-ins, from 0 to 1
    median_seconds: float | None  # None if there were none


# The sign-ins of the people whose templates had a certain number of visits.
@dataclass(frozen=True)
class Group:
    visits: str  # the group's name, such as "3 to 5"
    people: int
    sign_ins: int
    ways: dict[Way, Share]


@dataclass(frozen=True)
class _SignIn:
    user_id: str | None
    visits: int | None  # in the user's template at the time, if that was recorded
    way: Way
    seconds: float  # from the start of the first try to the end of the last


def by_visits(verifications: Iterable[Entry], enrolled_at: Mapping[str, float] | None = None) -> list[Group]:
    """Summarise the sign-ins in the audit entries of verifications, which must come oldest first.

    The first group, `all`, has every sign-in, and the others divide them by the number of visits. A group
    without sign-ins is left out. `enrolled_at` says when each present user was enrolled, by their id.
    """
    sign_ins = []
    for tries in _tries_of_each_sign_in(verifications):
        if counted := _while_enrolled(tries, enrolled_at or {}):
            sign_ins.append(_sign_in(counted))
    groups = {"all": sign_ins}
    for name, visit_counts in _VISITS_BY_GROUP.items():
        groups[name] = [sign_in for sign_in in sign_ins if sign_in.visits in visit_counts]
    groups[_UNCOUNTED_GROUP] = [sign_in for sign_in in sign_ins if sign_in.visits is None]
    return [_summarise_group(name, members) for name, members in groups.items() if members]


def _tries_of_each_sign_in(verifications: Iterable[Entry]) -> Iterator[list[Entry]]:
    """Yield the entries of each sign-in: every try under one id at one kiosk, until an accept or a pause."""
    unfinished: defaultdict[tuple[str | None, str], list[Entry]] = defaultdict(list)
    for entry in verifications:
        id_and_kiosk = entry.user_id, entry.kiosk
        earlier_tries = unfinished[id_and_kiosk]
        if earlier_tries and entry.time - _ended_at(earlier_tries[-1]) > _PAUSE_SECONDS:
            yield unfinished.pop(id_and_kiosk)
        unfinished[id_and_kiosk].append(entry)
        if entry.outcome == "accept":
            yield unfinished.pop(id_and_kiosk)
    yield from unfinished.values()


def _while_enrolled(tries: Sequence[Entry], enrolled_at: Mapping[str, float]) -> list[Entry]:
    """Return the tries that were made while the id was enrolled, since a mistyped id is nobody's sign-in.

    A decision says whether it was. An error does not, so there the count of visits or the time of enrolment
    must show it. The first release kept no count, so its errors pass unless another try found the id unknown.
    """
    was_ever_unknown = any(entry.reason == "unknown_user" for entry in tries)

    def was_enrolled(entry: Entry) -> bool:
        if entry.outcome != "error":
            return entry.reason != "unknown_user"
        if entry.visits or enrolled_at.get(entry.user_id or "", math.inf) <= entry.time:
            return True
        return entry.visits is None and not was_ever_unknown

    return [entry for entry in tries if was_enrolled(entry)]


def _sign_in(tries: Sequence[Entry]) -> _SignIn:
    """Sum up the tries of one sign-in. Its count of visits is the first above 0, or else the last."""
    first, last = tries[0], tries[-1]
    visits = next((entry.visits for entry in tries if entry.visits), last.visits)
    return _SignIn(first.user_id, visits, _way_in(last), seconds=_ended_at(last) - first.time)


def _way_in(last_try: Entry) -> Way:
    """Return the factor that a sign-in counts under, or "none" if it did not end in an accept."""
    if last_try.outcome == "accept":
        factors = (last_try.factors or "").split()
        ways: tuple[Way, ...] = get_args(Way)
        for way in ways:
            if way in factors:
                return way
    return "none"


def _ended_at(entry: Entry) -> float:
    """Return when a try ended. Older releases did not record that, so the length of its signal stands in."""
    if entry.seconds_taken is not None:
        return entry.time + entry.seconds_taken
    if (entry.detail or "").startswith("finishes"):
        # A PIN finished an earlier rejection. The entry repeats that one's seconds, but heard no signal.
        return entry.time
    return entry.time + (entry.seconds_used or 0)


def _summarise_group(name: str, sign_ins: Sequence[_SignIn]) -> Group:
    """Count a group's people, and work out the share and the median time of each way in."""
    ways = {}
    for way in get_args(Way):
        durations = [sign_in.seconds for sign_in in sign_ins if sign_in.way == way]
        ways[way] = Share(
            sign_ins=len(durations),
            share=len(durations) / len(sign_ins),
            median_seconds=round(median(durations), 1) if durations else None,
        )
    people = {sign_in.user_id for sign_in in sign_ins}
    return Group(visits=name, people=len(people), sign_ins=len(sign_ins), ways=ways)
