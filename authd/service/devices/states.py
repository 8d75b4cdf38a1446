"""The devices' states, kept where `doctor` can read them."""

import threading
from collections.abc import Sequence

from authd.service.state_files import StateFile
from authd.settings import Settings
from drivers.device import Device


def _table(settings: Settings, name: str) -> str:
    return settings.devices[name].model_dump_json()


class DeviceStates:
    def __init__(self, settings: Settings, devices: Sequence[Device]) -> None:
        self._file, self._devices = StateFile(settings, "devices"), devices
        self._settings = settings
        self._lock = threading.Lock()
        for device in devices:
            device.on_change = self.write

    def write(self) -> None:
        with self._lock:
            statuses = {device.name: device.status() for device in self._devices}
            states = {
                name: [each.state, each.detail, _table(self._settings, name)]
                for name, each in statuses.items()
                if each.state != "stopped"
            }
            self._file.write(states)


def read_state(settings: Settings, name: str) -> tuple[str, str] | None:
    """The state and detail, or None if the daemon has left none for these settings."""
    state, detail, table = StateFile(settings, "devices").read().get(name, ("", "", None))
    return (state, detail) if table == _table(settings, name) else None
