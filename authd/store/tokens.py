"""API tokens: what each may do, and how a caller's secret is recognised.

Only a hash of the secret is stored. Secrets are long and random, so a plain SHA-256 is hash enough.

A token's sealed value hides nothing. It says whether the token is live or revoked, and repeats its limits.
Someone who can write the database but lacks the key therefore cannot mint a token, or edit away its role, its
limits or its revocation.
"""

import hashlib
import json
import secrets
import time
from dataclasses import dataclass, fields, replace

from sqlalchemy import select, update

from authd.errors import DamagedRecordError, ForbiddenError, NotFoundError, UnauthorizedError
from authd.store import clock
from authd.store.core import Row, Transaction
from authd.store.schema import tokens

_SECRET_BYTES = 32
_ID_BYTES = 4
# What is sealed into a token's row.
_LIVE = b"live"
_REVOKED = b"revoked"


@dataclass(frozen=True)
class Token:
    """What is known of a token, as it was when read. It never holds the secret, so it is safe to show."""

    id: str
    role: str
    name: str
    created_at: float
    revoked_at: float | None
    expires_at: float | None = None
    device: str | None = None  # the name of the one device that it is tied to, if any

    @property
    def is_usable(self) -> bool:
        """Whether this copy is neither revoked nor expired. `is_live` also asks the store."""
        return self.revoked_at is None and (self.expires_at is None or time.time() < self.expires_at)

    def may_use(self, device: str | None) -> bool:
        """Say whether the token may use a device. None means no device, as in an upload.

        A token that is tied to a device may use only that one, and so cannot upload.
        """
        return self.device in (None, device)

    def require_device(self, device: str | None) -> None:
        """Raise `ForbiddenError` unless `may_use` allows the device."""
        if not self.may_use(device):
            raise ForbiddenError(f"This token works only at the headset {self.device!r}.")

    @property
    def is_admin(self) -> bool:
        return self.role == "admin"

    @property
    def actor(self) -> str:
        """How the audit trail names this token."""
        if self.name:
            return f"token {self.id} ({self.name})"
        return f"token {self.id}"


def create(
    transaction: Transaction, role: str, name: str, seconds: float | None = None, device: str | None = None
) -> tuple[Token, str]:
    """Store a new token, and return it with its secret, which cannot be had again. It needs a write.

    The token expires after `seconds`, and is tied to `device`, if those are given. This makes no entry in the
    audit trail: `issuing.issue_token` does.
    """
    secret = f"eeg_{secrets.token_urlsafe(_SECRET_BYTES)}"
    expires_at: float | None
    if seconds:
        created_at = clock.stamp(transaction)
        expires_at = created_at + seconds
    else:
        created_at = time.time()
        expires_at = seconds  # None never expires, and 0 has expired already
    token_id = secrets.token_hex(_ID_BYTES)
    token = Token(token_id, role, name, created_at, revoked_at=None, expires_at=expires_at, device=device)
    transaction.insert_sealed(tokens, vars(token) | {"digest": digest_of(secret)}, _contents_when_live(token))
    return token, secret


def authenticate(transaction: Transaction, secret: str) -> Token | None:
    """Return the token that has this secret, or None if it is unknown, revoked, expired or was altered."""
    rows = transaction.rows(select(tokens).where(tokens.c.digest == digest_of(secret)))
    if not rows:
        return None
    token = _from_row(rows[0])
    try:
        contents = transaction.unseal(tokens, rows[0])
    except DamagedRecordError:
        return None
    if contents == _contents_when_live(token) and _with_corrected_expiry(transaction, token).is_usable:
        return token
    return None


def is_live(transaction: Transaction, token: Token) -> bool:
    """Say whether a token that was authenticated earlier has neither expired nor been revoked since."""
    if not _with_corrected_expiry(transaction, token).is_usable:
        return False
    unrevoked = select(tokens.c.id).where(tokens.c.id == token.id, tokens.c.revoked_at.is_(None))
    return bool(transaction.rows(unrevoked))


def require_live(transaction: Transaction, token: Token) -> None:
    """Raise `UnauthorizedError` unless the token is still live.

    An attempt is long. Call this in the write that records it, so that revoking a token also stops what it
    has under way.
    """
    if not is_live(transaction, token):
        raise UnauthorizedError("The token was revoked or expired during the attempt.")


def list_all(transaction: Transaction) -> list[Token]:
    """Return every token, oldest first, including revoked and expired ones. Their seals are not checked."""
    rows = transaction.rows(select(tokens).order_by(tokens.c.created_at))
    return [_with_corrected_expiry(transaction, _from_row(row)) for row in rows]


def stamps(transaction: Transaction) -> list[float]:
    """Return when each unrevoked token with an expiry was made, so that `clock` keeps its notes."""
    query = select(tokens.c.created_at).where(tokens.c.expires_at.is_not(None), tokens.c.revoked_at.is_(None))
    return list(transaction.connection.scalars(query))


def revoke(transaction: Transaction, id_or_secret: str) -> Token:
    """Revoke the token that has this id or secret, and return it. Raises `NotFoundError` if there is none.

    The row stays, so that restoring an older backup does not bring the token back. Revoking it again keeps
    the first date.
    """
    matches = (tokens.c.id == id_or_secret) | (tokens.c.digest == digest_of(id_or_secret))
    rows = transaction.rows(select(tokens).where(matches))
    if not rows:
        raise NotFoundError(
            "There is no such token. `eeg-authd token list` shows their ids. "
            "If a one-time code has been used, revoke the token that it gave."
        )
    changes = {
        "revoked_at": rows[0]["revoked_at"] or time.time(),
        "sealed": transaction.seal(tokens, rows[0], _REVOKED),
    }
    transaction.run(update(tokens).where(matches).values(changes))
    return _from_row({**rows[0], **changes})


def _with_corrected_expiry(transaction: Transaction, token: Token) -> Token:
    """Return the token with its expiry brought forward by as much as the clock has been set back."""
    if token.expires_at is None:
        return token
    set_back = token.created_at - clock.earliest(transaction, token.created_at)
    return replace(token, expires_at=token.expires_at - set_back)


def digest_of(secret: str) -> str:
    """Return the hash by which a token's secret is known without keeping it."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _from_row(row: Row) -> Token:
    return Token(**{each.name: row[each.name] for each in fields(Token)})


def _contents_when_live(token: Token) -> bytes:
    """Return what is sealed into the row of a live token.

    It repeats any limits, because their columns are not bound and could otherwise be edited. A token without
    limits has the bare word, as in stores from before tokens had limits.
    """
    if token.expires_at is None and token.device is None:
        return _LIVE
    return _LIVE + json.dumps([token.expires_at, token.device], default=repr).encode()
