"""PIN hashing with Argon2id, at OWASP's 19 MiB setting."""

import secrets
import threading
import unicodedata

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
# One at a time, so that a burst of requests cannot multiply the memory.
_turn = threading.Lock()


def hash_pin(pin: str) -> str:
    with _turn:
        return _hasher.hash(_normalised(pin))


def pin_matches(pin_hash: str | None, pin: str) -> bool:
    """Takes as long for a user without a PIN, or no user, as for a wrong PIN."""
    if pin_hash is None:
        hash_pin(secrets.token_hex())
        return False
    try:
        with _turn:
            return _hasher.verify(pin_hash, _normalised(pin))
    except VerificationError:
        return False


def _normalised(pin: str) -> str:
    """Keyboards differ in how they write accents and digits. Stored hashes depend on this form."""
    return unicodedata.normalize("NFKC", pin)
