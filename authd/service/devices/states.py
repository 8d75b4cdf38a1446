"""A file in which the daemon keeps its devices' states, for `doctor`, which has no token to ask with."""

import json
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from authd.settings import Settings
from drivers.device import Device


def _path(settings: Settings) -> Path:
    return settings.store.state_dir / f"devices-{settings.server.port}.json"


def _table(settings: Settings, name: str) -> str:
    return settings.devices[name].model_dump_json()


class DeviceStates:
    def __init__(self, settings: Settings, devices: Sequence[Device]) -> None:
        self._path, self._devices = _path(settings), devices
        self._settings = settings
        self._lock = threading.Lock()
        for device in devices:
            device.on_change = self.write

    def write(self) -> None:
        """A full or missing folder must not stop a headset."""
        with self._lock, suppress(OSError):
            statuses = {device.name: device.status() for device in self._devices}
            states = {
                name: [each.state, each.detail, _table(self._settings, name)]
                for name, each in statuses.items()
                if each.state != "stopped"
            }
            if not states:
                self._path.unlink()
                return
            draft = self._path.with_suffix(".new")
            draft.touch(0o600)
            draft.write_text(json.dumps(states))
            draft.replace(self._path)


def read_state(settings: Settings, name: str) -> tuple[str, str] | None:
    """The state and detail, or None if the daemon has left none for these settings."""
    try:
        state, detail, table = json.loads(_path(settings).read_text())[name]
    except (FileNotFoundError, KeyError, ValueError):
        return None
    return (state, detail) if table == _table(settings, name) else None
