"""API tokens. They are long and random, so a plain SHA-256 is hash enough."""

import hashlib
import json
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, fields, replace

from sqlalchemy import select, update

from authd.errors import DamagedRecordError, ForbiddenError, NotFoundError, UnauthorizedError
from authd.store import clock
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
    expires_at: float | None = None
    device: str | None = None

    @property
    def is_usable(self) -> bool:
        return self.revoked_at is None and (self.expires_at is None or time.time() < self.expires_at)

    def may_use(self, device: str | None) -> bool:
        """None stands for no headset, as in an upload."""
        return self.device in (None, device)

    def require_device(self, device: str | None) -> None:
        if not self.may_use(device):
            raise ForbiddenError(f"This token works only at the headset {self.device!r}.")

    @property
    def is_admin(self) -> bool:
        return self.role == "admin"

    @property
    def actor(self) -> str:
        return f"token {self.id}" + f" ({self.name})" * bool(self.name)


def create(
    transaction: Transaction, role: str, name: str, seconds: float | None = None, device: str | None = None
) -> tuple[Token, str]:
    secret, now = f"eeg_{secrets.token_urlsafe(32)}", clock.stamp(transaction) if seconds else time.time()
    token = Token(secrets.token_hex(4), role, name, now, None, seconds and now + seconds, device)
    # The seal holds no secret: it stops someone who can write the database from minting a token.
    transaction.insert_sealed(tokens, vars(token) | {"digest": _digest(secret)}, _live_seal(token))
    return token, secret


def authenticate(transaction: Transaction, secret: str) -> Token | None:
    for row in transaction.rows(select(tokens).where(tokens.c.digest == _digest(secret))):
        token = _token(row)
        with suppress(DamagedRecordError):
            if transaction.unseal(tokens, row) == _live_seal(token) and _aged(transaction, token).is_usable:
                return token
    return None


def is_live(transaction: Transaction, token: Token) -> bool:
    return _aged(transaction, token).is_usable and bool(
        transaction.rows(select(tokens.c.id).where(tokens.c.id == token.id, tokens.c.revoked_at.is_(None)))
    )


def require_live(transaction: Transaction, token: Token) -> None:
    if not is_live(transaction, token):
        raise UnauthorizedError("The token was revoked or expired during the attempt.")


def list_all(transaction: Transaction) -> list[Token]:
    rows = transaction.rows(select(tokens).order_by(tokens.c.created_at))
    return [_aged(transaction, _token(row)) for row in rows]


def stamps(transaction: Transaction) -> list[float]:
    expiring = tokens.c.expires_at.is_not(None), tokens.c.revoked_at.is_(None)
    return list(transaction.connection.scalars(select(tokens.c.created_at).where(*expiring)))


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


def _aged(transaction: Transaction, token: Token) -> Token:
    """With its end brought forward by as much as the clock has been set back."""
    if token.expires_at is None:
        return token
    set_back = token.created_at - clock.earliest(transaction, token.created_at)
    return replace(token, expires_at=token.expires_at - set_back)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _token(row: Row) -> Token:
    return Token(**{each.name: row[each.name] for each in fields(Token)})


def _live_seal(token: Token) -> bytes:
    """It repeats any limits, so that they cannot be edited out of the row."""
    limits = [token.expires_at, token.device]
    return _LIVE if limits == [None, None] else _LIVE + json.dumps(limits, default=repr).encode()
