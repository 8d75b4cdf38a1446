"""API tokens. They are long and random, so a plain SHA-256 is hash enough."""

import hashlib
import secrets
import time
from dataclasses import dataclass

from sqlalchemy import select, update

from authd.errors import DamagedRecordError, NotFoundError
from authd.store.core import Row, Transaction
from authd.store.schema import tokens

_LIVE, _REVOKED = b"live", b"revoked"


@dataclass(frozen=True)
class Token:
    id: str
    role: str
    name: str
    created_at: float
    revoked_at: float | None

    @property
    def is_admin(self) -> bool:
        return self.role == "admin"

    @property
    def actor(self) -> str:
        return f"token {self.id}" + f" ({self.name})" * bool(self.name)


def create(transaction: Transaction, role: str, name: str) -> tuple[Token, str]:
    secret = f"eeg_{secrets.token_urlsafe(32)}"
    token = Token(secrets.token_hex(4), role, name, time.time(), None)
    # The seal holds no secret: it stops someone who can write the database from minting a token.
    transaction.insert_sealed(tokens, vars(token) | {"digest": _digest(secret)}, _LIVE)
    return token, secret


def authenticate(transaction: Transaction, secret: str) -> Token | None:
    for row in transaction.rows(select(tokens).where(tokens.c.digest == _digest(secret))):
        try:
            return _token(row) if transaction.unseal(tokens, row) == _LIVE else None
        except DamagedRecordError:
            return None
    return None


def is_live(transaction: Transaction, token: Token) -> bool:
    return bool(
        transaction.rows(select(tokens.c.id).where(tokens.c.id == token.id, tokens.c.revoked_at.is_(None)))
    )


def list_all(transaction: Transaction) -> list[Token]:
    return [_token(row) for row in transaction.rows(select(tokens).order_by(tokens.c.created_at))]


def revoke(transaction: Transaction, id_or_secret: str) -> Token:
    matches = (tokens.c.id == id_or_secret) | (tokens.c.digest == _digest(id_or_secret))
    rows = transaction.rows(select(tokens).where(matches))
    if not rows:
        raise NotFoundError("There is no such token. `eeg-authd token list` shows their ids.")
    changes = {
        "revoked_at": rows[0]["revoked_at"] or time.time(),
        "sealed": transaction.seal(tokens, rows[0], _REVOKED),
    }
    transaction.run(update(tokens).where(matches).values(changes))
    return _token({**rows[0], **changes})


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _token(row: Row) -> Token:
    return Token(row["id"], row["role"], row["name"], row["created_at"], row["revoked_at"])
