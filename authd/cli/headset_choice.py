"""Chooses the headset for a command that can open one itself, with or without a settings file."""

import os
from collections.abc import Callable
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from authd.capture.devices import choose_device
from authd.cli.options import HeadsetOptions
from authd.errors import InvalidRequestError
from authd.settings import SYSTEM_CONFIG, Settings, describe_invalid, load_settings, user_config
from authd.setup.choice import Chooser, only_dongle
from authd.setup.tables import Table, is_real, name_of
from drivers.config import DeviceConfig


def settings_and_file(options: HeadsetOptions) -> tuple[Settings, Path | None]:
    """Return the settings and their file. An installed kiosk's is passed over if it may not be read."""
    readable = (each for each in (SYSTEM_CONFIG, user_config()) if os.access(each, os.R_OK))
    file = options.config or next(readable, None)
    is_unreadable = file is None and os.path.exists(SYSTEM_CONFIG)
    return load_settings(
        Path(os.devnull) if is_unreadable else file
    ), file  # an empty file gives the defaults


def named_table(options: HeadsetOptions, device: str | None) -> Table | None:
    """Return the headset that the options name by its address or port, if they do."""
    table = options.named_headset()
    if table is None and options.dongle_id:
        table = only_dongle(options.dongle_id)
    if table is not None and device:
        raise InvalidRequestError("--device chooses a headset from the settings, so do not name another.")
    return table


def name_in_settings(table: Table, settings: Settings) -> str | None:
    """Return the device in the settings that is this very headset, if there is one."""
    return name_of(table, _configured(settings)) if is_real(table) else None


def headset_to_open(
    table: Table | None, device: str | None, settings: Settings, tell: Callable[[str], None]
) -> tuple[str, DeviceConfig]:
    """Return a name and the settings for the headset that was named, is configured, or can be found."""
    if table is None and (settings.devices or device):
        name = choose_device(settings.devices, device)
        return name, settings.devices[name]
    if table is None:
        tell("No headset is set up, so looking for one.")
        table = Chooser(ask=None, remark=tell).choose({}, is_wanted=True)
        assert table is not None  # with no headset configured, it finds one or raises
    elif known_as := name_in_settings(table, settings):
        # The settings may know more about it, such as a dongle's id, but what was typed goes first.
        known = _configured(settings)[known_as]
        if table.keys() - {"dongle_id"} <= known.keys():
            table = {**known, **table}
    config = config_of(table)
    links = (table[key] for key in ("address", "port", "source_id", "name", "headset") if key in table)
    return next(links, config.driver), config


def config_of(table: Table) -> DeviceConfig:
    try:
        return TypeAdapter(DeviceConfig).validate_python(table)
    except ValidationError as error:
        # The first step of each location is the driver, which nobody typed.
        faults = [{**each, "loc": each["loc"][1:]} for each in error.errors()]
        raise InvalidRequestError(f"That is no headset: {describe_invalid(faults)}.") from None


def _configured(settings: Settings) -> dict[str, Table]:
    return {name: each.model_dump(exclude_none=True) for name, each in settings.devices.items()}
