"""Counts the failures in a row under each claimed id, and makes an id wait once it has too many.

An attempt is charged, which is to say counted as a failure, before its caller can learn anything from it. An
accept then clears the count. That way, hanging up or sending requests in parallel gains no tries.

Unknown names lock too, or a 429 would show who is enrolled. Wrong PINs and wrong pictures are also counted
apart, or whoever has one way in could clear the count at will, and guess the other secret without limit.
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
from authd.store.users import Secret

FREE_FAILURES = 5  # the failure that brings the count to this starts the first wait
FIRST_DELAY_SECONDS = 30  # each further failure doubles it
_MOST_DOUBLINGS = 20  # which makes the longest wait about a year
_TIMES = ("failed_at", "pin_failed_at", "picture_failed_at")


@dataclass(frozen=True)
class Lockout:
    """The three counts of one id, each with the time of its last failure, or 0 if there has been none."""

    failures: int = 0
    failed_at: float = 0.0
    pin_failures: int = 0
    pin_failed_at: float = 0.0
    picture_failures: int = 0
    picture_failed_at: float = 0.0

    @property
    def seconds_left(self) -> int:
        """The wait before any attempt is allowed, or 0."""
        return _seconds_left(self.failures, self.failed_at)

    @property
    def pin_seconds_left(self) -> int:
        """The wait that wrong PINs have earned, or 0. It holds up only attempts that give a PIN."""
        return _seconds_left(self.pin_failures, self.pin_failed_at)

    @property
    def pictures_seconds_left(self) -> int:
        """The wait that wrong pictures have earned, or 0. No guess is judged during it."""
        return _seconds_left(self.picture_failures, self.picture_failed_at)

    @property
    def tries_left(self) -> int:
        """How many tries remain before a wait: none during one, and one between a wait and the next."""
        if self.seconds_left:
            return 0
        return max(1, FREE_FAILURES - self.failures)

    def refuse_if_locked(self, *, continuing: int | None = None) -> None:
        """Raise `LockedOutError` if the id must wait after too many failures.

        One attempt can be charged twice, as when a PIN finishes a rejection, and its first charge may have
        started a wait. To go on through that wait, give the count that the first charge returned as
        `continuing`. It works only while the count is still the same.
        """
        if self.failures != continuing:
            _refuse_if_waiting("failed attempts", self.seconds_left)

    def refuse_if_pin_locked(self) -> None:
        """Raise `LockedOutError` if the id must wait after too many wrong PINs."""
        _refuse_if_waiting("wrong PINs", self.pin_seconds_left)


def get(transaction: Transaction, user_id: str) -> Lockout:
    """Return an id's lockout, which is all zeros if it has no failures.

    Its times are corrected for any setting of the clock, so that a wait lasts just as long as it should.
    """
    lockout = as_stored(transaction, user_id)
    corrected: dict[str, Any] = {
        name: clock.restated(transaction, getattr(lockout, name)) for name in _TIMES if getattr(lockout, name)
    }
    return replace(lockout, **corrected)


def get_and_start_countdown(store: Store, user_id: str) -> Lockout:
    """Return an id's lockout as `get` does, and make sure that any wait is counting down at this kiosk.

    A kiosk whose clock is fast dates a failure in the future, and the wait would stand still here until that
    date. Once this kiosk has noted the failure with `clock`, the wait ends within its delay.

    It opens its own transactions, and writes only if a note is missing. Do not call it inside a write.
    """
    with store.read() as transaction:
        lockout = get(transaction, user_id)
        stored = as_stored(transaction, user_id)
        waits = [
            (lockout.seconds_left, stored.failed_at),
            (lockout.pin_seconds_left, stored.pin_failed_at),
            (lockout.pictures_seconds_left, stored.picture_failed_at),
        ]
        unnoted = [stamp for wait, stamp in waits if wait and not clock.is_noted(transaction, stamp)]
    if unnoted:
        with store.write() as transaction:
            clock.note(transaction, *unnoted)
    return lockout


def stamps(transaction: Transaction) -> list[float]:
    """Return the time of each id's last failure of each kind, so that `clock` keeps its notes."""
    return [row[name] for row in transaction.rows(select(lockouts)) for name in _TIMES if row[name]]


def charge(transaction: Transaction, user_id: str) -> int:
    """Count a failure, and return the new count. Check for a lock in the same write."""
    failures = as_stored(transaction, user_id).failures + 1
    _change(transaction, user_id, failures=failures, failed_at=clock.stamp(transaction))
    return failures


def charge_wrong(transaction: Transaction, user_id: str, secret: Secret) -> None:
    """Count a try at a secret as wrong. An accept clears this count only if that secret was right."""
    lockout, now = as_stored(transaction, user_id), clock.stamp(transaction)
    if secret == "pin":
        _change(transaction, user_id, pin_failures=lockout.pin_failures + 1, pin_failed_at=now)
    else:
        _change(transaction, user_id, picture_failures=lockout.picture_failures + 1, picture_failed_at=now)


def take_back(transaction: Transaction, user_id: str) -> None:
    """Undo one `charge`, for an attempt whose outcome could not be stored."""
    _change(transaction, user_id, failures=max(0, as_stored(transaction, user_id).failures - 1))


def restart_delay(transaction: Transaction, user_id: str) -> None:
    """Date the id's last failure now, if it has any. Call it in the write that ends a charged attempt.

    The charge comes early in an attempt, so the attempt's own length would otherwise use up part of the wait.
    """
    now = clock.stamp(transaction)
    transaction.run(update(lockouts).where(lockouts.c.user_id == user_id).values(failed_at=now))


def clear(transaction: Transaction, user_id: str) -> None:
    """Forget all the counts of an id, as when an administrator unlocks it."""
    transaction.run(delete(lockouts).where(lockouts.c.user_id == user_id))


def clear_failures(transaction: Transaction, user_id: str) -> None:
    """Forget an id's failures in a row, but keep its counts of wrong PINs and wrong pictures."""
    _change(transaction, user_id, failures=0)


def clear_wrong(transaction: Transaction, user_id: str, secret: Secret) -> None:
    """Forget the wrong tries at one secret, as when it has passed or been replaced."""
    if secret == "pin":
        _change(transaction, user_id, pin_failures=0)
    else:
        _change(transaction, user_id, picture_failures=0)


def prune(transaction: Transaction) -> None:
    """Forget failures older than the longest delay, so that mistyped names do not pile up for ever."""
    cutoff = time.time() - FIRST_DELAY_SECONDS * 2.0**_MOST_DOUBLINGS
    for row in transaction.rows(select(lockouts).where(lockouts.c.failed_at < cutoff)):
        if clock.restated(transaction, row["failed_at"]) < cutoff:
            clear(transaction, row["user_id"])


def as_stored(transaction: Transaction, user_id: str) -> Lockout:
    """Return an id's lockout with its times uncorrected, which is how `clock` finds their notes."""
    rows = transaction.rows(select(lockouts).where(lockouts.c.user_id == user_id))
    if not rows:
        return Lockout()
    return Lockout(**{column.name: rows[0][column.name] for column in fields(Lockout)})


def put(transaction: Transaction, user_id: str, lockout: Lockout) -> None:
    """Store an id's lockout in place of any other. An id whose counts are all 0 keeps no row."""
    clear(transaction, user_id)
    if lockout.failures or lockout.pin_failures or lockout.picture_failures:
        transaction.run(insert(lockouts).values(user_id=user_id, **vars(lockout)))


def _change(transaction: Transaction, user_id: str, **changes: Any) -> None:
    put(transaction, user_id, replace(as_stored(transaction, user_id), **changes))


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
