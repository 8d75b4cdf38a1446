"""Consecutive failures per claimed name. Unknown names lock too, or a 429 would show who is enrolled."""

import math
import time
from dataclasses import dataclass

from sqlalchemy import delete, insert, select, update

from authd.errors import LockedOutError
from authd.store.core import Transaction
from authd.store.schema import lockouts

FREE_FAILURES = 5
FIRST_DELAY_SECONDS = 30
_MOST_DOUBLINGS = 20


@dataclass(frozen=True)
class Lockout:
    failures: int = 0
    failed_at: float = 0.0

    @property
    def seconds_left(self) -> float:
        if self.failures < FREE_FAILURES:
            return 0.0
        delay = FIRST_DELAY_SECONDS * 2.0 ** min(self.failures - FREE_FAILURES, _MOST_DOUBLINGS)
        return max(0.0, self.failed_at + delay - time.time())

    def refuse_if_locked(self) -> None:
        if (wait := self.seconds_left) > 0:
            raise LockedOutError(
                f"Too many failed attempts. Wait {math.ceil(wait)} s, or ask an administrator to unlock.",
                retry_after=wait,
            )


def get(transaction: Transaction, user_id: str) -> Lockout:
    rows = transaction.rows(select(lockouts).where(lockouts.c.user_id == user_id))
    return Lockout(rows[0]["failures"], rows[0]["failed_at"]) if rows else Lockout()


def charge(transaction: Transaction, user_id: str, *, continuing: int | None = None) -> int:
    """Count a failure before the evidence is looked at; success clears it. Returns the new count.

    An attempt may continue through a lock that it caused itself: `continuing` is the count it left.
    """
    lockout = get(transaction, user_id)
    if lockout.failures != continuing:
        lockout.refuse_if_locked()
    clear(transaction, user_id)
    transaction.run(
        insert(lockouts).values(user_id=user_id, failures=lockout.failures + 1, failed_at=time.time())
    )
    return lockout.failures + 1


def restart_delay(transaction: Transaction, user_id: str) -> None:
    """The wait runs from the end of a failed attempt, not from its charge."""
    transaction.run(update(lockouts).where(lockouts.c.user_id == user_id).values(failed_at=time.time()))


def clear(transaction: Transaction, user_id: str) -> None:
    transaction.run(delete(lockouts).where(lockouts.c.user_id == user_id))


def prune(transaction: Transaction) -> None:
    """Forget failures older than the longest delay, so that mistyped names do not pile up for ever."""
    longest = FIRST_DELAY_SECONDS * 2.0**_MOST_DOUBLINGS
    transaction.run(delete(lockouts).where(lockouts.c.failed_at < time.time() - longest))
