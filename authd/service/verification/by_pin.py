"""Gathers the evidence of a PIN."""

from authd.service.core import Service
from authd.service.hashing import pin_matches
from authd.service.verification.attempt import Attempt, PinCheck
from authd.store import lockouts


def check_pin(service: Service, attempt: Attempt, pin: str) -> None:
    """Compare a PIN with the claimed user's, and note the result on the attempt.

    It is counted as wrong before it is looked at, so hanging up saves no try. Raises `LockedOutError` if the
    name has had too many wrong PINs.
    """
    with service.store.write() as transaction:
        lockouts.charge_pin(transaction, attempt.user_id)
        user = attempt.user_now(transaction)
    pin_hash = user.pin_hash if user else None
    attempt.pin = PinCheck(matched_hash=pin_hash if pin_matches(pin_hash, pin) else None)
    attempt.pins_tried += 1
