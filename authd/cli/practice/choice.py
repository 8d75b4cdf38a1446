"""Chooses the headset of a practice, and whether to reach it through the daemon.

A headset that a running daemon has in its settings is never opened here, whatever is wrong with the token.
"""

import os
import shlex
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from authd.cli.headset_choice import headset_to_open, name_in_settings, named_table, settings_and_file
from authd.cli.practice.daemon_headset import DaemonHeadset
from authd.cli.practice.headset import PracticeHeadset
from authd.cli.practice.options import PracticeOptions
from authd.cli.practice.own_headset import OwnHeadset
from authd.cli.practice.screen import tell
from authd.client import Client
from authd.errors import AuthdError, UnauthorizedError
from authd.settings import SYSTEM_CONFIG, Settings
from authd.setup.credentials import ADMIN_FILE
from authd.setup.daemon import is_running


def chosen_headset(options: PracticeOptions) -> AbstractContextManager[PracticeHeadset]:
    """Return the headset to practise with, to be used in a `with` block that frees it."""
    table = named_table(options, options.device)
    settings, file = settings_and_file(options)
    device = options.device if table is None else name_in_settings(table, settings)
    may_be_held = table is None or device is not None
    if may_be_held and (options.url or is_running(settings.server)):
        return _through_daemon(options, device, settings, file)
    name, config = headset_to_open(table, options.device, settings, tell)
    return closing(OwnHeadset(name, config, settings.policy))


@contextmanager
def _through_daemon(
    options: PracticeOptions, device: str | None, settings: Settings, file: Path | None
) -> Iterator[PracticeHeadset]:
    url = options.url or settings.server.url
    with _explaining_refusal(url, file):
        if not (token := options.given_token()):
            raise UnauthorizedError("No token was given.")
        # As for the other commands, an address that is given alone is not the settings' daemon.
        is_elsewhere = options.url and not options.config
        client = Client(url, token, ca_file=None if is_elsewhere else settings.server.tls_cert)
    with client:
        with _explaining_refusal(url, file):
            headset = DaemonHeadset(client, url, device)
        yield headset


@contextmanager
def _explaining_refusal(url: str, settings_file: Path | None) -> Iterator[None]:
    """Add to a missing or refused token why one is needed, and where to find one."""
    try:
        yield
    except AuthdError as error:
        if error.code not in ("unauthorized", "forbidden"):
            raise
        token_file = (settings_file or SYSTEM_CONFIG).with_name(ADMIN_FILE)
        if os.access(token_file, os.R_OK):
            remedy = f"Give --token-file {shlex.quote(str(token_file))}"
        else:
            remedy = "Give an admin or enroll token in EEG_AUTHD_TOKEN or --token-file"
        raise UnauthorizedError(
            f"The daemon at {url} holds the headset, so a practice needs a token that it accepts. {error} "
            f"{remedy}, or stop the daemon to practise without one."
        ) from None
