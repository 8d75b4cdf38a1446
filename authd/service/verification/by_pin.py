"""Gathers the evidence of a PIN."""

from authd.service.core import Service
from authd.service.hashing import pin_matches
from authd.service.verification.attempt import Attempt, PinCheck


def check_pin(service: Service, attempt: Attempt, pin: str) -> None:
    """Compare a PIN with the claimed user's, and note the result on the attempt.

    The try is counted when the attempt ends, however it ends, and before anyone is told the result.
    """
    with service.store.read() as transaction:
        user = attempt.user_now(transaction)
    pin_hash = user.pin_hash if user else None
    attempt.pin = PinCheck(matched_hash=pin_hash if pin_matches(pin_hash, pin) else None)
    attempt.pins_tried += 1
