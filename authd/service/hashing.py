"""Hashes and checks both kinds of secret, PINs and pictures, with Argon2id at OWASP's 19 MiB setting."""

import hashlib
import secrets
import threading
import unicodedata
from collections.abc import Iterable

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from authd.digits import ARABIC_DIGITS, PERSIAN_DIGITS, PLAIN_DIGITS, with_digits

_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
# One at a time, so that a burst of requests cannot multiply the memory.
_turn = threading.Lock()
_DEAL_ID_CHARACTERS = 16
_DIGITS_OF_STORED_PINS = (PLAIN_DIGITS, ARABIC_DIGITS, PERSIAN_DIGITS)


def hash_pin(pin: str) -> str:
    """Return the hash of a PIN, in which a digit is the same whatever script it was typed in."""
    return _hash(with_digits(_normalised(pin), PLAIN_DIGITS))


def pin_matches(pin_hash: str | None, pin: str) -> bool:
    """Say whether a PIN is the hashed one. With no hash it is not, and finding that takes just as long.

    Before format 0005, digits were hashed as they were typed, so several spellings are tried. All are hashed
    even after one has matched, or the time taken would show that the PIN is right.
    """
    typed = _normalised(pin)
    spellings = {typed, *(with_digits(typed, digits) for digits in _DIGITS_OF_STORED_PINS)}
    results = [_matches(pin_hash, spelling) for spelling in spellings]
    return any(results)


def hash_pictures(pictures: Iterable[str]) -> str:
    return _hash(_as_text(pictures))


def deal_id_of(pictures_hash: str) -> str:
    """Name a deal of pictures. The name hides the hash's salt, so no guess can be tested against it."""
    return hashlib.sha256(pictures_hash.encode()).hexdigest()[:_DEAL_ID_CHARACTERS]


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
    """Undo the differences in how keyboards write accents and widths. Stored hashes depend on this form."""
    return unicodedata.normalize("NFKC", secret)
