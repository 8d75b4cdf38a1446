import re
import select
import shlex
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from authd.client import Client
from tests.deploy.staging import DEPLOY, require_tools, run, unit_values
from tests.sites import eventually, run_command, toml_of
from tests.waiting import PATIENCE_SECONDS

UNIT = DEPLOY / "eeg-authd.service"


def test_exposure_is_at_most_two():
    require_tools("systemd-analyze")
    done = run("systemd-analyze", "security", "--offline=true", UNIT)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", done.stdout)[1]) <= 2.0


def test_systemd_finds_no_fault_in_the_installed_units(staged):
    require_tools("systemd-analyze")
    shutil.copytree("/lib/systemd/system", staged.path("/lib/systemd/system"), symlinks=True)
    # It checks that each command exists, and these belong to other packages.
    others = ("cage", "chvt", "rfcomm", "timeout")
    for program in (*(f"/usr/bin/{name}" for name in others), "/opt/muselsl/bin/muselsl"):
        staged.path(program).parent.mkdir(parents=True, exist_ok=True)
        staged.path(program).touch(0o755)
    units = (staged.unit(unit.name) for unit in DEPLOY.rglob("*.service"))
    done = run("systemd-analyze", "verify", f"--root={staged.root}", *units)
    assert (done.returncode, done.stdout + done.stderr) == (0, ""), done.stderr


@pytest.fixture
def config(staged, tcp_port):
    """The installed settings, moved under the staging root, with a simulated headset of each kind."""
    file = staged.path("/etc/eeg-authd/config.toml")
    original = file.read_text()
    devices = {
        f"devices.{headset}": {"driver": "simulated", "headset": headset, "speed": 20}
        for headset in ("mindwave", "muse")
    }
    text = re.sub(r'(?m)^(\w+ = ")/', rf"\1{staged.root}/", original)
    text = text.replace("#port = 8750", f"port = {tcp_port}")
    file.write_text(text.replace("#enroll_seconds = 60", "enroll_seconds = 20") + toml_of(devices))
    yield file
    file.write_text(original)


@contextmanager
def started_as_systemd_would(staged):
    """Yields the process and the socket that it notifies."""
    unit = staged.unit()
    [user], [start], [credential] = (
        unit_values(unit, key) for key in ("User", "ExecStart", "LoadCredential")
    )
    account = staged.account(user)
    name, source = credential.split(":")
    credentials, address = staged.folder / "credentials", staged.folder / "notify"
    credentials.mkdir(0o500)
    shutil.copy(staged.path(source), credentials / name)
    (credentials / name).chmod(0o400)
    command = [staged.path(word) if word.startswith("/") else word for word in shlex.split(start)]
    env = {"CREDENTIALS_DIRECTORY": credentials, "NOTIFY_SOCKET": address, "WATCHDOG_USEC": "600000"}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(address))
        manager.settimeout(PATIENCE_SECONDS)
        for path in (credentials, credentials / name, address):
            shutil.chown(path, account["user"])
        with subprocess.Popen(command, env=env, cwd="/", **account) as process:
            try:
                yield process, manager
            finally:
                process.kill()


def drain(manager):
    """The kernel queues only a few datagrams, and the daemon does not wait for room."""
    while select.select([manager], [], [], 0)[0]:
        manager.recv(64)


def test_the_units_command_serves_unprivileged_and_reports_to_systemd(staged, config):
    assert unit_values(UNIT, "Type") == ["notify"]
    assert unit_values(UNIT, "Restart") == ["on-failure"]
    assert unit_values(UNIT, "WatchdogSec")
    # Root makes the store here, and it must still open for the service.
    token = run_command("token", "create", "--role", "admin", "--config", config).stdout.strip()
    url = "http://127.0.0.1:" + re.search(r"(?m)^port = (\d+)", config.read_text())[1]

    with started_as_systemd_would(staged) as (process, manager), Client(url, token) as client:
        assert manager.recv(64) == b"READY=1"
        assert client.request("GET", "/healthz") == {"status": "ok"}
        assert Path(f"/proc/{process.pid}").stat().st_uid != 0
        assert [manager.recv(64) for _ in range(3)] == [b"WATCHDOG=1"] * 3

        eventually(lambda: all(device["state"] == "streaming" for device in client.devices()))
        for headset in ("mindwave", "muse"):
            assert client.enroll(headset, device=headset).headset == headset

        drain(manager)
        process.terminate()
        eventually(lambda: manager.recv(64) == b"STOPPING=1")
        assert process.wait() == 0
    assert not list(staged.path("/var/lib/eeg-authd").glob("*.key"))
