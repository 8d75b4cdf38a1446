"""The feed: recent decisions in the order of their commits. Sealed, since a forged row could open a door."""

import json
import logging
import time
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import delete, func, select

from authd.errors import DamagedRecordError, FeedGapError, InvalidRequestError
from authd.store.core import Transaction
from authd.store.schema import decisions

log = logging.getLogger(__name__)

KEPT_DAYS = 30
_PRUNED = "decisions_pruned:"


@dataclass(frozen=True)
class Decided:
    """What applications are told. It has no score and no reason."""

    attempt_id: str
    user_id: str
    decision: str
    factors: tuple[str, ...]
    device: str | None
    source: str | None
    kiosk: str
    time: str


def record(transaction: Transaction, decided: Decided) -> int:
    """Returns its number. Writes run one at a time, so a reader never sees a later number first.

    Numbers follow the clock where they can, so that a position still holds after a move to a new store.
    """
    number = max(latest(transaction) + 1, _microseconds(time.time()))
    transaction.insert_sealed(decisions, {"number": number}, json.dumps(asdict(decided)).encode())
    return number


def latest(transaction: Transaction) -> int:
    return transaction.connection.scalar(select(func.max(decisions.c.number))) or _pruned(transaction)


def check_position(transaction: Transaction, number: int, device: str | None) -> None:
    """Refuses one that would skip decisions, at `device` if given. From 0, a reader gets whatever is kept."""
    if number > max(latest(transaction), _microseconds(time.time())):
        raise InvalidRequestError("Last-Event-ID is ahead of this feed; leave it out to follow from now.")
    if 0 < number < _pruned(transaction, device):
        raise FeedGapError(
            "Some decisions after that Last-Event-ID are no longer kept; send 0 for all that are, "
            "and find the rest in the audit trail."
        )


def after(transaction: Transaction, number: int, most: int) -> dict[int, dict[str, Any] | None]:
    """None stands for a row that was altered."""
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
    """Notes the last number that goes, over all and at each device. Those up to `through` go in any case."""
    is_old = decisions.c.number <= max(_microseconds(time.time() - min(days, KEPT_DAYS) * 86400), through)
    count = transaction.connection.scalar(select(func.count()).where(is_old)) or 0
    last: dict[str, int] = {}
    for number, data in after(transaction, 0, count).items():
        last[""] = last[(data or {}).get("device") or ""] = number
    for device, number in last.items():
        transaction.set_meta(_PRUNED + device, str(number))
    transaction.run(delete(decisions).where(is_old))


def _pruned(transaction: Transaction, device: str | None = None) -> int:
    return int(transaction.get_meta(_PRUNED + (device or "")) or 0)


def _microseconds(unix_seconds: float) -> int:
    return int(unix_seconds * 1e6)
