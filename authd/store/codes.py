"""One-time codes: short enough for a touch screen, and exchanged for a token."""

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
TRIES = 5
_DIGITS = 8
# A person at a page soon leaves, but a kiosk keeps its token.
_SESSION_SECONDS = {"admin": 3600.0, "enroll": 8 * 3600.0}


def create(
    transaction: Transaction, role: str, name: str, seconds: float | None = None, device: str | None = None
) -> str:
    """The other arguments describe the token that the code will give."""
    code = f"{secrets.randbelow(10**_DIGITS):0{_DIGITS}}"
    token = {"role": role, "name": name, "seconds": seconds or _SESSION_SECONDS.get(role), "device": device}
    plain = json.dumps({"code": code, "created_at": clock.stamp(transaction), "token": token}).encode()
    transaction.insert_sealed(codes, {"id": new_id(), "tries_left": TRIES}, plain)
    return code


def could_be_one(transaction: Transaction, text: str) -> bool:
    return bool(re.fullmatch(f"[0-9]{{{_DIGITS}}}", text) and transaction.rows(select(codes.c.id).limit(1)))


def redeem(transaction: Transaction, code: str) -> tuple[Token, str] | None:
    """A wrong guess could have been meant for any code, so it uses up a try of each."""
    for code_id, made in _waiting(transaction):
        made_at = clock.earliest(transaction, made["created_at"])
        if 0 <= time.time() - made_at < VALID_MINUTES * 60 and secrets.compare_digest(made["code"], code):
            transaction.run(delete(codes).where(codes.c.id == code_id))
            return tokens.create(transaction, **made["token"])
    transaction.run(update(codes).values(tries_left=codes.c.tries_left - 1))
    transaction.run(delete(codes).where(codes.c.tries_left <= 0))
    return None


def stamps(transaction: Transaction) -> list[float]:
    return [made["created_at"] for _, made in _waiting(transaction)]


def _waiting(transaction: Transaction) -> Iterator[tuple[str, dict[str, Any]]]:
    for row in transaction.rows(select(codes)):
        with suppress(DamagedRecordError):
            yield row["id"], json.loads(transaction.unseal(codes, row))
