"""One-time codes: eight digits that a page exchanges for a token, which is too long for a touch screen.

So short a code could be guessed, so it works once, for a few minutes, and only until a few wrong guesses have
been made. A hash would not hide it either, so it is sealed, together with the description of its token.
"""

import json
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sqlalchemy import delete, select, update

from authd.errors import DamagedRecordError
from authd.store import clock, tokens
from authd.store.core import Transaction, new_id
from authd.store.schema import codes
from authd.store.tokens import Token

VALID_MINUTES = 10
TRIES = 5  # this many wrong guesses, by anyone, void a code
_DIGITS = 8
# How long a code's token lasts by default. A person at the admin or enrolment page soon leaves, but a kiosk
# keeps its token, so the other roles do not expire.
_TOKEN_SECONDS_BY_ROLE = {"admin": 3600.0, "enroll": 8 * 3600.0}


def create(
    transaction: Transaction, role: str, name: str, seconds: float | None = None, device: str | None = None
) -> str:
    """Store a new code and return its digits. It needs a write.

    The arguments describe the token that the code will give, as in `tokens.create`. Without `seconds`, the
    token lasts as long as is usual for its role.
    """
    code = str(secrets.randbelow(10**_DIGITS)).zfill(_DIGITS)
    token_seconds = seconds or _TOKEN_SECONDS_BY_ROLE.get(role)
    token = {"role": role, "name": name, "seconds": token_seconds, "device": device}
    contents = {"code": code, "created_at": clock.stamp(transaction), "token": token}
    transaction.insert_sealed(codes, {"id": new_id(), "tries_left": TRIES}, json.dumps(contents).encode())
    return code


def is_worth_trying(transaction: Transaction, text: str) -> bool:
    """Say whether `text` has the form of a code, and the store holds any code, even an expired one.

    Anyone may send a code. This check needs only a read, so a caller can turn most junk away without a write.
    """
    if not re.fullmatch(f"[0-9]{{{_DIGITS}}}", text):
        return False
    return bool(transaction.rows(select(codes.c.id).limit(1)))


def redeem(transaction: Transaction, code: str) -> tuple[Token, str] | None:
    """Use up a code, and return its new token and that token's secret, or None if it is wrong or expired.

    A wrong guess could have been meant for any code, so it uses up a try of each. The write must therefore
    commit even when this returns None.
    """
    for code_id, contents in _stored_codes(transaction):
        is_in_time = 0 <= _age(transaction, contents) < VALID_MINUTES * 60
        if is_in_time and secrets.compare_digest(contents["code"], code):
            transaction.run(delete(codes).where(codes.c.id == code_id))
            return tokens.create(transaction, **contents["token"])
    transaction.run(update(codes).values(tries_left=codes.c.tries_left - 1))
    transaction.run(delete(codes).where(codes.c.tries_left <= 0))
    return None


def void(transaction: Transaction, code: str) -> bool:
    """Delete a code that has not been used yet, and say whether there was one. It needs a write."""
    ids = [code_id for code_id, contents in _stored_codes(transaction) if contents["code"] == code]
    return bool(transaction.run(delete(codes).where(codes.c.id.in_(ids))))


def prune(transaction: Transaction) -> None:
    """Delete the codes that have expired."""
    for code_id, contents in _stored_codes(transaction):
        if _age(transaction, contents) >= VALID_MINUTES * 60:
            transaction.run(delete(codes).where(codes.c.id == code_id))


def stamps(transaction: Transaction) -> list[float]:
    """Return when each code was made, so that `clock` keeps its notes of those times."""
    return [contents["created_at"] for _, contents in _stored_codes(transaction)]


def _age(transaction: Transaction, contents: dict[str, Any]) -> float:
    return time.time() - clock.earliest(transaction, contents["created_at"])


def _stored_codes(transaction: Transaction) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the id and the unsealed contents of each code, expired or not. Damaged ones are skipped."""
    for row in transaction.rows(select(codes)):
        with suppress(DamagedRecordError):
            yield row["id"], json.loads(transaction.unseal(codes, row))
