"""`token`: create, list and revoke API tokens, and make one-time codes for them."""

import re
import sys
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from authd.cli.common import print_json, print_table, shell_actor
from authd.cli.options import Options
from authd.errors import InvalidRequestError

if TYPE_CHECKING:
    from authd.store.tokens import Token

_NAME_CHARACTERS = 64
_UNIT_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_Role = Annotated[
    Literal["admin", "verify", "enroll", "observe"],
    typer.Option(help="verify is for a kiosk, enroll adds new people, and observe follows decisions."),
]


@dataclass(frozen=True)
class _TokenOptions(Options):
    name: Annotated[str, typer.Option(help="What it is for; shown in the audit trail.")] = ""
    expires: Annotated[
        str | None, typer.Option(metavar="TIME", help="How long the token lasts, such as 45m, 12h or 30d.")
    ] = None
    device: Annotated[str | None, typer.Option(metavar="NAME", help="The one headset it may use.")] = None

    def checked(self) -> tuple[str, float | None, str | None]:
        """The token's name, its life in seconds and its device."""
        for flag, text in (("--name", self.name), ("--device", self.device or "")):
            if not text.isprintable() or len(text) > _NAME_CHARACTERS:
                raise InvalidRequestError(
                    f"{flag} must be printable text of at most {_NAME_CHARACTERS} characters."
                )
        life = re.fullmatch(r"([1-9][0-9]{0,4})([smhd])", self.expires or "")
        if self.expires is not None and not life:
            raise InvalidRequestError("--expires takes a number and s, m, h or d, such as 45m, 12h or 30d.")
        if self.device is not None and self.device not in self.settings.devices:
            if not (self.device and self.settings.store.url):
                known = ", ".join(self.settings.devices) or "(none)"
                raise InvalidRequestError(f"There is no device {self.device!r}; choose one of: {known}.")
            print(f"This kiosk has no device {self.device!r}, so the token is for another.", file=sys.stderr)
        return self.name, int(life[1]) * _UNIT_SECONDS[life[2]] if life else None, self.device


def create(options: _TokenOptions, role: _Role) -> None:
    """Print a new token. It cannot be shown again."""
    from authd.store import tokens
    from authd.store.core import open_store
    from authd.store.issuing import issue_token

    terms = options.checked()
    with closing(open_store(options.settings.store)) as store, store.write() as transaction:
        if not tokens.list_all(transaction) and options.config is None:
            print(f"This is the first token of the store {store.database.label}.", file=sys.stderr)
        token, secret = issue_token(transaction, shell_actor(), role, *terms)
    options.report(_view(token) | {"token": secret}, secret)


def code(options: _TokenOptions, role: _Role = "admin") -> None:
    """Print a short one-time code that signs a page in.

    Unless --expires says otherwise, it gives an admin token for 1 hour, or an enroll token for 8.
    """
    from authd.store import codes
    from authd.store.issuing import issue_code

    terms = options.checked()
    with options.existing_store() as store, store.write() as transaction:
        digits = issue_code(transaction, shell_actor(), role, *terms)
    options.report({"code": digits, "role": role, "valid_minutes": codes.VALID_MINUTES}, digits)
    if not options.as_json:
        print(f"Type it on the page within {codes.VALID_MINUTES} minutes. It works once.", file=sys.stderr)


def list_tokens(options: Options) -> None:
    """Show each token's id, role, limits and state."""
    from authd.store import tokens

    with options.existing_store() as store, store.read() as transaction:
        views = [_view(token) for token in tokens.list_all(transaction)]
    if options.as_json:
        print_json(views)
    else:
        headings = ["Id", "Role", "Name", "Created", "Revoked", "Expires", "Device"]
        print_table(headings, (list(view.values()) for view in views))


def revoke(
    options: Options,
    token_id: Annotated[
        str, typer.Argument(metavar="ID", help="From `token list`, or the token or code itself.")
    ],
) -> None:
    """Stop a token, or a one-time code that is still unused, at once and at every kiosk on this store."""
    from authd.store import audit, codes, tokens, users

    with options.existing_store() as store, store.write() as transaction:
        result: dict[str, object]
        if codes.void(transaction, token_id):
            what, touched, result = "a one-time code", [], {"revoked": "code"}
        else:
            token = tokens.revoke(transaction, token_id)
            what = token.actor
            enrolled = users.revisions(transaction).keys()
            touched = sorted(audit.users_given_access_by(transaction, what) & enrolled)
            result = {**_view(token), "users": touched}
        audit.record(transaction, audit.Entry("token.revoke", shell_actor(), detail=what))
    sentence = f"Revoked {what}."
    if touched:
        sentence += (
            " What it did still stands. If it was stolen, check these users, whom it enrolled or changed: "
            f"{', '.join(touched)}."
        )
    options.report(result, sentence)


def _view(token: "Token") -> dict[str, str | None]:
    times = {
        name: None if time is None else datetime.fromtimestamp(time, UTC).isoformat(timespec="seconds")
        for name, time in vars(token).items()
        if name.endswith("_at")
    }
    return vars(token) | times
