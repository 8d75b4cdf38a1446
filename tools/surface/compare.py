"""Which changes to the surface would break a program that was written against a release.

Later code may take more and offer more. It may not take less, ask for more, or answer in another shape.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

from tools.surface.entries import WORDING, Facts, Surface
from tools.surface.snapshots import SEPARATOR


def breaks(released: Surface, current: Surface) -> list[str]:
    """Return a sentence for each incompatible change. The list is empty if `current` only adds."""
    found = []
    for place, facts in released.items():
        name = SEPARATOR.join(place)
        if place in current:
            found += [f"{name}: {change}" for change in _changes(facts, current[place])]
        elif place[:-1] in current or place[:-1] not in released:  # or the whole that held it is reported
            found.append(f"{name}: is gone")
    for place, facts in current.items():
        name, whole = SEPARATOR.join(place), released.get(place[:-1])
        if place in released or whole is None:
            continue  # nobody uses a new route, table or class yet, so its parts may be required
        if facts.get("required"):
            found.append(f"{name}: is new and required")
        elif whole.get("overridable"):
            found.append(f"{name}: is new, and existing subclasses do not take it")
    return found


def _changes(before: Facts, now: Facts) -> Iterator[str]:
    before, now = _with_closed_bounds(before), _with_closed_bounds(now)
    for fact in sorted((before.keys() | now.keys()) - WORDING):
        if fact not in now:
            is_compatible = fact in _RESTRICTIONS
        elif fact not in before:
            is_compatible = fact not in _RESTRICTIONS
        else:
            is_compatible = before[fact] == now[fact] or (
                fact in _MAY_CHANGE and _MAY_CHANGE[fact](before[fact], now[fact])
            )
        if not is_compatible:
            yield f"`{fact}` was {before.get(fact, 'not stated')}, and is now {now.get(fact, 'not stated')}"


def _with_closed_bounds(facts: Facts) -> Facts:
    """Restate `above` as a `minimum` and `below` as a `maximum`, so that either kind can be compared."""
    closed = dict(facts)
    if "above" in closed:
        closed["minimum"] = math.nextafter(closed.pop("above"), math.inf)
    if "below" in closed:
        closed["maximum"] = math.nextafter(closed.pop("below"), -math.inf)
    return closed


def _keeps_all(before: list[Any], now: list[Any]) -> bool:
    return all(each in now for each in before)


def _covers(narrow: list[str], wide: list[str]) -> bool:
    """Return whether every type in `narrow` is among `wide`. An integer is also a number."""
    return all(each in wide or (each == "integer" and "number" in wide) for each in narrow)


# These restrict what a user may give, so they may go but not appear. Any other fact may appear but not go.
_RESTRICTIONS = {"accepts", "choices", "minimum", "maximum", "shortest", "longest", "pattern", "required"}

# How a fact may change, given its value before and now. Any other fact must stay as it is.
_MAY_CHANGE: dict[str, Callable[[Any, Any], bool]] = {
    "accepts": _covers,
    "gives": lambda before, now: _covers(now, before),
    "minimum": lambda before, now: now <= before,
    "shortest": lambda before, now: now <= before,
    "maximum": lambda before, now: now >= before,
    "longest": lambda before, now: now >= before,
    "choices": _keeps_all,
    "values": _keeps_all,
    "roles": _keeps_all,
    "variables": _keeps_all,
    "bases": _keeps_all,
    "keys": _keeps_all,
}
