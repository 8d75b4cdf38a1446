"""The users' visits, from which their templates are built.

A visit is one stored capture of one user on one kind of headset. It comes from an enrolment, or is learned at
a sign-in that the right PIN or pictures vouched for. It is not a person's stay at the kiosk: a sign-in by EEG
alone stores no visit.

A visit holds the spectra of the capture's windows, anything that the method added to them, and a fingerprint
for the replay guard. All of that is sealed. Templates are never stored, so a site can change its method and
keep the visits that suit it.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from sqlalchemy import delete, func, select

from authd.errors import DamagedRecordError, NotFoundError
from authd.store import changes
from authd.store import users as user_store
from authd.store.core import Row, Transaction, binding, new_id
from authd.store.packing import pack, unpack
from authd.store.schema import users, visits
from authd.store.users import Secret, User
from models.windows import Array, SignalSpec, Windows

# Why a visit is trusted to be the user's: it was an enrolment, or this secret vouched for it.
Origin = Literal["enrolment", "pin", "pictures"]
# The `task` of a visit from a picture challenge. Unlike the other tasks, it is never given as a prompt.
CHALLENGE_TASK = "pictures"
_FINGERPRINT_ARRAY = "fingerprint"  # its name among the packed arrays
_OWNER_BATCH_ROWS = 100


@dataclass(frozen=True)
class Visit:
    """One capture in the form in which it is stored. An attempt also makes one that it may never store."""

    windows: Windows
    fingerprint: Array
    task: str  # what the wearer was asked to do
    origin: Origin
    bridge: str  # the program or file format that the signal came through
    id: str = field(default_factory=new_id)
    created_at: float = field(default_factory=time.time)
    # Every secret that passed when it was learned. Before format 0005, only `origin` was kept.
    vouched_by: tuple[Secret, ...] = ()

    def rests_on(self, secret: Secret) -> bool:
        """Say whether a secret may have vouched for this visit. Either may have, if that was not kept."""
        if self.origin == "enrolment":
            return False
        return secret in self.vouched_by or not self.vouched_by

    @property
    def headset(self) -> str:
        """The kind of headset, such as a Muse, and not the name of a device."""
        return self.windows.spec.headset

    @property
    def seconds(self) -> float:
        """How much usable signal the visit holds."""
        return round(self.windows.usable_seconds, 2)


@dataclass(frozen=True)
class Arrival:
    """When a user's first visit on a kind of headset was stored. Only an administrator removes that one."""

    user_id: str
    user_uid: str
    time: float

    @property
    def key(self) -> str:
        """Names the arrival in stored records. It changes if the user is enrolled anew."""
        return f"{self.user_uid} {self.time:.6f}"


def load(transaction: Transaction, user: User, headset: str | None = None) -> list[Visit]:
    """Return the visits that a user's template is made of, as `load_all` does, but only those in use."""
    return [visit for visit in load_all(transaction, user, headset) if is_in_use(transaction, user, visit)]


def any_in_use(transaction: Transaction, user: User, test: Callable[[Visit], bool]) -> bool:
    """Say whether a visit that is in use passes a test. It reads only as many as it takes, usually one."""
    query = select(visits.c.id).where(visits.c.user_uid == user.uid).order_by(visits.c.created_at)
    for visit_id in list(transaction.connection.scalars(query)):
        for row in transaction.rows(select(visits).where(visits.c.id == visit_id)):
            visit = _unseal(transaction, row)
            if is_in_use(transaction, user, visit) and test(visit):
                return True
    return False


def is_in_use(transaction: Transaction, user: User, visit: Visit) -> bool:
    """Say whether a stored visit may be part of a template.

    A visit is deleted with the secret that vouched for it. But before format 0005 it stayed, so an older
    store can hold one whose secret is gone. It may be a stranger's EEG, and so is kept but never used.
    """
    if visit.origin == "enrolment" or visit.vouched_by:
        return True
    secret_changed_at = changes.latest(transaction, user).get(visit.origin, 0)
    return user.hash_of(visit.origin) is not None and secret_changed_at < visit.created_at


def load_all(transaction: Transaction, user: User, headset: str | None = None) -> list[Visit]:
    """Return a user's visits, oldest first, from one kind of headset or from all.

    Raises `DamagedRecordError` if any of their visits is damaged, whatever its headset. All are unsealed
    before any is left out, so editing a row's `headset` cannot quietly hide it.
    """
    found = [_unseal(transaction, row) for row in _rows_of(transaction, user)]
    return [visit for visit in found if headset in (None, visit.headset)]


def of_name(transaction: Transaction, user_id: str, headset: str | None = None) -> list[Visit]:
    """Return the visits of the user with this id as `load` does, or none if nobody has the id."""
    user = user_store.find(transaction, user_id)
    return load(transaction, user, headset) if user else []


def task_to_prompt(stored: list[Visit]) -> str | None:
    """Return the task to prompt a user with, given their visits oldest first, or None if none has one.

    It is the task of their latest enrolment, so that they do again what their template was made from. If no
    enrolment is left, it is that of their latest visit that was not a challenge.
    """
    candidates = [visit for visit in stored if visit.origin == "enrolment"]
    if not candidates:
        candidates = [visit for visit in stored if visit.task != CHALLENGE_TASK]
    return candidates[-1].task if candidates else None


def add(transaction: Transaction, user: User, visit: Visit, max_visits: int) -> int:
    """Store a visit, and return how many the user then has on its kind of headset. It needs a write.

    Earlier visits on that kind are deleted to keep within `max_visits`, which must be at least 2. Raises
    `DamagedRecordError` if any of the user's visits is damaged.
    """
    kept = load_all(transaction, user, visit.headset)
    # Date it after the user's other visits even if the clock was set back, since their order decides which
    # visit goes and which task is prompted.
    latest_query = select(func.max(visits.c.created_at)).where(visits.c.user_uid == user.uid)
    latest = transaction.connection.scalar(latest_query) or 0
    created_at = max(visit.created_at, math.nextafter(latest, math.inf))
    while len(kept) >= max_visits:
        dropped = _next_to_drop(kept)
        kept = [each for each in kept if each is not dropped]
        transaction.run(delete(visits).where(visits.c.id == dropped.id))
    row = {"id": visit.id, "user_uid": user.uid, "headset": visit.headset, "created_at": created_at}
    transaction.insert_sealed(visits, row, _pack(visit))
    user_store.mark_revised(transaction, user)
    return len(kept) + 1


def remove(transaction: Transaction, user: User, visit_id: str) -> None:
    """Delete one of a user's visits. Raises `NotFoundError` if they have none with this id."""
    deleted = transaction.run(delete(visits).where(visits.c.user_uid == user.uid, visits.c.id == visit_id))
    if not deleted:
        raise NotFoundError(f"{user.id!r} has no visit {visit_id!r}.")
    changes.note(transaction, user, "visits")
    user_store.mark_revised(transaction, user)


def drop_vouched_by(transaction: Transaction, user: User, secret: Secret) -> int:
    """Delete the visits that a secret vouched for, on every kind of headset, and return how many there were.

    A damaged visit is left, since it must not stop a secret from being replaced, and can never be used.
    """
    stored = undamaged(transaction, ids_of(transaction, user))
    dropped = [visit.id for visit in stored if visit.rests_on(secret)]
    if dropped:
        transaction.run(delete(visits).where(visits.c.id.in_(dropped)))
        changes.note(transaction, user, "learned visits")
        user_store.mark_revised(transaction, user)
    return len(dropped)


def remove_all(transaction: Transaction, user: User, headset: str) -> None:
    """Delete a user's visits on one kind of headset, to make way for a new enrolment in the same write.

    Damaged visits go too, whatever headset they claim, so that enrolling again repairs a user. The user's
    revision is left for the `add` that follows to change.
    """
    for row in _rows_of(transaction, user):
        if row["headset"] == headset or _is_damaged(transaction, row):
            transaction.run(delete(visits).where(visits.c.id == row["id"]))
    changes.note(transaction, user, "visits")


def counts(transaction: Transaction, user_uid: str) -> dict[str, int]:
    """Return how many visits a user has on each kind of headset that has any. Nothing is unsealed."""
    query = select(visits.c.headset, func.count()).where(visits.c.user_uid == user_uid)
    rows = transaction.connection.execute(query.group_by(visits.c.headset))
    return dict(iter(rows))  # without `iter`, `dict` would take a result, which has `keys`, for a mapping


def ids_of(transaction: Transaction, user: User) -> set[str]:
    """Return the ids of a user's visits. Nothing is unsealed."""
    return set(transaction.connection.scalars(select(visits.c.id).where(visits.c.user_uid == user.uid)))


def undamaged(transaction: Transaction, visit_ids: set[str]) -> Iterator[Visit]:
    """Yield the visits with these ids, silently skipping damaged ones. Finish it inside the transaction."""
    for row in transaction.rows(select(visits).where(visits.c.id.in_(visit_ids))):
        with suppress(DamagedRecordError):
            yield _unseal(transaction, row)


def any_damaged(transaction: Transaction, user: User) -> bool:
    return any(_is_damaged(transaction, row) for row in _rows_of(transaction, user))


def arrivals(transaction: Transaction, headset: str) -> list[Arrival]:
    """Return the arrival of each user on a kind of headset, earliest first. Nothing is unsealed."""
    first_time = func.min(visits.c.created_at)
    query = select(users.c.id, users.c.uid, first_time).join(visits).where(visits.c.headset == headset)
    query = query.group_by(users.c.id, users.c.uid).order_by(first_time, users.c.uid)
    return [Arrival(*row) for row in transaction.connection.execute(query)]


def sample_user_ids(transaction: Transaction, headset: str, start: str, most: int) -> list[str]:
    """Return the ids of up to `most` users who have visits on a kind of headset, as a repeatable sample.

    It goes through the visits in the order of their ids, from `start` and round to the beginning, and takes
    each new owner. Visit ids are random hex, so each hex `start` draws its own sample, and draws the same one
    again while the visits stay the same. An empty `start` begins at the first visit.
    """
    query = select(users.c.id).join(visits).where(visits.c.headset == headset).order_by(visits.c.id)
    from_start = query.where(visits.c.id >= start)
    before_start = query.where(visits.c.id < start)
    owners: dict[str, None] = {}  # a set that keeps its order
    for part in (from_start, before_start):
        with transaction.connection.scalars(part.execution_options(yield_per=_OWNER_BATCH_ROWS)) as user_ids:
            for user_id in user_ids:
                owners[user_id] = None
                if len(owners) == most:
                    return list(owners)
    return list(owners)


def _next_to_drop(oldest_first: list[Visit]) -> Visit:
    """Choose the visit that makes room for a new one: the oldest learned one, or else the oldest enrolment.

    The very first visit, which is normally the user's first enrolment, is never chosen.
    """
    after_first = oldest_first[1:]
    learned = [visit for visit in after_first if visit.origin != "enrolment"]
    return learned[0] if learned else after_first[0]


def _rows_of(transaction: Transaction, user: User) -> list[Row]:
    """Return a user's visits still sealed, oldest first."""
    query = select(visits).where(visits.c.user_uid == user.uid).order_by(visits.c.created_at, visits.c.id)
    return list(transaction.rows(query))


def _is_damaged(transaction: Transaction, row: Row) -> bool:
    return transaction.key.unseal(row["sealed"], binding(visits, row)) is None


def _pack(visit: Visit) -> bytes:
    """Return the bytes that are sealed into a visit's row, which `_unseal` reads back."""
    spec = visit.windows.spec
    facts = {
        "task": visit.task,
        "origin": visit.origin,
        "vouched_by": visit.vouched_by,
        "bridge": visit.bridge,
        "rate_hz": spec.rate_hz,
        "channels": spec.channels,
    }
    arrays = visit.windows.to_arrays() | {_FINGERPRINT_ARRAY: visit.fingerprint}
    return pack(facts, arrays)


def _unseal(transaction: Transaction, row: Row) -> Visit:
    """Return the visit in a row of the table. Raises `DamagedRecordError` if the row was altered."""
    facts, arrays = unpack(transaction.unseal(visits, row))
    spec = SignalSpec(row["headset"], facts["rate_hz"], tuple(facts["channels"]))
    return Visit(
        windows=Windows.from_arrays(spec, arrays),
        fingerprint=arrays[_FINGERPRINT_ARRAY],
        task=facts["task"],
        origin=facts["origin"],
        bridge=facts["bridge"],
        id=row["id"],
        created_at=row["created_at"],
        vouched_by=tuple(facts.get("vouched_by", ())),
    )
