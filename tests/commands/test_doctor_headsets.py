"""`doctor` sees in a headset's signal what `inspect` sees in a file, with the daemon running and without."""

import itertools
import json
import os
import socket
import uuid
from contextlib import contextmanager
from dataclasses import replace

import pytest

from authd.doctor import examine
from benchmarks.alike import DISTORTIONS, changed
from benchmarks.standins.muse import ADDRESS, StandInMuse
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.players import LslPlayer, ThinkGearPlayer
from drivers.signal import Recording
from drivers.simulator import simulate, simulated_blocks, simulated_profile
from models.population.prior import shipped_prior
from tests.conftest import require
from tests.forks import PROCESSES
from tests.sites import run_command
from tests.waiting import eventually

SPEED = 100
WITH_AND_WITHOUT_DAEMON = pytest.mark.parametrize("has_daemon", [True, False], ids=["daemon", "alone"])


def devices_found(site):
    return {
        each.check.removeprefix("device "): each
        for each in examine(site.config)
        if each.check.startswith("device ")
    }


def quality_of(recording, site):
    write_edf(file := site.folder / "inspected.edf", recording)
    return json.loads(site.run("inspect", file, "--json").stdout)["quality"]


def unworn(headset):
    return Recording(simulated_profile(headset), simulate(headset, None, 30, seed=1).block)


def distorted(headset, fault):
    return changed(simulate(headset, 1, 70, seed=1), DISTORTIONS[fault])


def real_muse(corpus, fault):
    return changed(read_recording(corpus / "muse-cueing/c01/01.edf"), DISTORTIONS[fault])


@contextmanager
def playing(recording, folder):
    """Yield the settings of a real device that sends this recording over and over."""
    blocks, profile = itertools.repeat(recording.block), recording.profile
    if profile.headset == "mindwave":
        with ThinkGearPlayer(blocks, profile, SPEED, link=folder / "port"):
            yield {"driver": "thinkgear", "port": folder / "port"}
    else:
        with LslPlayer(blocks, profile, SPEED) as player:
            yield {"driver": "lsl", "source_id": player.source_id}


@WITH_AND_WITHOUT_DAEMON
@pytest.mark.parametrize(
    ("signal", "verdict", "status"),
    [
        (lambda _: distorted("mindwave", "unchanged"), "good", "ok"),
        (lambda _: unworn("mindwave"), "off_head", "warning"),
        (lambda _: distorted("mindwave", "low-pass at 20 Hz"), "distorted", "failed"),
        (lambda corpus: real_muse(corpus, "high-pass at 8 Hz"), "distorted", "failed"),
        (lambda _: distorted("muse", "AF7 in AF8's column too"), "copy", "warning"),
    ],
    ids=["good", "off the head", "low-pass", "high-pass", "copied column"],
)
def test_doctor_names_what_inspect_names(signal, verdict, status, has_daemon, corpus, new_site, tmp_path):
    recording = signal(corpus)
    with playing(recording, tmp_path) as table:
        site = new_site(devices={"desk": table})
        if has_daemon:
            site.start_in_thread()
        found = devices_found(site)["desk"]
    quality = quality_of(recording, site)
    assert (quality["verdict"], found.status) == (verdict, status), found.detail
    assert quality["advice"] in found.detail


def test_the_command_sees_a_muse_that_the_daemon_holds_and_leaves_it_connected(bluez, new_site):
    with StandInMuse(bluez, simulated_blocks("muse", None), 10) as muse:
        site = new_site(devices={"desk": {"driver": "muse", "address": ADDRESS}})
        site.start(env={"DBUS_SYSTEM_BUS_ADDRESS": bluez.address})
        found = json.loads(site.run("doctor", "--json").stdout)[-1]
        assert (found["status"], "press the sensor to the skin" in found["detail"]) == ("warning", True)
        assert (site.device()["reconnects"], muse.commands.count("d")) == (0, 1)


@pytest.fixture
def simulated_site(new_site):
    return new_site(devices={"desk": {"driver": "simulated", "speed": 40}}).start_in_thread()


def test_doctor_sees_the_daemons_own_simulated_headset_come_off(simulated_site):
    assert "no skin contact" not in devices_found(simulated_site)["desk"].detail
    simulated_site.admin.put("/devices/desk/wearer", json={"person": None})
    assert "no skin contact" in devices_found(simulated_site)["desk"].detail


def test_doctor_says_nothing_of_a_signal_that_a_challenge_hides(simulated_site, monkeypatch):
    simulated_site.admin.put("/devices/desk/wearer", json={"person": None})
    reader = simulated_site.service.devices["desk"].reader
    with reader.hiding_signal(lambda: 0):
        during = devices_found(simulated_site)["desk"]
    assert (during.status, "a challenge hides its signal" in during.detail) == ("warning", True)
    assert "contact" not in during.detail

    latest = reader.latest

    def after_a_whole_challenge(seconds):
        before = reader.status().samples
        with reader.hiding_signal(lambda: 0):
            eventually(lambda: reader.status().samples > before)
        return latest(seconds)

    monkeypatch.setattr(reader, "latest", after_a_whole_challenge)
    assert devices_found(simulated_site)["desk"] == during


def ask_as(user, address):
    """Exit with 0 if the daemon checks its headset for this user, and with 3 if it hangs up."""
    os.setuid(user)
    with socket.socket(socket.AF_UNIX) as daemon:
        daemon.connect(f"\0{address}")
        try:
            daemon.sendall(b"desk\n")
            answer = daemon.recv(1000)
        except ConnectionError:
            answer = b""
    raise SystemExit(0 if answer else 3)


def test_other_accounts_get_no_check_of_the_signal(simulated_site):
    require(os.geteuid() == 0, "only root can ask as another user")
    (file,) = simulated_site.database.parent.glob("checkups-*.json")
    for user, status in ((0, 0), (65534, 3)):
        caller = PROCESSES.Process(target=ask_as, args=(user, json.loads(file.read_text())["socket"]))
        caller.start()
        caller.join()
        assert caller.exitcode == status
    simulated_site.stop()
    assert not file.exists()


@WITH_AND_WITHOUT_DAEMON
def test_two_devices_with_one_headset_are_named_in_any_spelling(has_daemon, new_site, tmp_path, monkeypatch):
    monkeypatch.setattr("authd.capture.devices.CONNECT_SECONDS", 0)
    (tmp_path / "alias").symlink_to(tmp_path / "port")
    name, profile = uuid.uuid4().hex, simulated_profile("muse")
    with LslPlayer([], profile, name=name) as bridge:
        pairs = {
            "muse": [{"driver": "muse", "address": each} for each in (ADDRESS, ADDRESS.lower())],
            "port": [{"driver": "thinkgear", "port": tmp_path / each} for each in ("port", "alias")],
            "stream": [{"driver": "lsl", "name": name}, {"driver": "lsl", "source_id": bridge.source_id}],
            "bridged": [
                {"driver": "muse", "address": "00:55:DA:B0:00:0A"},
                {"driver": "lsl", "source_id": "Muse00:55:da:b0:00:0a"},
            ],
            "simulated": [{"driver": "simulated", "speed": 40}] * 2,
        }
        site = new_site(devices={f"{kind}{at}": pair[at] for kind, pair in pairs.items() for at in (0, 1)})
        if has_daemon:
            site.start_in_thread()
        found = devices_found(site)
    twins = {name: each for name, each in found.items() if "the same headset" in each.detail}
    assert list(twins) == ["muse1", "port1", "stream1", "bridged1"]
    assert all(each.status == "failed" and f"{name[:-1]}0 and" in each.detail for name, each in twins.items())


def test_inspect_and_doctor_judge_by_the_sites_own_prior(new_site, tmp_path):
    shipped = shipped_prior("mindwave")
    strict = replace(shipped.space, recipe=replace(shipped.space.recipe, far_out=0.001))
    (tmp_path / "priors").mkdir()
    replace(shipped, space=strict).save(tmp_path / "priors/mindwave.npz")
    recording = simulate("mindwave", 1, 70, seed=1)
    with playing(recording, tmp_path) as table:
        site = new_site(devices={"desk": table}, priors=tmp_path / "priors")
        alone = devices_found(site)["desk"]
        through_daemon = devices_found(site.start_in_thread())["desk"]
    assert quality_of(recording, site)["verdict"] == "distorted"
    assert all("Quality: distorted" in each.detail for each in (alone, through_daemon))
    assert "Quality: good" in run_command("inspect", site.folder / "inspected.edf").stdout


def test_inspect_goes_on_with_a_warning_if_settings_that_nobody_named_are_broken(tmp_path):
    write_edf(file := tmp_path / "worn.edf", simulate("mindwave", 1, 3, seed=1))
    (tmp_path / "eeg-authd").mkdir()
    (config := tmp_path / "eeg-authd/config.toml").write_text("[policy")
    done = run_command("inspect", file, env={"XDG_CONFIG_HOME": str(tmp_path)})
    assert (done.returncode, "the shipped prior judges" in done.stderr) == (0, True)
    assert run_command("inspect", file, "--config", config).returncode == 2
