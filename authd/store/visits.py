"""Visits: the sealed spectra of one capture each."""

import math
import time
from dataclasses import dataclass, field
from typing import Literal

from sqlalchemy import delete, func, select

from authd.errors import NotFoundError
from authd.store import users as user_store
from authd.store.core import Row, Transaction, binding, new_id
from authd.store.packing import pack, unpack
from authd.store.schema import users, visits
from authd.store.users import User
from models.windows import Array, SignalSpec, Windows

Origin = Literal["enrolment", "pin", "pictures"]
CHALLENGE_TASK = "pictures"  # what the wearer was doing, though never a task to prompt
_FINGERPRINT = "fingerprint"


@dataclass(frozen=True)
class Visit:
    windows: Windows
    fingerprint: Array
    task: str
    origin: Origin
    bridge: str  # the program or file format that the signal came through
    id: str = field(default_factory=new_id)
    created_at: float = field(default_factory=time.time)

    @property
    def headset(self) -> str:
        return self.windows.spec.headset

    @property
    def seconds(self) -> float:
        return round(self.windows.usable_seconds, 2)


def load(transaction: Transaction, user: User, headset: str | None = None) -> list[Visit]:
    """Oldest first."""
    query = select(visits).where(visits.c.user_uid == user.uid).order_by(visits.c.created_at, visits.c.id)
    found = [_unseal(transaction, row) for row in transaction.rows(query)]
    return [visit for visit in found if headset in (None, visit.headset)]


def of_name(transaction: Transaction, user_id: str, headset: str | None = None) -> list[Visit]:
    user = user_store.find(transaction, user_id)
    return load(transaction, user, headset) if user else []


def task_of(stored: list[Visit]) -> str | None:
    """The task to prompt: that of the latest enrolment."""
    enrolled = [visit for visit in stored if visit.origin == "enrolment"]
    enrolled = enrolled or [visit for visit in stored if visit.task != CHALLENGE_TASK]
    return enrolled[-1].task if enrolled else None


def add(transaction: Transaction, user: User, visit: Visit, max_visits: int) -> int:
    """Return how many visits the user then has on this headset.

    Past the limit the oldest learned visit goes, or failing that the oldest but the first enrolment.
    """
    kept = load(transaction, user, visit.headset)
    # In order whatever the clock says, since the order decides which visit goes and which task is prompted.
    latest = select(func.max(visits.c.created_at)).where(visits.c.user_uid == user.uid)
    created_at = max(visit.created_at, math.nextafter(transaction.connection.scalar(latest) or 0, math.inf))
    while len(kept) >= max_visits:
        oldest = next((each for each in kept[1:] if each.origin != "enrolment"), kept[1])
        kept = [each for each in kept if each is not oldest]
        transaction.run(delete(visits).where(visits.c.id == oldest.id))
    spec = visit.windows.spec
    facts = {"task": visit.task, "origin": visit.origin, "bridge": visit.bridge}
    facts_of_signal = {"rate_hz": spec.rate_hz, "channels": spec.channels}
    plain = pack(facts | facts_of_signal, visit.windows.to_arrays() | {_FINGERPRINT: visit.fingerprint})
    row = {"id": visit.id, "user_uid": user.uid, "headset": spec.headset, "created_at": created_at}
    transaction.insert_sealed(visits, row, plain)
    user_store.mark_revised(transaction, user)
    return len(kept) + 1


def remove(transaction: Transaction, user: User, visit_id: str) -> None:
    if not transaction.run(delete(visits).where(visits.c.user_uid == user.uid, visits.c.id == visit_id)):
        raise NotFoundError(f"{user.id!r} has no visit {visit_id!r}.")
    user_store.mark_revised(transaction, user)


def remove_all(transaction: Transaction, user: User, headset: str) -> None:
    """Damaged visits go too, whatever headset they claim, so that enrolling again repairs a user."""
    for row in transaction.rows(select(visits).where(visits.c.user_uid == user.uid)):
        if row["headset"] == headset or transaction.key.unseal(row["sealed"], binding(visits, row)) is None:
            transaction.run(delete(visits).where(visits.c.id == row["id"]))


def counts(transaction: Transaction, user_uid: str) -> dict[str, int]:
    query = select(visits.c.headset, func.count()).where(visits.c.user_uid == user_uid)
    return dict(iter(transaction.connection.execute(query.group_by(visits.c.headset))))


def owners_from(transaction: Transaction, headset: str, start: str, most: int) -> list[str]:
    """Up to `most` users of a headset. Visit ids are random, so each hex `start` draws a steady sample."""
    query = select(users.c.id).join(visits).where(visits.c.headset == headset).order_by(visits.c.id)
    owners: dict[str, None] = {}
    for part in (query.where(visits.c.id >= start), query.where(visits.c.id < start)):
        with transaction.connection.scalars(part.execution_options(yield_per=100)) as names:
            for name in names:
                owners[name] = None
                if len(owners) == most:
                    return list(owners)
    return list(owners)


def _unseal(transaction: Transaction, row: Row) -> Visit:
    facts, arrays = unpack(transaction.unseal(visits, row))
    spec = SignalSpec(row["headset"], facts["rate_hz"], tuple(facts["channels"]))
    return Visit(
        Windows.from_arrays(spec, arrays),
        arrays[_FINGERPRINT],
        facts["task"],
        facts["origin"],
        facts["bridge"],
        row["id"],
        row["created_at"],
    )
