"""Hashes and checks both kinds of secret, PINs and pictures, with Argon2id at OWASP's 19 MiB setting."""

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
    return _hash(pin)


def pin_matches(pin_hash: str | None, pin: str) -> bool:
    """Say whether a PIN is the hashed one. With no hash it is not, and finding that takes just as long."""
    return _matches(pin_hash, pin)


def hash_pictures(pictures: Iterable[str]) -> str:
    return _hash(_as_text(pictures))


def pictures_match(pictures_hash: str | None, guess: Iterable[str]) -> bool:
    """Say whether a guess is the hashed set. With no hash it is not, and finding that takes just as long."""
    return _matches(pictures_hash, _as_text(guess))


def _hash(secret: str) -> str:
    with _turn:
        return _hasher.hash(_normalised(secret))


def _matches(stored_hash: str | None, secret: str) -> bool:
    if stored_hash is None:
        # Do the same work, or the time taken would show who is enrolled and who has this secret.
        _hash(secrets.token_hex())
        return False
    try:
        with _turn:
            return _hasher.verify(stored_hash, _normalised(secret))
    except VerificationError:
        return False


def _as_text(pictures: Iterable[str]) -> str:
    """Write a set of pictures the same way whatever their order. Stored hashes depend on this form."""
    return " ".join(sorted(pictures))


def _normalised(secret: str) -> str:
    """Undo the differences in how keyboards write accents and digits. Stored hashes depend on this form."""
    return unicodedata.normalize("NFKC", secret)
