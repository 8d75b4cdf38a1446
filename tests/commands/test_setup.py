import itertools
import json
import os
import re
import socket
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from authd.cli import main
from authd.client import Client
from authd.settings import load_settings
from authd.setup.choice import Chooser
from authd.store import tokens
from authd.store.core import open_store
from benchmarks.standins.bluez import Peripheral
from drivers.players.terminal import ThinkGearPlayer
from drivers.simulator import simulate
from tests.conftest import require
from tests.deploy.staging import DEPLOY
from tests.ports import reserved_port
from tests.sites import ENVIRONMENT, eventually, run_command
from tests.waiting import terminal_watcher

MUSE, OTHER = "00:55:DA:B0:00:01", "00:55:DA:B0:00:02"
MINDWAVE = "20:68:9D:00:00:0A"
SERVICE_ID = 61234


def usb_port(device, vid=0x1A86):
    return SimpleNamespace(device=str(device), vid=vid, pid=0x7523, description="Lock")


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch, tcp_port):
    """Its own /etc, home and systemctl. A search finds only `ports`, Muses at `addresses` and `paired`."""
    machine = SimpleNamespace(ports=[], addresses=[], paired=[], port=tcp_port, calls=tmp_path / "calls")
    machine.system, machine.own = tmp_path / "etc/config.toml", tmp_path / "home/eeg-authd/config.toml"
    machine.systemctl = tmp_path / "systemctl"
    machine.systemctl.write_text(f'#!/bin/sh\necho "$@" >>{machine.calls}\n')
    machine.systemctl.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "home"))
    for module in ("authd.settings", "authd.setup.site"):
        monkeypatch.setattr(f"{module}.SYSTEM_CONFIG", machine.system)

    async def known_devices():
        muse = {"name": "Muse-1", "is_connected": True, "is_paired": False}
        mindwave = {"name": "MindWave Mobile", "is_connected": False, "is_paired": True}
        known = dict.fromkeys(machine.addresses, muse) | dict.fromkeys(machine.paired, mindwave)
        return [SimpleNamespace(address=address, **facts) for address, facts in known.items()]

    async def scan(_seconds):
        return []

    monkeypatch.setattr("drivers.bluez.known_devices", known_devices)
    monkeypatch.setattr("drivers.bluez.scan", scan)
    monkeypatch.setattr("drivers.discovery._lsl_streams", lambda _: [])
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: machine.ports)
    return machine


@pytest.fixture
def setup(machine, monkeypatch, capsys):
    """Returns the result or, where `fails`, the error. A later --port overrides the machine's."""

    def run(*flags, fails=False):
        monkeypatch.setattr(sys, "argv", ["", "setup", "--json", *map(str, ("--port", machine.port, *flags))])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == 2 * fails, printed.err
        return printed.err if fails else json.loads(printed.out)

    return run


def devices_in(config):
    return tomllib.loads(config.read_text())["devices"]


def tokens_of(config):
    with closing(open_store(load_settings(config).store)) as store, store.read() as transaction:
        return tokens.list_all(transaction)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_from_questions_on_a_terminal_to_a_first_enrolment(machine, bluez, tmp_path):
    bluez.add(Peripheral(MUSE, "Muse-0001", is_connected=True))
    recording, port = simulate("mindwave", "first", 120), tmp_path / "rfcomm0"
    person, terminal = os.openpty()
    await_words = terminal_watcher(person)

    with ThinkGearPlayer(itertools.repeat(recording.block), recording.profile, 40, link=port):
        script = f"""
import types, serial.tools.list_ports, authd.cli, drivers.discovery as discovery
serial.tools.list_ports.comports = lambda: [types.SimpleNamespace(**{vars(usb_port(port, vid=None))})]
discovery._SCAN_SECONDS, discovery._lsl_streams = 0.05, lambda _: []
authd.cli.main()"""
        flags = ["--port", str(machine.port), "--config", machine.own]
        env = ENVIRONMENT | {"DBUS_SYSTEM_BUS_ADDRESS": bluez.address, "PATH": os.environ["PATH"]}
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        process = subprocess.Popen([sys.executable, "-c", script, "setup", *flags], env=env, **streams)
        try:
            for question, answer in (("Which headset", "9"), ("Type one of", "1")):
                await_words(question)
                os.write(person, f"{answer}\n".encode())
            text = await_words("Listening on")
            url, admin = re.search(r"Admin page: (\S+)/admin#token=(\S+)", text).groups()
            kiosk = re.search(r"Kiosk page: \S+#token=(\S+)", text)[1]
            with Client(url, re.search(r"Code: +(\d{8})", text)[1]) as client:
                assert client.request("POST", "/tokens")["token"] != admin
            with Client(url, admin) as client:
                eventually(lambda: client.devices()[0]["state"] == "streaming")
                assert client.enroll("first", consent=True).headset == "mindwave"
            with Client(url, kiosk) as client:
                assert [device["name"] for device in client.devices()] == ["desk"]
        finally:
            process.terminate()
            process.wait()
            os.close(person)
            os.close(terminal)
    assert f"2. {MUSE}: " in text
    assert devices_in(machine.own) == {"desk": {"driver": "thinkgear", "port": str(port)}}


def test_the_only_headset_is_taken_and_a_second_run_changes_nothing(machine, setup):
    machine.addresses, machine.ports = [MUSE], [usb_port("/dev/lock", vid=1)]
    first = setup()
    assert devices_in(machine.own) == {"desk": {"driver": "muse", "address": MUSE}}
    assert (first["daemon"], first["serve"].split()[1:]) == (
        "stopped",
        ["serve", "--config", str(machine.own)],
    )
    before = (machine.own.read_bytes(), tokens_of(machine.own), first["admin"], first["kiosk"])
    for machine.addresses, flags in (
        ([MUSE], ()),
        ([], ()),
        ([], ("--muse", MUSE.lower(), "--name", "door")),
        ([], ("--lsl", f"Muse{MUSE}")),
        ([MUSE, OTHER], ()),
    ):
        again = setup(*flags)
        assert (machine.own.read_bytes(), tokens_of(machine.own), again["admin"], again["kiosk"]) == before
    assert f"--muse {OTHER}" in again["remarks"][0]
    assert setup("--name", "side door")["kiosk"] == first["kiosk"] + "&device=side%20door"
    assert not machine.calls.exists()


def test_a_person_is_asked_for_a_dongles_id_and_may_decline_a_second_headset(machine):
    machine.ports, answers = [usb_port("/dev/dongle")], ["no", "A05F", "0"]
    chooser = Chooser(lambda _: answers.pop(0), pytest.fail)
    assert chooser.choose({}, is_wanted=False)["dongle_id"] == "A05F"
    assert chooser.choose({"desk": {"driver": "muse", "address": MUSE}}, is_wanted=False) is None
    assert answers == []


def test_a_dongle_that_moves_keeps_its_table(machine, setup, tmp_path):
    for socket_name in ("ttyUSB0", "ttyUSB1"):
        machine.ports = [usb_port(tmp_path / socket_name)]
        assert "is not there now" in setup("--dongle-id", "A05F")["remarks"][0]
    (tmp_path / "link").symlink_to(tmp_path / "ttyUSB1")
    setup("--mindwave", tmp_path / "link", "--dongle-id", "0001")
    table = {"driver": "thinkgear", "port": str(tmp_path / "ttyUSB1"), "dongle_id": "0001"}
    assert devices_in(machine.own) == {"desk": table}


def test_a_mindwave_and_the_port_that_is_bound_to_it_are_one_headset(machine, setup, monkeypatch, tmp_path):
    (tmp_path / "tty/rfcomm0").mkdir(parents=True)
    (tmp_path / "tty/rfcomm0/address").write_text(f"{MINDWAVE.lower()}\n")
    monkeypatch.setattr("drivers.discovery._TERMINALS", tmp_path / "tty")
    port = str(tmp_path / "rfcomm0")
    machine.ports, machine.paired = [usb_port(port, vid=None)], [MINDWAVE]
    for flags, link in (
        ((), {"port": port}),
        (("--mindwave", MINDWAVE), {"port": port}),
        (("--mindwave", MINDWAVE, "--replace"), {"address": MINDWAVE}),
        ((), {"address": MINDWAVE}),
        (("--mindwave", port), {"address": MINDWAVE}),
        (("--mindwave", port, "--replace"), {"port": port}),
    ):
        assert not any("another headset" in remark for remark in setup(*flags)["remarks"])
        assert devices_in(machine.own) == {"desk": {"driver": "thinkgear"} | link}
    machine.paired.append(OTHER)
    assert f"--mindwave {OTHER}" in setup()["remarks"][0]


@pytest.mark.parametrize(
    "text",
    [
        '[devices.a]\ndriver = "simulated"\nreplay_check = false\n\n# kept\n[policy]\npin = "off"\n',
        'devices = { a = { driver = "simulated", person = 2 } }\npolicy.pin = "off" # kept',
        '\ufeffdevices.a.driver = "simulated"\r\nserver.host = "127.0.0.1"\r\npolicy.pin = "off" # kept\r\n',
    ],
    ids=["tables", "inline", "dotted"],
)
def test_headsets_are_replaced_and_added_in_any_style_of_file(setup, tmp_path, text):
    config = tmp_path / "config.toml"
    config.write_text(text)
    assert "anyone passes" in setup("--config", config)["remarks"][0]
    assert "--replace" in setup("--config", config, "--muse", MUSE, "--name", "a", fails=True)
    assert setup("--config", config, "--muse", MUSE, "--replace")["remarks"] == []
    setup("--config", config, "--mindwave", OTHER)
    assert "--name" in setup("--config", config, "--simulated", "muse", "--replace", fails=True)
    expected = {"a": {"driver": "muse", "address": MUSE}, "desk": {"driver": "thinkgear", "address": OTHER}}
    assert devices_in(config) == expected
    assert ("# kept" in config.read_text(), load_settings(config).policy.pin) == (True, "off")


@pytest.mark.parametrize(
    ("found", "flags", "message"),
    [
        ({}, (), "--simulated"),
        ({"addresses": [MUSE, OTHER]}, (), f"--muse {OTHER}"),
        ({"ports": [usb_port("/dev/dongle")]}, (), "needs --dongle-id"),
        ({"ports": [usb_port("/dev/lock", vid=1)]}, (), "--mindwave /dev/lock"),
        ({}, ("--dongle-id", "A05F"), "No dongle"),
        ({}, ("--dongle-id", "A0"), "four hex digits"),
        ({}, ("--mindwave", MUSE, "--dongle-id", "A05F"), "serial port"),
        ({}, ("--muse", MUSE, "--simulated", "muse"), "Give one of"),
        ({}, ("--muse", "00:55"), "address"),
        ({}, ("--muse", MUSE, "--name", "a]\n[b"), "Bad setting"),
    ],
)
def test_what_is_unclear_or_wrong_is_named_and_nothing_is_made(machine, setup, found, flags, message):
    vars(machine).update(found)
    assert message in setup(*flags, fails=True)
    assert not machine.own.parent.exists()


def test_a_busy_port_or_a_store_that_does_not_open_changes_nothing(machine, setup):
    setup("--muse", MUSE)
    (machine.own.parent / "state/eeg-authd.key").unlink()
    before = contents(machine.own.parent)
    with socket.create_server(("127.0.0.1", 0)) as other:
        assert "--port" in setup("--muse", OTHER, "--port", other.getsockname()[1], fails=True)
    assert "is missing" in setup("--muse", OTHER, fails=True)
    assert contents(machine.own.parent) == before


def test_a_running_daemon_keeps_its_headset_and_users(setup, new_site):
    site = new_site(devices={"desk": {"driver": "simulated"}}).start_in_thread()
    flags = ("--config", site.config, "--port", site.tables["server"]["port"])
    site.enrol("sim-1")
    first = setup(*flags)
    assert (first["daemon"], first["serve"]) == ("running", None)
    admin = site.client(Path(first["admin_token_file"]).read_text().strip())
    assert admin.get("/users/sim-1").status_code == 200
    assert [admin.get("/attempts").text.count(f'"token.{kind}"') for kind in ("create", "code")] == [2, 1]

    with site.store() as store, store.write() as transaction:
        tokens.revoke(transaction, first["kiosk"].partition("=")[2])
    second = setup(*flags, "--muse", MUSE)
    assert (second["daemon"], second["admin"]) == ("outdated", first["admin"])
    kiosk = site.client(Path(second["kiosk_token_file"]).read_text().strip())
    assert (kiosk.get("/devices").status_code, kiosk.get("/users").status_code) == (200, 403)


@pytest.fixture
def installed(machine, tmp_path):
    """The files as the installer leaves them."""
    require(os.geteuid() == 0, "the installed service needs root")
    state = tmp_path / "state"
    for folder in (state, machine.system.parent):
        folder.mkdir()
    text = (DEPLOY / "config.toml").read_text().replace('"/var/lib/eeg-authd"', f'"{state}"')
    with reserved_port() as earlier_port:
        text = text.replace("#port = 8750", f"port = {earlier_port}")
        machine.system.write_text(text.replace('"/etc/eeg-authd/', '"'))
        machine.system.chmod(0o640)
        os.chown(machine.system, 0, SERVICE_ID)
        os.chown(state, SERVICE_ID, SERVICE_ID)
        yield state


def test_as_root_it_edits_the_installed_settings_and_restarts_the_service(
    machine, setup, installed, tmp_path
):
    comments = re.findall(r"(?m)^#.*", machine.system.read_text())
    serve = f"{sys.executable} -m authd serve --config {machine.system} >/dev/null 2>&1"
    with machine.systemctl.open("a") as script:
        script.write(f'if [ "$1" = restart ]; then {serve} & echo $! >{tmp_path}/pid; fi\n')
    try:
        result = setup("--simulated", "muse")
        kiosk_file = machine.system.with_name("kiosk.token")
        with Client(result["url"], kiosk_file.read_text().strip()) as client:
            assert [device["name"] for device in client.devices()] == ["desk"]
    finally:
        os.kill(int((tmp_path / "pid").read_text()), 9)
    calls = ["is-system-running", "restart eeg-authd.service", "try-restart eeg-authd-browser.service"]
    assert machine.calls.read_text().splitlines() == calls
    assert re.findall(r"(?m)^#.*", machine.system.read_text()) == comments
    statuses = [path.stat() for path in (machine.system, kiosk_file, installed / "eeg-authd.db")]
    expected = [(0, SERVICE_ID, 0o640), (0, 0, 0o600), (SERVICE_ID, SERVICE_ID, 0o600)]
    assert [(each.st_uid, each.st_gid, each.st_mode & 0o777) for each in statuses] == expected
    assert "KIOSK_URL" in result["remarks"][-1]


def test_a_service_that_does_not_start_gets_its_old_settings_back(machine, setup, installed):
    before = machine.system.read_bytes()
    with machine.systemctl.open("a") as script:
        script.write("exit 1\n")
    assert "journalctl" in setup("--muse", MUSE, fails=True)
    assert (machine.system.read_bytes(), tokens_of(machine.system)) == (before, [])
    assert machine.calls.read_text().splitlines()[-1] == "restart --no-block eeg-authd.service"

    machine.systemctl.write_text("#!/bin/sh\necho offline; exit 1\n")
    assert setup("--muse", MUSE)["daemon"] == "stopped"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--muse", "00-55-DA-B0-00-01"], "must be a Bluetooth address such as"),
        (["--mindwave", "20:68:9D:00:00"], "must be a Bluetooth address such as"),
        (["--mindwave", "/dev/tty\nS0"], "must be one line of text"),
        (["--dongle-id", "A05"], "takes four hex digits"),
        (["--lsl", "Muse\t1"], "must be one line of text"),
        (["--simulated", "muse", "--name", "a/b"], "the name must have at most 64 letters"),
    ],
)
def test_a_malformed_flag_is_explained_without_its_pattern(flags, words, tmp_path):
    done = run_command("setup", *flags, "--config", tmp_path / "config.toml")
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert not set("^$[{") & set(done.stderr)
