"""Makes a token or a one-time code for someone, and records in the audit trail who asked for it."""

from authd.store import audit, codes, tokens
from authd.store.core import Transaction
from authd.store.tokens import Token


def issue_token(
    transaction: Transaction,
    actor: str,
    role: str,
    name: str,
    seconds: float | None = None,
    device: str | None = None,
) -> tuple[Token, str]:
    """Create a token as `tokens.create` does, and record that `actor` did. Return it with its secret."""
    token, secret = tokens.create(transaction, role, name, seconds, device)
    audit.record(transaction, audit.Entry("token.create", actor, detail=f"{role} {token.actor}"))
    return token, secret


def issue_code(
    transaction: Transaction,
    actor: str,
    role: str,
    name: str,
    seconds: float | None = None,
    device: str | None = None,
) -> str:
    """Create a one-time code as `codes.create` does, and record that `actor` did. Return its digits."""
    audit.record(transaction, audit.Entry("token.code", actor, detail=role))
    return codes.create(transaction, role, name, seconds, device)
