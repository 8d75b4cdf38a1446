"""PIN hashing with Argon2id, at OWASP's 19 MiB setting."""

import secrets
import threading

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
# One at a time, so that a burst of requests cannot multiply the memory.
_turn = threading.Lock()


def hash_pin(pin: str) -> str:
    with _turn:
        return _hasher.hash(pin)


def pin_matches(pin_hash: str | None, pin: str) -> bool:
    """Takes as long for a user without a PIN, or no user, as for a wrong PIN."""
    if pin_hash is None:
        hash_pin(secrets.token_hex())
        return False
    try:
        with _turn:
            return _hasher.verify(pin_hash, pin)
    except VerificationError:
        return False
