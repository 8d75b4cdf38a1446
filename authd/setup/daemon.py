"""The daemon from outside: its port, whether it answers, and systemd's hold on it."""

import os
import socket
import subprocess
import time

import httpx

from authd.errors import NotReadyError, SettingsError
from authd.settings import ServerSettings

UNIT, BROWSER_UNIT = "eeg-authd.service", "eeg-authd-browser.service"
_START_SECONDS = 60
_PORTS_TRIED = 100


def free_port() -> int:
    """The usual one or, where another user's daemon has that, one soon after it."""
    usual = ServerSettings()
    ports = range(usual.port, usual.port + _PORTS_TRIED)
    return next((port for port in ports if not _why_not_free(usual.host, port)), usual.port)


def require_free(server: ServerSettings) -> None:
    if why := _why_not_free(server.host, server.port):
        raise SettingsError(f"Cannot listen at {server.url}: {why}. Choose another port with --port.")


def _why_not_free(host: str, port: int) -> str | None:
    """Not through `authd.server`, which takes seconds to import."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        return os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
    return None


def answers(server: ServerSettings) -> bool:
    try:
        # Nothing secret is sent, and the certificate need not name this address.
        answer = httpx.get(f"{server.url}/healthz", timeout=5, trust_env=False, verify=False)
        return bool(answer.json() == {"status": "ok"})
    except (httpx.HTTPError, ValueError):
        return False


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
