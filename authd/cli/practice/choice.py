"""Chooses the headset of a practice, and whether to reach it through the daemon.

A headset that a running daemon has in its settings is never opened here, whatever is wrong with the token.
"""

import os
import shlex
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from authd.capture.devices import choose_device
from authd.cli.practice.daemon_headset import DaemonHeadset
from authd.cli.practice.headset import PracticeHeadset
from authd.cli.practice.options import PracticeOptions
from authd.cli.practice.own_headset import OwnHeadset
from authd.cli.practice.screen import tell
from authd.client import Client
from authd.errors import AuthdError, InvalidRequestError, UnauthorizedError
from authd.settings import SYSTEM_CONFIG, Settings, describe_invalid, load_settings, user_config
from authd.setup.choice import Chooser, only_dongle
from authd.setup.credentials import ADMIN_FILE
from authd.setup.daemon import is_running
from authd.setup.tables import Table, is_real, name_of
from drivers.config import DeviceConfig

_Chosen = AbstractContextManager[PracticeHeadset]


def chosen_headset(options: PracticeOptions) -> _Chosen:
    """Return the headset to practise with, to be used in a `with` block that frees it."""
    table = options.named_headset()
    if table is None and options.dongle_id:
        table = only_dongle(options.dongle_id)
    file = _settings_file(options)
    is_unreadable = file is None and os.path.exists(SYSTEM_CONFIG)
    settings = load_settings(Path(os.devnull) if is_unreadable else file)  # an empty file gives the defaults

    if table is not None:
        return _named(options, table, settings, file)
    if options.url or is_running(settings.server):
        return _through_daemon(options, options.device, settings, file)
    if settings.devices or options.device:
        name = choose_device(settings.devices, options.device)
        return closing(OwnHeadset(name, settings.devices[name], settings.policy))
    tell("No headset is set up, so looking for one.")
    found = Chooser(ask=None, remark=tell).choose({}, is_wanted=True)
    assert found is not None  # with no headset configured, it finds one or raises
    return _unconfigured(found, settings)


def _settings_file(options: PracticeOptions) -> Path | None:
    """Return the settings file. An installed kiosk's is passed over by an account that may not read it."""
    if options.config:
        return options.config
    return next((each for each in (SYSTEM_CONFIG, user_config()) if os.access(each, os.R_OK)), None)


def _named(options: PracticeOptions, table: Table, settings: Settings, file: Path | None) -> _Chosen:
    """Reach a headset that was named by its address or port, which may be one that the daemon holds."""
    if options.device:
        raise InvalidRequestError("--device chooses a headset from the settings, so do not name another.")
    configured = {name: each.model_dump(exclude_none=True) for name, each in settings.devices.items()}
    name = name_of(table, configured) if is_real(table) else None
    if name is None:
        return _unconfigured(table, settings)
    if options.url or is_running(settings.server):
        return _through_daemon(options, name, settings, file)
    # The settings may know more about it, such as a dongle's id, but what was typed goes first.
    is_same_link = table.keys() - {"dongle_id"} <= configured[name].keys()
    return _unconfigured({**configured[name], **table} if is_same_link else table, settings)


def _unconfigured(table: Table, settings: Settings) -> _Chosen:
    """Open the headset that this table describes. It has no name, so it goes by its address or port."""
    try:
        config: DeviceConfig = TypeAdapter(DeviceConfig).validate_python(table)
    except ValidationError as error:
        # The first step of each location is the driver, which nobody typed.
        faults = [{**each, "loc": each["loc"][1:]} for each in error.errors()]
        raise InvalidRequestError(f"That is no headset: {describe_invalid(faults)}.") from None
    links = (table[key] for key in ("address", "port", "source_id", "name", "headset") if key in table)
    return closing(OwnHeadset(next(links, config.driver), config, settings.policy))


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
