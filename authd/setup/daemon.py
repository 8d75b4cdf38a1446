"""The daemon from outside: its port, whether it answers, and systemd's hold on it."""

import subprocess
import time
from contextlib import suppress

from authd.errors import NotReadyError, SettingsError
from authd.settings import ServerSettings
from authd.system.health import ask_health, is_healthy
from authd.system.sockets import listen

UNIT, BROWSER_UNIT = "eeg-authd.service", "eeg-authd-browser.service"
_START_SECONDS = 60
_PORTS_TRIED = 100


def free_port() -> int:
    """The usual one or, where another user's daemon has that, one soon after it."""
    usual = ServerSettings()
    for port in range(usual.port, usual.port + _PORTS_TRIED):
        with suppress(SettingsError), listen(usual.host, port):
            return port
    return usual.port


def require_free(server: ServerSettings) -> None:
    listen(server.host, server.port, "choose another port with --port").close()


def answers(server: ServerSettings) -> bool:
    return is_healthy(ask_health(server))


def is_running(server: ServerSettings) -> bool:
    """Say whether a daemon answers, well or not. One whose store is down still holds its headsets."""
    answer = ask_health(server)
    is_problem = answer is not None and answer.headers.get("content-type") == "application/problem+json"
    return is_problem or is_healthy(answer)


def has_systemd() -> bool:
    try:
        return systemctl("is-system-running").stdout.strip() != "offline"
    except FileNotFoundError:
        return False


def restart(server: ServerSettings) -> None:
    advice = "The settings are as they were; see `journalctl -u eeg-authd`."
    if (done := systemctl("restart", UNIT)).returncode:
        raise NotReadyError(f"The daemon did not start. {advice} systemctl says: {done.stderr}")
    deadline = time.monotonic() + _START_SECONDS
    while not answers(server):
        if time.monotonic() > deadline:
            raise NotReadyError(f"The daemon does not answer at {server.url}. {advice}")
        time.sleep(0.1)


def systemctl(*arguments: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(["systemctl", *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True)
