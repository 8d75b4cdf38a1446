import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from authd.doctor import examine
from authd.pictures import DECK
from authd.store import transfer
from benchmarks.alike import DISTORTIONS, changed
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.simulator import simulated_profile
from tests.challenges import put_on
from tests.heads import Head
from tests.sites import COMMAND, ENVIRONMENT, run_command

SIMULATED = {"desk": {"driver": "simulated", "person": "sim-1", "speed": 40}}


def assert_error(done, cause):
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1), done.stderr
    assert cause in done.stderr


def test_help_loads_nothing_heavy():
    code = (
        "import sys, authd.cli.app; print({'numpy', 'pydantic', 'sqlalchemy', 'httpx'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_demo_ignores_a_real_sites_environment_and_needs_no_liblsl(tmp_path):
    (tmp_path / "liblsl.so").touch()
    env = {"EEG_AUTHD_STORE__STATE_DIR": str(tmp_path / "real"), "PYLSL_LIB": str(tmp_path / "liblsl.so")}
    result = json.loads(run_command("demo", "--headset", "muse", "--json", env=env).stdout)
    assert (result["genuine"]["decision"], result["impostor"]["decision"]) == ("accept", "reject")
    reasons = [result[role]["reason"] for role in ("guesser", "replay")]
    assert ("pictures" in result["pictures"]["factors"], reasons) == (True, ["wrong_pictures", "replay"])
    assert not (tmp_path / "real").exists()


def test_pictures_from_the_shell(new_site):
    site = new_site(devices=SIMULATED, pictures="required").start_in_thread()
    site.enrol("sim-1")
    secret = json.loads(site.run("users", "deal-pictures", "sim-1", "--json").stdout)["pictures"]
    put_on(site, "sim-2", secret)
    done = site.run("verify", "sim-1", "--challenge")
    assert (done.returncode, done.stdout.split(" after ")[0]) == (0, "accept by pictures")
    assert sorted(line.split(": ")[1] for line in done.stderr.splitlines()) == sorted(DECK)
    assert site.run("users", "remove-pictures", "sim-1").returncode == 0
    unasked = site.run("verify", "sim-1")
    assert (unasked.returncode, unasked.stderr.splitlines()[-1][:16]) == (1, "Picture 16 of 16")


def test_a_days_work_from_the_shell(new_site):
    # Midway between the two wearers, since the live noise takes sim-1 under the usual one now and then.
    site = new_site(devices=SIMULATED, threshold=-1).start_in_thread()
    enrolled = site.run(
        "enroll", "sim-1", "--pin", "-", "--mode", "replace", "--display-name", "Ada", input="2468\n"
    )
    assert (enrolled.returncode, "created a user" in enrolled.stderr) == (0, True)
    assert site.run("verify", "sim-1").returncode == 0
    assert json.loads(site.run("identify", "--json").stdout)["user_id"] == "sim-1"
    site.admin.put("/devices/desk/wearer", json={"person": "sim-2"})
    rejected = site.run("verify", "sim-1", "--json")
    assert rejected.returncode == 1
    attempt_id = json.loads(rejected.stdout)["attempt_id"]
    assert "accept by PIN" in site.run("verify", "sim-1", "--pin", "2468", "--attempt-id", attempt_id).stdout

    learned = json.loads(site.run("users", "show", "sim-1", "--json").stdout)["visits"][1]
    assert site.run("users", "remove-visit", "sim-1", learned["visit_id"]).returncode == 0
    changed = json.loads(
        site.run("users", "set", "sim-1", "--threshold", "-2", "--clear-pin", "--json").stdout
    )
    assert (changed["visits"], changed["threshold"], changed["has_pin"]) == (1, -2, False)
    assert "sim-1" in site.run("users", "--search", "ada").stdout
    assert "remain in any backup" in site.run("users", "delete", "sim-1").stdout
    assert_error(site.run("users", "unlock", "sim-1"), "No user")
    assert json.loads(site.run("devices", "--json").stdout)["configured"][0]["state"] == "streaming"
    assert "Fp1" in site.run("monitor", "--seconds", "0.3").stdout


def test_enrol_warns_a_terminal_before_it_records_and_a_script_afterwards(new_site):
    site = new_site(devices={"desk": {"driver": "thinkgear", "port": "/nonexistent"}}).start_in_thread()
    screen, terminal = os.openpty()
    command = [*COMMAND, "enroll", "new", "--url", site.url, "--token", site.admin_token]
    assert subprocess.run(command, env=ENVIRONMENT, stderr=terminal).returncode == 2
    assert b"no way in but EEG" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert "no way in but EEG" in site.run("enroll", "new", "--recording", site.simulated(1, 60)).stderr


@pytest.mark.parametrize(("answer", "status", "users"), [(b"\n", 2, 1), (b"y\n", 0, 0)])
def test_restore_asks_first_on_a_terminal(answer, status, users, new_site):
    site = new_site().start_in_thread()
    transfer.backup(site.service.store, backup := site.folder / "empty.db", "test")
    site.enrol("sim-1")
    keyboard, terminal = os.openpty()
    os.write(keyboard, answer)
    done = site.run("restore", backup, stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert (done.returncode, "Go on?" in done.stderr) == (status, True)
    assert site.admin.get("/users").json()["total"] == users


def test_errors_are_one_line_and_never_look_like_a_rejection(new_site, tmp_path):
    site = new_site()
    assert_error(site.run("verify", "a"), "No answer")
    assert_error(site.run("verify", "a", env={"EEG_AUTHD_TOKEN": ""}), "token create")
    assert_error(site.run("verify"), "USER")
    assert_error(site.run("users", "delete"), "delete USER")
    assert_error(site.run("record", tmp_path / "a.edf"), "No headset is configured")
    assert_error(run_command("serve", "--config", tmp_path / "absent.toml"), "absent.toml")
    (tmp_path / "other.toml").touch()
    assert_error(run_command("backup", tmp_path / "b.db", "--config", tmp_path / "other.toml"), "no store")
    assert_error(site.start_in_thread().run("serve"), "Cannot listen")


def test_a_token_made_with_the_daemon_stopped_is_printed_alone(new_site):
    site = new_site()
    [token] = site.run("token", "create", "--role", "verify", "--name", "door").stdout.splitlines()
    assert site.start_in_thread().client(token).get("/devices").status_code == 200
    listing = site.run("token", "list", "--json").stdout
    assert token not in listing
    site.run("token", "revoke", json.loads(listing)[-1]["id"])
    assert site.client(token).get("/devices").status_code == 401


@pytest.mark.parametrize("name", ["thinkgear-clean.bin", "muse-muselsl.csv"])
def test_what_replay_plays_record_saves(name, samples, new_site, tmp_path):
    command = [*COMMAND, "replay", samples / name, "--json", "--speed", "5", "--loop"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=ENVIRONMENT) as player:
        try:
            site = new_site(devices={"desk": json.loads(player.stdout.readline())})
            done = site.run("record", tmp_path / "saved.edf", "--seconds", "3")
        finally:
            player.terminate()
    assert (done.returncode, player.returncode) == (0, 0), done.stderr
    saved, played = read_recording(tmp_path / "saved.edf"), read_recording(samples / name)
    assert saved.seconds == 3
    stretches = np.lib.stride_tricks.sliding_window_view(played.block.samples[:, 0], 100)
    assert np.abs(stretches - saved.block.samples[:100, 0]).max(axis=1).min() < 0.1
    assert_error(site.run("record", tmp_path / "saved.edf"), "exists already")


def test_inspect(samples):
    with (samples / "expected.csv").open() as file:
        expected = next(row for row in csv.DictReader(file) if row["file"] == "mindwave-column.dat")
    assert_error(run_command("inspect", samples / expected["file"]), "--headset")
    facts = json.loads(
        run_command("inspect", samples / expected["file"], "--headset", "mindwave", "--json").stdout
    )
    assert (facts["rate_hz"], facts["channels"], facts["samples"]) == (512, ["Fp1"], int(expected["samples"]))
    assert facts["std_uv"] == [pytest.approx(float(expected["first_channel_std_uv"]), abs=0.01)]
    assert "off_head" in run_command("inspect", samples / "thinkgear-off-head.bin").stdout


def test_monitor_opens_the_headset_itself_without_a_token(new_site):
    site = new_site(devices={"band": {"driver": "simulated", "headset": "muse", "speed": 5}})
    command = [*COMMAND, "monitor", "--json", "--config", site.config]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=ENVIRONMENT) as monitor:
        contact = next(status["contact"] for status in map(json.loads, monitor.stdout) if status["contact"])
        monitor.terminate()
        monitor.communicate()
    assert [each["electrode"] for each in contact] == ["TP9", "AF7", "AF8", "TP10"]
    assert monitor.returncode == 0


def findings(site):
    done = site.run("doctor", "--json")
    failed = {each["check"]: each["detail"] for each in json.loads(done.stdout) if each["status"] == "failed"}
    assert done.returncode == (2 if failed else 0)
    return failed


def test_doctor_names_each_broken_link_and_changes_nothing(new_site):
    assert findings(new_site(devices=SIMULATED)) == {}
    site = new_site(devices={"desk": {"driver": "thinkgear", "port": "/nonexistent/port"}})
    site.key_file.chmod(0o644)
    failed = findings(site)
    assert "/nonexistent/port" in failed["device desk"]
    assert "chmod 600" in failed["key"]
    assert site.key_file.stat().st_mode & 0o044
    site.key_file.unlink()
    assert "key file" in findings(site)["store"]
    site.database.unlink()
    assert "store" not in findings(site)
    assert not site.database.exists()


def test_doctor_names_systemd_only_for_the_installed_settings(new_site, monkeypatch):
    installed, own = new_site(devices={}), new_site(devices={})
    for module in ("authd.doctor", "authd.settings"):
        monkeypatch.setattr(f"{module}.SYSTEM_CONFIG", installed.config)

    def advice(config):
        return next(each.detail for each in examine(config) if each.check == "daemon")

    assert "`systemctl start eeg-authd`" in advice(None)
    assert "`systemctl start eeg-authd`" in advice(installed.config)
    assert f"`eeg-authd serve --config {own.config}`" in advice(own.config)


def test_doctor_gives_the_running_daemons_view_of_a_headset(new_site, tmp_path):
    with Head(simulated_profile("mindwave"), tmp_path) as head:
        site = new_site(devices={"desk": head.settings}).start_in_thread()
        site.await_device()
        assert findings(site) == {}
        head.silent = True
        site.await_device(state="failed")
        assert "is silent" in findings(site)["device desk"]
        site.config.write_text(site.config.read_text().replace("port-", "other-port-"))
        assert "no device with these settings" in site.run("doctor", "--json").stdout


def test_inspect_names_a_fault_for_which_an_enrolment_would_be_refused(corpus, tmp_path):
    sound, faulty = corpus / "muse-cueing/c01/01.edf", tmp_path / "faulty.edf"
    write_edf(faulty, changed(read_recording(sound), DISTORTIONS["high-pass at 8 Hz"]))
    assert "Quality: good" in run_command("inspect", sound).stdout
    quality = json.loads(run_command("inspect", faulty, "--json").stdout)["quality"]
    assert (quality["verdict"], "looks filtered" in quality["advice"]) == ("distorted", True)


def test_doctor_checks_the_port_for_the_services_account(new_site):
    master, slave = os.openpty()
    site = new_site(devices={"desk": {"driver": "thinkgear", "port": os.ttyname(slave)}})
    os.fchmod(slave, 0)
    if os.geteuid() == 0:
        os.chown(site.database.parent, 65534, 65534)
    failed = findings(site)
    os.close(master)
    os.close(slave)
    assert "may not open" in failed["device desk"]


def test_a_file_that_does_not_name_its_headset_can_be_enrolled(samples, new_site):
    site = new_site(enroll_seconds=8).start_in_thread()
    enrol = ["enroll", "a", "--recording", samples / "mindwave-column.dat"]
    assert_error(site.run(*enrol), "--headset")
    assert site.run(*enrol, "--headset", "mindwave").returncode == 0


def test_a_closed_pipe_does_not_look_like_a_rejection():
    reader, writer = os.pipe()
    os.close(reader)
    status = subprocess.run(
        [*COMMAND, "--version"], stdout=writer, env=ENVIRONMENT | {"PYTHONUNBUFFERED": "1"}
    )
    os.close(writer)
    assert status.returncode == 141
