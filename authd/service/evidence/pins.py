"""Hashes of PINs and pictures, with Argon2id, at OWASP's 19 MiB setting."""

import secrets
import threading
import unicodedata
from collections.abc import Iterable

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


def hash_pictures(pictures: Iterable[str]) -> str:
    return hash_pin(_in_order(pictures))


def pictures_match(pictures_hash: str | None, guess: Iterable[str]) -> bool:
    return pin_matches(pictures_hash, _in_order(guess))


def _in_order(pictures: Iterable[str]) -> str:
    """Stored hashes depend on this form."""
    return " ".join(sorted(pictures))


def _normalised(pin: str) -> str:
    """Keyboards differ in how they write accents and digits. Stored hashes depend on this form."""
    return unicodedata.normalize("NFKC", pin)
