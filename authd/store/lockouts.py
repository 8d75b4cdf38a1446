"""Counts the failures in a row under each claimed id, and makes an id wait once it has too many.

An attempt is charged, which is to say counted as a failure, before its evidence is looked at. An accept then
clears the count. That way, hanging up or sending requests in parallel gains no tries.

Unknown names lock too, or a 429 would show who is enrolled. Wrong PINs are also counted apart, or whoever can
pass by the headset could guess the PIN without limit.
"""

import math
import time
from dataclasses import dataclass, fields, replace
from typing import Any

from sqlalchemy import delete, insert, select, update

from authd.errors import LockedOutError
from authd.store import clock
from authd.store.core import Store, Transaction
from authd.store.schema import lockouts

FREE_FAILURES = 5  # the failure that brings the count to this starts the first wait
FIRST_DELAY_SECONDS = 30  # each further failure doubles it
_MOST_DOUBLINGS = 20  # which makes the longest wait about a year


@dataclass(frozen=True)
class Lockout:
    """The two counts of one id, each with the time of its last failure, or 0 if there has been none."""

    failures: int = 0
    failed_at: float = 0.0
    pin_failures: int = 0
    pin_failed_at: float = 0.0

    @property
    def seconds_left(self) -> int:
        """The wait before any attempt is allowed, or 0."""
        return _seconds_left(self.failures, self.failed_at)

    @property
    def pin_seconds_left(self) -> int:
        """The wait that wrong PINs have earned, or 0. It holds up only attempts that give a PIN."""
        return _seconds_left(self.pin_failures, self.pin_failed_at)

    @property
    def tries_left(self) -> int:
        """How many tries remain before a wait: none during one, and one between a wait and the next."""
        if self.seconds_left:
            return 0
        return max(1, FREE_FAILURES - self.failures)

    def refuse_if_locked(self) -> None:
        """Raise `LockedOutError` if the id must wait after too many failures."""
        _refuse_if_waiting("failed attempts", self.seconds_left)

    def refuse_if_pin_locked(self) -> None:
        """Raise `LockedOutError` if the id must wait after too many wrong PINs."""
        _refuse_if_waiting("wrong PINs", self.pin_seconds_left)


def get(transaction: Transaction, user_id: str) -> Lockout:
    """Return an id's lockout, which is all zeros if it has no failures.

    Its times are corrected for any setting of the clock, so that a wait lasts just as long as it should.
    """
    lockout = _as_stored(transaction, user_id)
    if lockout.failed_at:
        lockout = replace(lockout, failed_at=clock.restated(transaction, lockout.failed_at))
    if lockout.pin_failed_at:
        lockout = replace(lockout, pin_failed_at=clock.restated(transaction, lockout.pin_failed_at))
    return lockout


def get_and_start_countdown(store: Store, user_id: str) -> Lockout:
    """Return an id's lockout as `get` does, and make sure that any wait is counting down at this kiosk.

    A kiosk whose clock is fast dates a failure in the future, and the wait would stand still here until that
    date. Once this kiosk has noted the failure with `clock`, the wait ends within its delay.

    It opens its own transactions, and writes only if a note is missing. Do not call it inside a write.
    """
    with store.read() as transaction:
        lockout = get(transaction, user_id)
        stored = _as_stored(transaction, user_id)
        unnoted = []
        if lockout.seconds_left and not clock.is_noted(transaction, stored.failed_at):
            unnoted.append(stored.failed_at)
        if lockout.pin_seconds_left and not clock.is_noted(transaction, stored.pin_failed_at):
            unnoted.append(stored.pin_failed_at)
    if unnoted:
        with store.write() as transaction:
            clock.note(transaction, *unnoted)
    return lockout


def stamps(transaction: Transaction) -> list[float]:
    """Return the times of each id's last failure and last wrong PIN, so that `clock` keeps its notes."""
    pairs = transaction.connection.execute(select(lockouts.c.failed_at, lockouts.c.pin_failed_at))
    return [stamp for pair in pairs for stamp in pair if stamp]


def charge(transaction: Transaction, user_id: str, *, continuing: int | None = None) -> int:
    """Count a failure before the evidence is looked at, and return the new count. It needs a write.

    Raises `LockedOutError` if the id must wait. One attempt can be charged twice, as when a PIN finishes a
    rejection, and its first charge may have started a wait. To go on through that wait, give the count that
    the first charge returned as `continuing`. It works only while the count is still the same.
    """
    lockout = get(transaction, user_id)
    if lockout.failures != continuing:
        lockout.refuse_if_locked()
    _change(transaction, user_id, failures=lockout.failures + 1, failed_at=clock.stamp(transaction))
    return lockout.failures + 1


def charge_pin(transaction: Transaction, user_id: str) -> None:
    """Count a wrong PIN before the PIN is looked at. It needs a write.

    An accept clears this count only if the PIN was right. Raises `LockedOutError` if the id must wait after
    too many wrong PINs.
    """
    lockout = get(transaction, user_id)
    lockout.refuse_if_pin_locked()
    now = clock.stamp(transaction)
    _change(transaction, user_id, pin_failures=lockout.pin_failures + 1, pin_failed_at=now)


def restart_delay(transaction: Transaction, user_id: str) -> None:
    """Date the id's last failure now, if it has any. Call it in the write that ends a charged attempt.

    The charge comes early in an attempt, so the attempt's own length would otherwise use up part of the wait.
    """
    now = clock.stamp(transaction)
    transaction.run(update(lockouts).where(lockouts.c.user_id == user_id).values(failed_at=now))


def clear(transaction: Transaction, user_id: str) -> None:
    """Forget both counts of an id, as after the right PIN or an administrator's unlocking."""
    transaction.run(delete(lockouts).where(lockouts.c.user_id == user_id))


def clear_all_but_pins(transaction: Transaction, user_id: str) -> None:
    """Forget an id's failures but keep its count of wrong PINs, as after an accept by the headset alone."""
    _change(transaction, user_id, failures=0)


def clear_pins(transaction: Transaction, user_id: str) -> None:
    """Forget an id's wrong PINs but keep its count of failures, as when its PIN is changed."""
    _change(transaction, user_id, pin_failures=0)


def prune(transaction: Transaction) -> None:
    """Forget failures older than the longest delay, so that mistyped names do not pile up for ever."""
    cutoff = time.time() - FIRST_DELAY_SECONDS * 2.0**_MOST_DOUBLINGS
    for row in transaction.rows(select(lockouts).where(lockouts.c.failed_at < cutoff)):
        if clock.restated(transaction, row["failed_at"]) < cutoff:
            clear(transaction, row["user_id"])


def _as_stored(transaction: Transaction, user_id: str) -> Lockout:
    """Return an id's lockout with its times uncorrected, which is how `clock` finds their notes."""
    rows = transaction.rows(select(lockouts).where(lockouts.c.user_id == user_id))
    if not rows:
        return Lockout()
    return Lockout(**{column.name: rows[0][column.name] for column in fields(Lockout)})


def _change(transaction: Transaction, user_id: str, **changes: Any) -> None:
    """Change some fields of an id's lockout. An id whose counts are both 0 keeps no row."""
    lockout = replace(_as_stored(transaction, user_id), **changes)
    clear(transaction, user_id)
    if lockout.failures or lockout.pin_failures:
        transaction.run(insert(lockouts).values(user_id=user_id, **vars(lockout)))


def _seconds_left(failures: int, failed_at: float) -> int:
    """Return what is left of the wait that this many failures earn, rounded up to whole seconds."""
    if failures < FREE_FAILURES:
        return 0
    doublings = min(failures - FREE_FAILURES, _MOST_DOUBLINGS)
    delay = FIRST_DELAY_SECONDS * 2.0**doublings
    waited = max(time.time() - failed_at, 0)  # a failure that is dated ahead adds nothing to the delay
    return max(0, math.ceil(delay - waited))


def _refuse_if_waiting(what: str, wait: int) -> None:
    if wait:
        raise LockedOutError(
            f"Too many {what}. Wait {wait} s, or ask an administrator to unlock.", retry_after=wait
        )
