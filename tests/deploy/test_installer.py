import json
import os
import re
import shutil
import stat

import pytest

from authd.store.keys import KeyFile
from benchmarks.standins.bluez import Peripheral
from tests.conftest import require
from tests.deploy.staging import DEPLOY, PROJECT, SYSTEM_PYTHON, require_tools, run
from tests.manual.links import broken_links, pages_in

INSTALLER = DEPLOY / "install.sh"
ENABLED = "/etc/systemd/system/multi-user.target.wants/eeg-authd.service"


def ownership(path):
    status = path.stat()
    return status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)


def page_names(root):
    return [page.relative_to(root) for page in pages_in(root)]


def test_scripts_pass_shellcheck():
    require_tools("shellcheck")
    done = run("shellcheck", *DEPLOY.rglob("*.sh"))
    assert done.returncode == 0, done.stdout


def test_installs_privately_then_upgrades_and_keeps_the_site(staged):
    service = staged.account("eeg-authd")
    config, key = staged.path("/etc/eeg-authd/config.toml"), staged.path("/etc/eeg-authd/eeg-authd.key")
    state = staged.path("/var/lib/eeg-authd")
    private = {
        config: (0, service["group"], 0o640),
        key: (0, 0, 0o600),
        state: (service["user"], service["group"], 0o700),
    }
    assert service["user"] != 0
    assert {path: ownership(path) for path in private} == private
    assert KeyFile(key).newest_or_new().secret.hex() == key.read_text().strip()
    groups = [line.split(":") for line in staged.path("/etc/group").read_text().splitlines()]
    assert {row[0]: row[3] for row in groups}.items() >= {"dialout": "eeg-authd", "eeg-login": ""}.items()
    assert staged.path("/usr/local/bin/eeg-authd").readlink().name == "eeg-authd"
    assert [link.name for link in staged.path(ENABLED).parent.iterdir()] == ["eeg-authd.service"]

    config.write_text(config.read_text() + "# changed by the administrator\n")
    (state / "eeg-authd.db").touch()
    staged.path(ENABLED).unlink()
    kept = [config, key, *state.iterdir(), staged.path("/etc/passwd"), staged.path("/etc/group")]
    before = [(path.read_bytes(), ownership(path)) for path in kept]
    (staged.source / "authd/added.py").touch()
    unit = staged.source / "deploy/eeg-authd.service"
    unit.write_text(unit.read_text() + "# from the next release\n")
    manual = staged.path("/opt/eeg-authd")
    (manual / "docs/only-in-the-last-release.md").touch()

    staged.install()

    assert [(path.read_bytes(), ownership(path)) for path in kept] == before
    assert (staged.packages / "authd/added.py").exists()
    assert staged.unit().read_text() == unit.read_text()
    assert not staged.path(ENABLED).is_symlink()
    assert page_names(manual) == page_names(PROJECT)
    assert broken_links(manual) == broken_links(PROJECT)  # which tests/manual holds to none
    if not (state / "eeg-authd.db").stat().st_size:
        (state / "eeg-authd.db").unlink()


def test_no_other_version_is_installed_than_the_constraints_name(staged):
    pins = staged.constraints.read_text()
    staged.constraints.write_text(re.sub(r"(?m)^alembic==.*", "alembic==1.999", pins))
    try:
        done = staged.run_installer()
    finally:
        staged.constraints.write_text(pins)
    assert done.returncode == 2
    assert "conflicting dependencies" in done.stderr


def test_setup_without_root_makes_a_private_site_and_says_how_to_start_it(staged, tcp_port):
    account, home = staged.account("eeg-browser"), staged.folder / "home"
    home.mkdir()
    shutil.chown(home, account["user"], account["group"])
    program, folder = staged.path("/opt/eeg-authd/venv/bin/eeg-authd"), home / ".config/eeg-authd"
    flags = ("--simulated", "muse", "--port", tcp_port, "--json")

    done = run(program, "setup", *flags, env={"HOME": home, "PATH": ""}, cwd=home, umask=0, **account)

    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["serve"] == f"{program} serve --config {folder}/config.toml"
    made = {str(path.relative_to(folder)): ownership(path) for path in (folder, *folder.rglob("*"))}
    files = ("config.toml", "admin.token", "kiosk.token", "state/eeg-authd.db", "state/eeg-authd.key")
    modes = {".": 0o700, "state": 0o700} | dict.fromkeys(files, 0o600)
    assert made == {name: (account["user"], account["group"], mode) for name, mode in modes.items()}


def test_the_installed_program_lists_a_paired_headset_without_pybluez_or_liblsl(staged, new_bluez, tmp_path):
    bluez = new_bluez(is_powered=False)  # which spares the wait for a scan
    bluez.add(Peripheral("20:68:9D:00:00:01", "MindWave Mobile", is_paired=True, is_on=False))
    programs = staged.path("/opt/eeg-authd/venv/bin")
    assert "No module named" in run(programs / "python", "-I", "-c", "import bluetooth").stderr
    for empty in ("config.toml", "liblsl.so"):
        (tmp_path / empty).touch()
    env = {"DBUS_SYSTEM_BUS_ADDRESS": bluez.address, "PYLSL_LIB": tmp_path / "liblsl.so"}

    done = run(programs / "eeg-authd", "devices", "--json", "--config", tmp_path / "config.toml", env=env)

    assert done.returncode == 0, done.stderr
    found = [each["settings"] for each in json.loads(done.stdout)["found"]]
    assert {"driver": "thinkgear", "address": "20:68:9D:00:00:01"} in found


@pytest.fixture
def refused(tmp_path):
    """Runs the installer, which must fail in one line and change nothing."""
    require(os.geteuid() == 0, "the installer needs root")
    require_tools("systemd-sysusers", SYSTEM_PYTHON)

    def attempt(*options, installer=INSTALLER):
        before = set(tmp_path.rglob("*"))
        done = run(installer, "--root", tmp_path, "--python", SYSTEM_PYTHON, *options)
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
        assert set(tmp_path.rglob("*")) == before
        return done.stderr

    return attempt


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--force"], "Unknown option --force"),
        (["--python"], "--python needs a value"),
        (["--python", "/bin/false"], "apt install python3-venv"),
    ],
)
def test_bad_options_are_refused(refused, options, message):
    assert message in refused(*options)


def test_a_source_tree_where_the_manual_goes_is_refused(refused, tmp_path):
    installer = tmp_path / "opt/eeg-authd/deploy/install.sh"
    installer.parent.mkdir(parents=True)
    shutil.copy(INSTALLER, installer)
    assert "move it elsewhere" in refused(installer=installer)


def test_a_store_without_its_key_gets_no_new_one(refused, tmp_path):
    (tmp_path / "var/lib/eeg-authd").mkdir(parents=True)
    (tmp_path / "var/lib/eeg-authd/eeg-authd.db").touch()
    assert "put its key at" in refused()
