"""Consecutive failures per claimed name. Unknown names lock too, or a 429 would show who is enrolled.

Wrong PINs are also counted apart, or whoever can pass by the headset could guess the PIN without limit.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import delete, insert, select, update

from authd.errors import LockedOutError
from authd.store import clock
from authd.store.core import Store, Transaction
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
    """Its times are by the clock as it now reads."""
    stored = _stored(transaction, user_id)
    return replace(
        stored,
        failed_at=stored.failed_at and clock.restated(transaction, stored.failed_at),
        pin_failed_at=stored.pin_failed_at and clock.restated(transaction, stored.pin_failed_at),
    )


def counting_down(store: Store, user_id: str) -> Lockout:
    """As `get`, and sees to it that a wait which began elsewhere ends here within its delay."""
    with store.read() as transaction:
        lockout, stored = get(transaction, user_id), _stored(transaction, user_id)
        waits = (stored.failed_at, lockout.seconds_left), (stored.pin_failed_at, lockout.pin_seconds_left)
        new = [stamp for stamp, wait in waits if wait and not clock.is_noted(transaction, stamp)]
    if new:
        with store.write() as transaction:
            clock.note(transaction, *new)
    return lockout


def stamps(transaction: Transaction) -> list[float]:
    pairs = transaction.connection.execute(select(lockouts.c.failed_at, lockouts.c.pin_failed_at))
    return [stamp for pair in pairs for stamp in pair if stamp]


def charge(transaction: Transaction, user_id: str, *, continuing: int | None = None) -> int:
    """Count a failure before the evidence is looked at; success clears it. Returns the new count.

    An attempt may continue through a lock that it caused itself: `continuing` is the count it left.
    """
    lockout = get(transaction, user_id)
    if lockout.failures != continuing:
        lockout.refuse_if_locked()
    _change(transaction, user_id, failures=lockout.failures + 1, failed_at=clock.stamp(transaction))
    return lockout.failures + 1


def charge_pin(transaction: Transaction, user_id: str) -> None:
    """Count a wrong PIN before it is looked at; only an accept with the right one clears it."""
    lockout = get(transaction, user_id)
    lockout.refuse_if_pin_locked()
    now = clock.stamp(transaction)
    _change(transaction, user_id, pin_failures=lockout.pin_failures + 1, pin_failed_at=now)


def restart_delay(transaction: Transaction, user_id: str) -> None:
    """The wait runs from the end of a failed attempt, not from its charge."""
    now = clock.stamp(transaction)
    transaction.run(update(lockouts).where(lockouts.c.user_id == user_id).values(failed_at=now))


def clear(transaction: Transaction, user_id: str) -> None:
    transaction.run(delete(lockouts).where(lockouts.c.user_id == user_id))


def clear_all_but_pins(transaction: Transaction, user_id: str) -> None:
    _change(transaction, user_id, failures=0)


def clear_pins(transaction: Transaction, user_id: str) -> None:
    _change(transaction, user_id, pin_failures=0)


def prune(transaction: Transaction) -> None:
    """Forget failures older than the longest delay, so that mistyped names do not pile up for ever."""
    cutoff = time.time() - FIRST_DELAY_SECONDS * 2.0**_MOST_DOUBLINGS
    for row in transaction.rows(select(lockouts).where(lockouts.c.failed_at < cutoff)):
        if clock.restated(transaction, row["failed_at"]) < cutoff:
            clear(transaction, row["user_id"])


def _stored(transaction: Transaction, user_id: str) -> Lockout:
    rows = transaction.rows(select(lockouts).where(lockouts.c.user_id == user_id))
    return Lockout(**{name: rows[0][name] for name in vars(Lockout())}) if rows else Lockout()


def _change(transaction: Transaction, user_id: str, **changes: Any) -> None:
    lockout = replace(_stored(transaction, user_id), **changes)
    clear(transaction, user_id)
    if lockout.failures or lockout.pin_failures:
        transaction.run(insert(lockouts).values(user_id=user_id, **vars(lockout)))


def _seconds_left(failures: int, failed_at: float) -> int:
    if failures < FREE_FAILURES:
        return 0
    delay = FIRST_DELAY_SECONDS * 2.0 ** min(failures - FREE_FAILURES, _MOST_DOUBLINGS)
    return max(0, math.ceil(delay - max(time.time() - failed_at, 0)))


def _refuse(what: str, wait: int) -> None:
    if wait:
        raise LockedOutError(
            f"Too many {what}. Wait {wait} s, or ask an administrator to unlock.", retry_after=wait
        )
