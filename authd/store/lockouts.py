"""Consecutive failures per claimed name. Unknown names lock too, or a 429 would show who is enrolled.

Wrong PINs are also counted apart, or whoever can pass by the headset could guess the PIN without limit.
"""

import math
import time
from dataclasses import dataclass, replace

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
    pin_failures: int = 0
    pin_failed_at: float = 0.0

    @property
    def seconds_left(self) -> int:
        return _seconds_left(self.failures, self.failed_at)

    @property
    def pin_seconds_left(self) -> int:
        return _seconds_left(self.pin_failures, self.pin_failed_at)

    @property
    def tries_left(self) -> int:
        """Before a wait. Once one is over, there is one try before the next."""
        return 0 if self.seconds_left else max(1, FREE_FAILURES - self.failures)

    def refuse_if_locked(self) -> None:
        _refuse("failed attempts", self.seconds_left)

    def refuse_if_pin_locked(self) -> None:
        _refuse("wrong PINs", self.pin_seconds_left)


def get(transaction: Transaction, user_id: str) -> Lockout:
    rows = transaction.rows(select(lockouts).where(lockouts.c.user_id == user_id))
    return Lockout(**{name: rows[0][name] for name in vars(Lockout())}) if rows else Lockout()


def charge(transaction: Transaction, user_id: str, *, continuing: int | None = None) -> int:
    """Count a failure before the evidence is looked at; success clears it. Returns the new count.

    An attempt may continue through a lock that it caused itself: `continuing` is the count it left.
    """
    lockout = get(transaction, user_id)
    if lockout.failures != continuing:
        lockout.refuse_if_locked()
    _save(transaction, user_id, replace(lockout, failures=lockout.failures + 1, failed_at=time.time()))
    return lockout.failures + 1


def charge_pin(transaction: Transaction, user_id: str) -> None:
    """Count a wrong PIN before it is looked at; only an accept with the right one clears it."""
    lockout = get(transaction, user_id)
    lockout.refuse_if_pin_locked()
    charged = replace(lockout, pin_failures=lockout.pin_failures + 1, pin_failed_at=time.time())
    _save(transaction, user_id, charged)


def restart_delay(transaction: Transaction, user_id: str) -> None:
    """The wait runs from the end of a failed attempt, not from its charge."""
    transaction.run(update(lockouts).where(lockouts.c.user_id == user_id).values(failed_at=time.time()))


def clear(transaction: Transaction, user_id: str) -> None:
    transaction.run(delete(lockouts).where(lockouts.c.user_id == user_id))


def clear_all_but_pins(transaction: Transaction, user_id: str) -> None:
    _save(transaction, user_id, replace(get(transaction, user_id), failures=0))


def clear_pins(transaction: Transaction, user_id: str) -> None:
    _save(transaction, user_id, replace(get(transaction, user_id), pin_failures=0))


def prune(transaction: Transaction) -> None:
    """Forget failures older than the longest delay, so that mistyped names do not pile up for ever."""
    longest = FIRST_DELAY_SECONDS * 2.0**_MOST_DOUBLINGS
    transaction.run(delete(lockouts).where(lockouts.c.failed_at < time.time() - longest))


def _save(transaction: Transaction, user_id: str, lockout: Lockout) -> None:
    clear(transaction, user_id)
    if lockout.failures or lockout.pin_failures:
        transaction.run(insert(lockouts).values(user_id=user_id, **vars(lockout)))


def _seconds_left(failures: int, failed_at: float) -> int:
    if failures < FREE_FAILURES:
        return 0
    delay = FIRST_DELAY_SECONDS * 2.0 ** min(failures - FREE_FAILURES, _MOST_DOUBLINGS)
    return max(0, math.ceil(failed_at + delay - time.time()))


def _refuse(what: str, wait: int) -> None:
    if wait:
        raise LockedOutError(
            f"Too many {what}. Wait {wait} s, or ask an administrator to unlock.", retry_after=wait
        )
