"""Tokens and codes that someone asks for, each with its entry in the audit trail."""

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
    audit.record(transaction, audit.Entry("token.code", actor, detail=role))
    return codes.create(transaction, role, name, seconds, device)
