"""How commands find the running daemon and prove themselves to it."""

import getpass
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from authd.errors import InvalidRequestError, UnauthorizedError

if TYPE_CHECKING:
    from authd.client import Client

UrlOption = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", envvar="EEG_AUTHD_URL", help="The daemon; else from the settings."),
]
TokenOption = Annotated[
    str | None,
    typer.Option(
        "--token", metavar="TOKEN", envvar="EEG_AUTHD_TOKEN", help="The variable keeps it out of `ps`."
    ),
]
TokenFileOption = Annotated[
    Path | None, typer.Option("--token-file", metavar="FILE", help="A file that holds the token.")
]
PinOption = Annotated[
    str | None, typer.Option("--pin", metavar="PIN", help="Give - to type it unseen, or to pipe it in.")
]


def connect(config: Path | None, url: str | None, token: str | None, token_file: Path | None) -> "Client":
    from authd.client import Client

    if token_file:
        token = token_file.read_text("utf-8-sig", "replace").strip()
    if not token:
        raise UnauthorizedError(
            "This needs a token: make one with `eeg-authd token create`, "
            "and give it in EEG_AUTHD_TOKEN, --token-file or --token."
        )
    if url and not config:
        return Client(url, token)
    from authd.settings import load_settings

    server = load_settings(config).server
    return Client(url or server.url, token, ca_file=server.tls_cert)


def read_pin(pin: str | None, *, confirm: bool = False) -> str | None:
    if pin != "-":
        return pin
    if sys.stdin is None:
        raise InvalidRequestError("--pin - reads standard input, which is closed.")
    try:
        if not sys.stdin.isatty():
            return sys.stdin.readline().rstrip("\r\n")
        typed = getpass.getpass("PIN: ")
        if confirm and getpass.getpass("PIN again: ") != typed:
            raise InvalidRequestError("The two PINs differ; try again.")
    except UnicodeDecodeError:
        raise InvalidRequestError("The PIN is not valid text; check the terminal's encoding.") from None
    return typed
