"""Puts changed settings into force, in an order that lets a failure leave things as they were."""

import os
import shlex
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from authd.service.devices.states import read_state
from authd.settings import SYSTEM_CONFIG, ServerSettings, Settings, user_config
from authd.setup import daemon
from authd.setup.credentials import Credentials, issue
from authd.setup.settings_file import SettingsFile
from authd.setup.tables import is_real
from authd.store.core import open_store

# An outdated daemon runs with other settings than these, and whoever started it must restart it.
DaemonState = Literal["running", "stopped", "outdated"]


@dataclass(frozen=True)
class Site:
    config: Path
    settings: Settings
    credentials: Credentials
    daemon: DaemonState

    @property
    def admin_page(self) -> str:
        return f"{self.settings.server.url}/admin#token={self.credentials.admin_token}"

    def kiosk_page(self, device: str | None) -> str:
        choice = f"&device={quote(device)}" if device and len(self.settings.devices) > 1 else ""
        return f"{self.settings.server.url}/#token={self.credentials.kiosk_token}{choice}"


def default_config() -> Path:
    return SYSTEM_CONFIG if os.geteuid() == 0 and SYSTEM_CONFIG.exists() else user_config()


def apply(file: SettingsFile, port: int | None, actor: str) -> Site:
    if port or not file.before:
        file.set_port(port or daemon.free_port())
    server, old_server = file.checked().server, file.before and file.before.server
    is_service = _is_installed(file) and daemon.has_systemd()
    is_running = bool(old_server and not is_service and daemon.answers(old_server))
    keeps_port = bool(old_server and old_server.port == server.port)
    if not (keeps_port and (is_service or is_running)):
        daemon.require_free(server)
    with ExitStack() as undo:
        with file.saved() as settings, closing(open_store(settings.store)) as store:
            if is_service:
                undo.callback(daemon.systemctl, "restart", "--no-block", daemon.UNIT)
                daemon.restart(server)
            credentials = issue(store, file.path.parent, actor)
        undo.pop_all()
    if is_service and credentials.is_kiosk_token_new:
        daemon.systemctl("try-restart", daemon.BROWSER_UNIT)
    state: DaemonState = "running" if is_service else _state_of(settings) if is_running else "stopped"
    return Site(file.path, settings, credentials, state)


def cautions(file: SettingsFile, site: Site) -> list[str]:
    """What would trouble the first day, though the settings are valid."""
    found = []
    for name, table in file.devices.items():
        if not is_real(table):
            remedy = f"`setup --replace --name {shlex.quote(name)}` puts a real headset in its place"
            found.append(f"{name} is no real headset, so anyone passes as its wearer; {remedy}.")
        elif "port" in table and not os.path.exists(table["port"]):
            found.append(f"{table['port']} is not there now; the daemon will wait for it.")
        elif "port" in table and not os.access(table["port"], os.R_OK | os.W_OK):
            found.append(f"You may not open {table['port']}; `eeg-authd doctor` names the fix.")
    if not _is_installed(file) and os.path.exists(SYSTEM_CONFIG):
        found.append("This is apart from the installed service, which `sudo eeg-authd setup` sets up.")
    if _is_installed(file) and (url := site.settings.server.url) != ServerSettings().url:
        found.append(f"For the full-screen page, put {url} in KIOSK_URL and in Chromium's policy file.")
    return found


def _is_installed(file: SettingsFile) -> bool:
    return os.geteuid() == 0 and file.path.resolve() == SYSTEM_CONFIG.resolve()


def _state_of(settings: Settings) -> DaemonState:
    return "running" if all(read_state(settings, name) for name in settings.devices) else "outdated"
