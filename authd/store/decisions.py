"""The feed: recent accepts and rejects, which applications follow in the order of their commits.

Each decision has a number that is higher than all before it. A reader's position is the last number that it
has handled. The rows are sealed, since a forged one could open a door.
"""

import json
import logging
import time
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import delete, func, select

from authd.errors import DamagedRecordError, FeedGapError, InvalidRequestError
from authd.store.core import Transaction
from authd.store.schema import decisions, meta

log = logging.getLogger(__name__)

KEPT_DAYS = 30
_SECONDS_PER_DAY = 86400
# Followed by a device's name, this names the value in `meta` that has the last number deleted there.
_LAST_PRUNED_PREFIX = "decisions_pruned:"
_ALL_DEVICES = ""  # stands for a device's name in that of the value for the whole feed
_RESTORED = "decisions_restored"  # names a value in `meta` that is set once a backup has been restored


@dataclass(frozen=True)
class Decided:
    """One decision, as applications are told of it in the feed and by webhooks.

    It leaves out the score and the reason, which would help someone to tune an attack.
    """

    attempt_id: str
    user_id: str
    decision: str  # "accept" or "reject"
    factors: tuple[str, ...]
    device: str | None
    source: str | None
    kiosk: str
    time: str  # ISO 8601, in UTC


def record(transaction: Transaction, decided: Decided) -> int:
    """Add a decision to the feed and return its number. It needs a write.

    Writes run one at a time, so a reader never sees a later number before an earlier one. The number is the
    time in microseconds, unless that would not be the highest. Numbers therefore go on rising after a
    move to a new store, whose feed starts empty, and `prune` can tell a decision's age without
    unsealing it.
    """
    number = max(latest(transaction) + 1, _microseconds(time.time()))
    transaction.insert_sealed(decisions, {"number": number}, json.dumps(asdict(decided)).encode())
    return number


def latest(transaction: Transaction) -> int:
    """Return the number of the last decision, even if it has been deleted, or 0 if there has been none."""
    last_kept = transaction.connection.scalar(select(func.max(decisions.c.number))) or 0
    return max(last_kept, _last_pruned(transaction))


def check_position(transaction: Transaction, number: int, device: str | None) -> None:
    """Raise if a reader that goes on after `number` would miss decisions.

    Raises `InvalidRequestError` if the position is ahead of both the feed and the clock, and `FeedGapError`
    if decisions after it were deleted or not restored. If `device` is given, only that device's decisions
    count as missed. Position 0 asks for whatever is kept, and is never refused.
    """
    if number > max(latest(transaction), _microseconds(time.time())):
        raise InvalidRequestError("Last-Event-ID is ahead of this feed; leave it out to follow from now.")
    # A position that this feed never had is from the time after a backup, and that time was lost.
    is_from_lost_time = transaction.get_meta(_RESTORED) is not None and not _has_reached(transaction, number)
    if 0 < number < _last_pruned(transaction, device) or is_from_lost_time:
        raise FeedGapError(
            "Some decisions after that Last-Event-ID are no longer kept; send 0 for all that are, "
            "and find the rest in the audit trail."
        )


def after(transaction: Transaction, number: int, most: int | None) -> dict[int, dict[str, Any] | None]:
    """Return up to `most` of the decisions after `number`, in order, as the fields of `Decided` by number.

    A damaged row is logged and given as None, so that a reader can move past it.
    """
    found: dict[int, dict[str, Any] | None] = {}
    query = select(decisions).where(decisions.c.number > number).order_by(decisions.c.number).limit(most)
    for row in transaction.rows(query):
        try:
            found[row["number"]] = json.loads(transaction.unseal(decisions, row))
        except DamagedRecordError as error:
            log.warning("%s", error)
            found[row["number"]] = None
    return found


def prune(transaction: Transaction, days: int, through: int = 0) -> None:
    """Delete the decisions older than `days`, or than `KEPT_DAYS` if that is less.

    Those numbered up to `through` go whatever their age. The last number deleted is remembered for the whole
    feed and for each device, so that `check_position` can tell a reader that it has missed some.
    """
    kept_seconds = min(days, KEPT_DAYS) * _SECONDS_PER_DAY
    cutoff = max(_microseconds(time.time() - kept_seconds), through)
    is_old = decisions.c.number <= cutoff
    old_count = transaction.connection.scalar(select(func.count()).where(is_old)) or 0
    last_by_device = _last_by_device(transaction, old_count)
    transaction.run(delete(decisions).where(is_old))
    note_left_out(transaction, last_by_device)


def ends(transaction: Transaction) -> dict[str, int]:
    """Return the number of the last decision at each device and in the whole feed, kept or not."""
    marks = transaction.rows(select(meta).where(meta.c.name.startswith(_LAST_PRUNED_PREFIX)))
    found = {mark["name"].removeprefix(_LAST_PRUNED_PREFIX): int(mark["value"]) for mark in marks}
    for device, number in _last_by_device(transaction, most=None).items():
        found[device] = max(number, found.get(device, 0))
    return found


def note_left_out(transaction: Transaction, last_by_device: dict[str, int]) -> None:
    """Remember that there were decisions up to these numbers, unless this feed has them. It needs a write."""
    for device, number in last_by_device.items():
        if number > _last_pruned(transaction, device) and not _is_kept(transaction, number):
            transaction.set_meta(_LAST_PRUNED_PREFIX + device, str(number))


def note_restore(transaction: Transaction, backup_ends: dict[str, int]) -> None:
    """Remember a restore, which brings no decisions, so that a reader who has missed some is told."""
    note_left_out(transaction, backup_ends)
    transaction.set_meta(_RESTORED, "yes")


def _last_by_device(transaction: Transaction, most: int | None) -> dict[str, int]:
    """Return the last number at each device and in the whole feed, among the oldest `most` decisions."""
    last_by_device: dict[str, int] = {}
    for number, decided in after(transaction, 0, most).items():
        last_by_device[_ALL_DEVICES] = number
        if decided and decided.get("device"):
            last_by_device[decided["device"]] = number
    return last_by_device


def _has_reached(transaction: Transaction, number: int) -> bool:
    """Say whether a position is one that this feed has had, as far as it can still tell."""
    return number <= _last_pruned(transaction) or _is_kept(transaction, number)


def _is_kept(transaction: Transaction, number: int) -> bool:
    return bool(transaction.rows(select(decisions.c.number).where(decisions.c.number == number)))


def _last_pruned(transaction: Transaction, device: str | None = None) -> int:
    """Return the last number deleted at a device, or in the whole feed, or 0 if there is none."""
    return int(transaction.get_meta(_LAST_PRUNED_PREFIX + (device or _ALL_DEVICES)) or 0)


def _microseconds(unix_seconds: float) -> int:
    return int(unix_seconds * 1e6)
