"""The devices' states, kept where `doctor` can read them."""

import threading
from collections.abc import Sequence

from authd.service.state_files import StateFile
from authd.settings import Settings
from drivers.device import Device


def _settings_of(settings: Settings, name: str) -> str:
    """Return a device's settings as text. A state holds only for the settings under which it was noted."""
    return settings.devices[name].model_dump_json()


class DeviceStates:
    """Writes every device's state to a file whenever one changes, since only the daemon can open them."""

    def __init__(self, settings: Settings, devices: Sequence[Device]) -> None:
        self._file = StateFile(settings, "devices")
        self._devices = devices
        self._settings = settings
        self._lock = threading.Lock()
        for device in devices:
            device.on_change = self.write

    def write(self) -> None:
        with self._lock:
            statuses = {device.name: device.status() for device in self._devices}
            states = {
                name: [each.state, each.detail, _settings_of(self._settings, name)]
                for name, each in statuses.items()
                if each.state != "stopped"
            }
            self._file.write(states)


def read_state(settings: Settings, name: str) -> tuple[str, str] | None:
    """Return a device's state and its detail, or None if the daemon has left none for these settings."""
    match StateFile(settings, "devices").read().get(name):
        case [str(state), str(detail), noted_under] if noted_under == _settings_of(settings, name):
            return state, detail
    return None
