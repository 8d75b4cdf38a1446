"""How a site's own people get in, worked out from the audit trail."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal, get_args

from authd.store.audit import Entry

Way = Literal["eeg", "pictures", "pin", "none"]

# After this long without another try, a person is taken to have left.
_PAUSE_SECONDS = 120
_GROUPS = {"1": range(1, 2), "2": range(2, 3), "3 to 5": range(3, 6), "6 or more": range(6, 1000)}
_UNCOUNTED = "not recorded"


@dataclass(frozen=True)
class Share:
    sign_ins: int
    share: float
    median_seconds: float | None


@dataclass(frozen=True)
class Group:
    visits: str
    people: int
    sign_ins: int
    ways: dict[Way, Share]


@dataclass(frozen=True)
class _SignIn:
    user_id: str | None
    visits: int | None
    way: Way
    seconds: float


def by_visits(verifications: Iterable[Entry]) -> list[Group]:
    """From entries in time order. The first group, `all`, has every sign-in."""
    everyone = [_sign_in(tries) for tries in _runs(verifications) if _had_template(tries)]
    groups = {"all": everyone}
    groups |= {name: [one for one in everyone if one.visits in counts] for name, counts in _GROUPS.items()}
    groups[_UNCOUNTED] = [one for one in everyone if one.visits is None]
    return [_group(name, sign_ins) for name, sign_ins in groups.items() if sign_ins]


def _runs(verifications: Iterable[Entry]) -> Iterator[list[Entry]]:
    """A sign-in is every try under one id at one kiosk, until an accept or a pause."""
    open_runs = defaultdict[tuple[str | None, str], list[Entry]](list)
    for entry in verifications:
        key = entry.user_id, entry.kiosk
        if open_runs[key] and entry.time - _end(open_runs[key][-1]) > _PAUSE_SECONDS:
            yield open_runs.pop(key)
        open_runs[key].append(entry)
        if entry.outcome == "accept":
            yield open_runs.pop(key)
    yield from open_runs.values()


def _had_template(tries: Sequence[Entry]) -> bool:
    """A mistyped id is nobody's sign-in. Older entries have no count of visits, but may give the reason."""
    if any(entry.reason == "unknown_user" for entry in tries):
        return False
    return any(entry.visits != 0 for entry in tries)


def _sign_in(tries: Sequence[Entry]) -> _SignIn:
    first, last = tries[0], tries[-1]
    factors = (last.factors or "").split() if last.outcome == "accept" else []
    way: Way = next((way for way in get_args(Way) if way in factors), "none")
    visits = next((entry.visits for entry in tries if entry.visits), None)
    return _SignIn(first.user_id, visits, way, _end(last) - first.time)


def _end(entry: Entry) -> float:
    if entry.seconds_taken is not None:
        return entry.time + entry.seconds_taken
    # An older entry that finishes a rejection repeats the seconds of that one's signal.
    return entry.time + (0 if (entry.detail or "").startswith("finishes") else entry.seconds_used or 0)


def _group(visits: str, sign_ins: Sequence[_SignIn]) -> Group:
    ways = {}
    for way in get_args(Way):
        seconds = [one.seconds for one in sign_ins if one.way == way]
        ways[way] = Share(
            len(seconds), len(seconds) / len(sign_ins), round(median(seconds), 1) if seconds else None
        )
    return Group(visits, len({one.user_id for one in sign_ins}), len(sign_ins), ways)
