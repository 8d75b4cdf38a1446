"""As on 64-bit ARM, where pylsl installs but brings no liblsl."""

import itertools
import json

import pytest

from benchmarks.standins.muse import ADDRESS, StandInMuse
from drivers.files.edf import write_edf
from drivers.players import ThinkGearPlayer
from drivers.simulator import simulate, simulated_blocks
from tests.sites import run_command


@pytest.fixture
def env(tmp_path):
    """pylsl tries this library before its own, and gives up when it does not load."""
    (tmp_path / "liblsl.so").write_text("for another processor")
    return {"PYLSL_LIB": str(tmp_path / "liblsl.so")}


@pytest.fixture
def run(env):
    def run(*arguments, status=0):
        done = run_command(*arguments, "--json", env=env)
        assert done.returncode == status, done.stderr
        return json.loads(done.stdout) if done.stdout else done.stderr

    return run


@pytest.fixture
def tape(tmp_path):
    write_edf(tmp_path / "muse.edf", simulate("muse", 1, 5, seed=1))
    return tmp_path / "muse.edf"


def test_the_daemon_reads_every_device_but_an_lsl_stream(new_site, bluez, env, tape, tmp_path):
    mindwave, port = simulate("mindwave", 1, 5), tmp_path / "port"
    working = {
        "muse": {"driver": "muse", "address": ADDRESS},
        "mindwave": {"driver": "thinkgear", "port": str(port)},
        "tape": {"driver": "replay", "file": str(tape), "loop": True},
        "nobody": {"driver": "simulated", "headset": "muse"},
    }
    site = new_site(devices=working | {"bridge": {"driver": "lsl"}})
    with (
        StandInMuse(bluez, simulated_blocks("muse", 1), 1),
        ThinkGearPlayer(itertools.repeat(mindwave.block), mindwave.profile, link=port),
    ):
        site.start(env=env | {"DBUS_SYSTEM_BUS_ADDRESS": bluez.address}, new_interpreter=True)
        for name in working:
            site.await_device(name)
        site.await_device("bridge", state="failed")
        assert "An LSL stream needs liblsl" in site.device("bridge")["detail"]
        site.stop()


def test_a_site_is_set_up_and_checked(run, tmp_path, tcp_port):
    config = ("--config", tmp_path / "config.toml")
    run("setup", "--simulated", "muse", "--port", tcp_port, *config)
    assert run("setup", *config)["devices"] == ["desk"]  # this one searches
    assert run("doctor", *config)[-1]["detail"].startswith("It streams.")


def test_an_xdf_file_is_read(run, samples):
    assert run("inspect", samples / "muse-labrecorder.xdf")["headset"] == "muse"


def test_playing_to_an_lsl_stream_names_what_is_missing(run, tape):
    assert "PYLSL_LIB" in run("replay", tape, status=2)
