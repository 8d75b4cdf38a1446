"""The options that commands share. A command takes one group of them, as its parameter `options`."""

import math
import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, fields
from functools import cached_property, wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from authd.cli.common import print_json
from authd.errors import InvalidRequestError, StoreError, UnauthorizedError
from authd.pictures import FASTEST_PICTURE_SECONDS, SLOWEST_PICTURE_SECONDS
from authd.small_files import read_secret
from drivers.kinds import Headset

if TYPE_CHECKING:
    from authd.client import Client
    from authd.settings import Settings
    from authd.setup.tables import Table
    from authd.store.core import Store


def positive(value: float | None) -> float | None:
    """An option's callback. Typer's own ranges let NaN through."""
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("must be a number above 0")
    return value


PACE_BOUNDS = f"from {FASTEST_PICTURE_SECONDS:g} to {SLOWEST_PICTURE_SECONDS:g}"


def possible_pace(seconds: float | None) -> float | None:
    """The callback of --picture-seconds."""
    if seconds is not None and not FASTEST_PICTURE_SECONDS <= seconds <= SLOWEST_PICTURE_SECONDS:
        raise typer.BadParameter(f"must be {PACE_BOUNDS}")
    return seconds


Config = Annotated[Path | None, Option(metavar="FILE", envvar="EEG_AUTHD_CONFIG", help="The settings file.")]
DeviceName = Annotated[str | None, Option(metavar="NAME", help="Needed when several are configured.")]
Pin = Annotated[str | None, Option("--pin", metavar="PIN", help="Give - to type it unseen, or pipe it in.")]
DisplayName = Annotated[str | None, Option(metavar="NAME", help="Shown to the person after an accept.")]
_RATE = Option(metavar="HZ", help="The sample rate, if the file does not say.", callback=positive)
_URL = Option("--url", metavar="URL", envvar="EEG_AUTHD_URL", help="The daemon, if not as in the settings.")
_TOKEN = Option("--token", metavar="TOKEN", envvar="EEG_AUTHD_TOKEN", help="The variable hides it from ps.")


@dataclass(frozen=True)
class Options:
    config: Config = None
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False

    @cached_property
    def settings(self) -> "Settings":
        from authd.settings import load_settings

        return load_settings(self.config)

    def existing_store(self) -> closing["Store"]:
        """Opened whether or not the daemon runs. A wrong --config must not pass for an empty site."""
        from authd.store.core import open_store
        from authd.store.database import file_of, url_of

        settings = self.settings.store
        if (file := file_of(url_of(settings))) and not file.exists():
            raise StoreError(f"There is no store at {file}; check --config, or run `eeg-authd serve` first.")
        return closing(open_store(settings))

    def say(self, sentence: str) -> None:
        if not self.as_json:
            print(sentence, flush=True)

    def report(self, value: Any, sentence: str) -> None:
        if self.as_json:
            print_json(value)
        self.say(sentence)


@dataclass(frozen=True)
class FileOptions(Options):
    headset: Annotated[Headset | None, Option(help="The kind, if the file does not say.")] = None
    rate: Annotated[float | None, _RATE] = None


@dataclass(frozen=True)
class DaemonOptions(Options):
    url: Annotated[str | None, _URL] = None
    token: Annotated[str | None, _TOKEN] = field(default=None, repr=False)
    token_file: Annotated[Path | None, Option(metavar="FILE", help="A file that holds the token.")] = None

    def given_token(self) -> str | None:
        return read_secret(self.token_file) if self.token_file else self.token

    def connect(self) -> "Client":
        from authd.client import Client

        token = self.given_token()
        if not token:
            raise UnauthorizedError(
                "This needs a token: make one with `eeg-authd token create`, "
                "and give it in EEG_AUTHD_TOKEN, --token-file or --token."
            )
        if self.url and not self.config:
            return Client(self.url, token)
        server = self.settings.server
        return Client(self.url or server.url, token, ca_file=server.tls_cert)


@dataclass(frozen=True)
class HeadsetOptions(Options):
    """Names a headset that need not be in the settings."""

    muse: Annotated[str | None, Option(metavar="ADDRESS", help="A Muse, over Bluetooth.")] = None
    mindwave: Annotated[
        str | None, Option(metavar="ADDRESS|PORT", help="A paired MindWave, or its serial port.")
    ] = None
    dongle_id: Annotated[
        str | None, Option(metavar="ID", help="For the RF dongle; it is in the battery compartment.")
    ] = None
    lsl: Annotated[str | None, Option(metavar="SOURCE_ID", help="A Muse, through an LSL bridge.")] = None
    simulated: Annotated[Headset | None, Option(help="A simulated headset, to try things out.")] = None

    def named_headset(self) -> "Table | None":
        from authd.setup.choice import DONGLE_ID

        tables = []
        if self.mindwave is not None:
            is_port = "/" in self.mindwave
            link = {"port": os.path.abspath(self.mindwave)} if is_port else {"address": self.mindwave}
            dongle = {"dongle_id": self.dongle_id} if self.dongle_id else {}
            tables.append({"driver": "thinkgear"} | link | dongle)
        for driver, key in (("muse", "address"), ("lsl", "source_id"), ("simulated", "headset")):
            if (value := getattr(self, driver)) is not None:
                tables.append({"driver": driver, key: value})
        if len(tables) > 1:
            raise InvalidRequestError("Give one of --muse, --mindwave, --lsl and --simulated in each run.")
        if self.dongle_id is not None and not DONGLE_ID.fullmatch(self.dongle_id):
            raise InvalidRequestError("--dongle-id takes four hex digits, such as A05F.")
        if self.dongle_id and tables and "port" not in tables[0]:
            raise InvalidRequestError("--dongle-id goes alone, or with --mindwave and a serial port.")
        return tables[0] if tables else None


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Typer has no groups of options, so it is shown the group's fields in place of the group."""
    own = dict(signature(command).parameters)
    if "options" not in own:
        return command
    group = own.pop("options").annotation

    @wraps(command)
    def run(**given: Any) -> None:
        command(group(**{each.name: given.pop(each.name) for each in fields(group)}), **given)

    flat = own | dict(signature(group).parameters)
    vars(run)["__signature__"] = Signature(list(flat.values()))
    run.__annotations__ = {name: each.annotation for name, each in flat.items()}
    return run
