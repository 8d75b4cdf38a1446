"""`token`: create, list and revoke API tokens."""

import sys
from contextlib import closing
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from authd.cli.common import print_json, print_table, shell_actor
from authd.cli.options import Options
from authd.errors import InvalidRequestError

if TYPE_CHECKING:
    from authd.store.tokens import Token

_NAME_CHARACTERS = 64


def create(
    options: Options,
    role: Annotated[
        Literal["admin", "verify"], typer.Option(help="A verify token may only verify and watch devices.")
    ],
    name: Annotated[str, typer.Option(help="What it is for; shown in the audit trail.")] = "",
) -> None:
    """Print a new token. It cannot be shown again."""
    from authd.store import audit, tokens
    from authd.store.core import open_store

    if not name.isprintable() or len(name) > _NAME_CHARACTERS:
        raise InvalidRequestError(f"--name must be printable text of at most {_NAME_CHARACTERS} characters.")
    with closing(open_store(options.settings.store)) as store, store.write() as transaction:
        if not tokens.list_all(transaction) and options.config is None:
            print(f"This is the first token of the store {store.database.label}.", file=sys.stderr)
        token, secret = tokens.create(transaction, role, name)
        audit.record(transaction, audit.Entry("token.create", shell_actor(), detail=f"{role} {token.actor}"))
    options.report(_view(token) | {"token": secret}, secret)


def list_tokens(options: Options) -> None:
    """Show each token's id, role and state."""
    from authd.store import tokens

    with options.existing_store() as store, store.read() as transaction:
        views = [_view(token) for token in tokens.list_all(transaction)]
    if options.as_json:
        print_json(views)
    else:
        print_table(["Id", "Role", "Name", "Created", "Revoked"], (list(view.values()) for view in views))


def revoke(
    options: Options,
    token_id: Annotated[str, typer.Argument(metavar="ID", help="From `token list`, or the token itself.")],
) -> None:
    """Stop a token at once, at every kiosk on this store."""
    from authd.store import audit, tokens

    with options.existing_store() as store, store.write() as transaction:
        token = tokens.revoke(transaction, token_id)
        audit.record(transaction, audit.Entry("token.revoke", shell_actor(), detail=token.actor))
    options.report(_view(token), f"Revoked {token.actor}.")


def _view(token: "Token") -> dict[str, str | None]:
    created, revoked = (
        None if time is None else datetime.fromtimestamp(time, UTC).isoformat(timespec="seconds")
        for time in (token.created_at, token.revoked_at)
    )
    return {
        "id": token.id,
        "role": token.role,
        "name": token.name,
        "created_at": created,
        "revoked_at": revoked,
    }
