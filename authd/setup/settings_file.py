"""Changes a settings file, and keeps its comments, owner and mode."""

import os
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import tomlkit
from pydantic import ValidationError

from authd.errors import InvalidRequestError, SettingsError
from authd.settings import Settings, describe_invalid, load_settings
from authd.setup.tables import Table, changes_link, differences, name_of
from authd.store.files import give_to_owner_of, replacing
from drivers.files.text import decode_text

_FIRST_NAME = "desk"
_HEADING = b"# Settings of eeg-authd, which docs/reference.md lists. Restart the daemon after a change.\n"


class SettingsFile:
    """Changes stay in memory until `saved`."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.before = load_settings(self.path) if self.path.exists() else None
        self._original = self.path.read_bytes() if self.before else None
        self._document = tomlkit.parse(decode_text(self._original or _HEADING))

    @property
    def devices(self) -> dict[str, Table]:
        return dict(self._document.unwrap().get("devices", {}))

    def set_port(self, port: int) -> None:
        if self._document.get("server", {}).get("port") != port:
            self._document.setdefault("server", tomlkit.table())["port"] = port

    def add_headset(self, table: Table, name: str | None, *, replace: bool) -> str:
        """Returns its name, which for a known headset is the one that it has."""
        _check({"devices": {_FIRST_NAME if name is None else name: table}})
        devices = self.devices
        known = name_of(table, devices)
        if known and not (replace and changes_link(table, devices[known])):
            self._document["devices"][known].update(differences(table, devices[known]))
            return known
        if replace and name is None and len(devices) > 1:
            raise InvalidRequestError(f"--replace needs --name with one of: {', '.join(devices)}.")
        name = name or (next(iter(devices)) if replace and devices else self._unused_name())
        if name not in devices:
            self._append(name, table)
        elif replace:
            # Key by key, since the comments that follow a table would go with it.
            self._document["devices"][name].update(table)
            for key in devices[name].keys() - table.keys():
                del self._document["devices"][name][key]
        else:
            raise InvalidRequestError(f"Another headset is called {name}; change --name, or add --replace.")
        return name

    def checked(self) -> Settings:
        """The settings as they would be read back, which in an unusual layout may not be as meant."""
        with suppress(tomllib.TOMLDecodeError):
            if (values := tomllib.loads(self._document.as_string())) == self._document.unwrap():
                return _check(values)
        raise SettingsError(f"Cannot change {self.path} safely; write its sections as [tables] first.")

    @contextmanager
    def saved(self) -> Iterator[Settings]:
        """If the block fails, the file is put back as it was."""
        self.checked()
        text, file = self._document.as_string(), self.path.resolve()
        if self._original and text == decode_text(self._original):
            yield load_settings(self.path)
            return
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        _write(file, text.encode())
        try:
            yield load_settings(self.path)
        except BaseException:
            if self._original is None:
                file.unlink()
            else:
                _write(file, self._original)
            raise

    def _append(self, name: str, table: Table) -> None:
        """As text at the end, since tomlkit would put the table ahead of dotted keys and so swallow them."""
        addition = tomlkit.dumps({"devices": {name: dict(table)}})
        text = f"{self._document.as_string().rstrip()}\n\n{addition}"
        try:
            tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # `devices` is an inline table, which nothing later may extend
            self._document["devices"][name] = dict(table)
        else:
            self._document = tomlkit.parse(text)

    def _unused_name(self) -> str:
        names = (_FIRST_NAME + str(number) * (number > 1) for number in count(1))
        return next(name for name in names if name not in self.devices)


def _check(values: Table) -> Settings:
    try:
        return Settings(**values)
    except ValidationError as error:
        raise SettingsError(f"Bad setting: {describe_invalid(error.errors())}.") from None


def _write(file: Path, content: bytes) -> None:
    with replacing(file) as draft:
        draft.write_bytes(content)
        if file.exists():
            os.chown(draft, file.stat().st_uid, file.stat().st_gid)
            shutil.copymode(file, draft)
        else:
            give_to_owner_of(file.parent, draft)
