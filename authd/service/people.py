"""Loads the enrolled people's visits in the form that a matching method takes."""

from contextlib import suppress
from typing import Any

from authd.errors import DamagedRecordError
from authd.store import visits
from authd.store.core import Store
from models.kinds import KINDS
from models.methods.base import Method, Visits

HEADSETS = tuple(KINDS)


def comparable(method: Method[Any], stored: list[visits.Visit]) -> Visits:
    """Return the windows of the visits that the method can use. A site may have changed its method."""
    return [visit.windows for visit in stored if method.can_use(visit.windows)]


def load_people(
    store: Store, method: Method[Any], headset: str, names: list[str], most_visits: int
) -> dict[str, Visits]:
    """Return each named user's first few visits, leaving out users who are damaged or have none.

    Their enrolments are used if the method can use any, since a learned visit may be someone else's head.
    """
    people = {}
    for name in names:
        with suppress(DamagedRecordError), store.read() as transaction:
            stored = visits.of_name(transaction, name, headset)
            enrolments = [visit for visit in stored if visit.origin == "enrolment"]
            usable = comparable(method, enrolments) or comparable(method, stored)
            if usable:
                people[name] = usable[:most_visits]
    return people
