"""Counts an attempt against the claimed name, its secrets and the device, before anyone learns the result.

A capture from a headset can be watched as it goes, so it is charged early: before any of it is weighed. A PIN
or an upload shows nothing until the answer, so it is counted in the write that decides it. Writes run one at
a time, so parallel wrong tries gain nothing, and parallel right ones never look like a run of failures.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from authd.errors import LockedOutError, RateLimitedError, StoreError
from authd.service.verification.attempt import Attempt
from authd.store import lockouts
from authd.store.core import Store, Transaction
from authd.store.lockouts import Lockout


def refuse_if_locked(store: Store, attempt: Attempt, *, has_pin: bool) -> None:
    """Raise `LockedOutError` if the name must wait, or if the request has a PIN and the name's PIN must."""
    lockout = lockouts.get_and_start_countdown(store, attempt.user_id)
    lockout.refuse_if_locked(continuing=attempt.failures)
    if has_pin:
        lockout.refuse_if_pin_locked()


def charge_early(store: Store, attempt: Attempt) -> None:
    """Count a failure against the name and the device now, so that hanging up saves no try.

    Only an accept takes it back. It raises if the name or the device has been locked meanwhile.
    """
    with store.write() as transaction:
        _charge_name(transaction, attempt, lockouts.get(transaction, attempt.user_id))
        charge_device(attempt)
    attempt.is_charged = True


def count(transaction: Transaction, attempt: Attempt) -> None:
    """Count as wrong all that the attempt has tried. Call it in the write that decides, before `decide`.

    If a lock has begun meanwhile, it raises and counts nothing, and the attempt must then not be decided.
    """
    lockout = lockouts.get(transaction, attempt.user_id)
    if attempt.pin:
        lockout.refuse_if_pin_locked()
    if not attempt.is_charged:
        _charge_name(transaction, attempt, lockout)
    if attempt.pin:
        lockouts.charge_wrong(transaction, attempt.user_id, "pin")
    if attempt.challenge and attempt.challenge.has_guess and not attempt.is_reopened:
        attempt.challenge.is_locked = lockout.pictures_seconds_left > 0
        if not attempt.challenge.is_locked:
            lockouts.charge_wrong(transaction, attempt.user_id, "pictures")


def count_unfinished(transaction: Transaction, attempt: Attempt) -> None:
    """Count an attempt that has ended in an error, if it had weighed any evidence and met no lock."""
    has_weighed_eeg = attempt.eeg.heard is not None and not attempt.is_reopened
    if has_weighed_eeg or attempt.pin or attempt.is_charged:
        with suppress(LockedOutError, RateLimitedError):
            count(transaction, attempt)


def charge_device(attempt: Attempt) -> None:
    """Count a failure at the attempt's device, if it has one. Call it inside the write that stores it."""
    if attempt.device:
        attempt.device.failures.charge(attempt.id, attempt.user_id)


@contextmanager
def taking_back_if_unstored(store: Store, attempt: Attempt) -> Iterator[None]:
    """Undo the attempt's charges if the store fails during the block.

    The caller then learns nothing, and a full disk must not lock people out.
    """
    try:
        yield
    except StoreError:
        if attempt.device and not attempt.is_reopened:
            attempt.device.failures.take_back(attempt.id, attempt.user_id)
        if attempt.is_charged:
            with suppress(StoreError), store.write() as transaction:
                lockouts.take_back(transaction, attempt.user_id)
        raise


def _charge_name(transaction: Transaction, attempt: Attempt, lockout: Lockout) -> None:
    """Count a failure against the name, or raise if the name or the device is locked."""
    lockout.refuse_if_locked(continuing=attempt.failures)
    if attempt.device and not attempt.is_reopened:
        attempt.device.failures.refuse_if_locked()
    attempt.failures = lockouts.charge(transaction, attempt.user_id)
