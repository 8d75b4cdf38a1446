"""Real Muse recordings, losses and all, from a stand-in headset to a daemon in its own process."""

import itertools
import os
import shlex
import shutil
import subprocess
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from authd.evaluation.manifest import read_manifest
from benchmarks.standins.muse import ADDRESS, StandInMuse
from drivers.files import read_recording
from drivers.lsl.library import config_text
from drivers.signal import Block
from drivers.simulator import simulate, simulated_profile
from tests.conftest import require
from tests.deploy.staging import DEPLOY, unit_values
from tests.heads import Head
from tests.sites import decision, eventually

SETS = pytest.mark.parametrize("name", ["muse-lossy", "muse-cueing"])


def wearings(folder):
    """The first recording of each of four people, the lossiest first, from the first sample of a packet."""
    files = {}
    for entry in read_manifest(folder / "manifest.csv").entries:
        files.setdefault(entry.person, entry.file)
    people = {}
    for person, file in list(files.items())[:4]:
        block = read_recording(file).block
        losses = np.flatnonzero(np.diff(np.isnan(block.samples[:, 0]).astype(int)) > 0) + 1
        people[person] = block[losses[0] % 12 if len(losses) else 0 :]
    return dict(sorted(people.items(), key=lambda each: -np.isnan(each[1].samples).mean()))


def seconds(block, first, last):
    """Cut between packets."""
    return block[first * 256 // 12 * 12 : last * 256 // 12 * 12].after_gap()


@SETS
def test_people_enrol_and_verify_over_bluetooth(name, corpus, bluez, new_site, tmp_path):
    people = wearings(corpus / name)
    with Head(simulated_profile("muse"), tmp_path, speed=20, bluez=bluez) as head:
        site = new_site(devices={"band": head.settings}, enroll_seconds=30, max_verify_seconds=20)
        site.start(env={"DBUS_SYSTEM_BUS_ADDRESS": bluez.address})
        for person, block in people.items():
            enrol = partial(site.admin.post, "/enroll", json={"user_id": person})
            response = head.during(site, seconds(block, 0, 50), enrol)
            assert response.status_code == 201, response.text

        def reason(claimed, block):
            verify = partial(site.admin.post, "/verify", json={"user_id": claimed})
            return head.during(site, block, verify).json()["reason"]

        rightful = [reason(person, seconds(block, 50, 85)) for person, block in people.items()]
        # Real people are sometimes turned away.
        assert sorted(rightful)[:3] == ["match"] * 3
        for claimed, stranger in itertools.pairwise(people):
            assert reason(claimed, seconds(people[stranger], 85, 120)) == "no_match"
        lossiest = next(iter(people))
        assert reason(lossiest, seconds(people[lossiest], 50, 85)) == "replay"
        device = site.device()
        assert device["battery_percent"] == 87
        assert 'eeg_authd_device_battery_percent{device="band"} 87' in site.admin.get("/metrics").text


@pytest.fixture
def bridge(bluez, tmp_path):
    """Runs the commands of the example unit, with muselsl installed as docs/kiosk.md says."""
    folder = Path(os.environ.get("EEG_TEST_MUSELSL", "/opt/muselsl"))
    require(
        folder.is_dir() and shutil.which("bluetoothctl"), f"bluez, or muselsl in {folder}, is not installed"
    )
    (tmp_path / "lsl.cfg").write_text(config_text())
    environment = os.environ | {"LSLAPICFG": str(tmp_path / "lsl.cfg"), "HOME": str(tmp_path)}

    @contextmanager
    def running(address):
        before, start = (
            shlex.split(line.lstrip("-").replace("/opt/muselsl", str(folder)).replace("%i", address))
            for key in ("ExecStartPre", "ExecStart")
            for line in unit_values(DEPLOY / "examples/eeg-authd-muse@.service", key)
        )
        subprocess.run(before, env=environment, stdin=subprocess.DEVNULL)
        with subprocess.Popen(start, env=environment) as process:
            try:
                yield
            finally:
                process.kill()

    return running


def own_address():
    """Tests that run side by side see each other's LSL streams."""
    return ADDRESS[:9] + os.urandom(3).hex(":").upper()


@SETS
def test_a_person_enrols_and_verifies_through_muselsl(name, corpus, bluez, bridge, new_site):
    """In real time, since muselsl stamps the samples by the clock."""
    (person, block), address = next(iter(wearings(corpus / name).items())), own_address()
    site = new_site(
        devices={"band": {"driver": "lsl", "source_id": f"Muse{address}"}}, enroll_seconds=20
    ).start()
    with StandInMuse(bluez, [block], address=address), bridge(address):
        eventually(lambda: site.device()["state"] == "streaming")
        response = site.admin.post("/enroll", json={"user_id": person})
        assert response.status_code == 201, response.text
        assert decision(site.kiosk.post("/verify", json={"user_id": person})) == "accept"
        assert (site.device()["samples_lost"] > 256) == (name == "muse-lossy")


def test_a_bridge_that_was_killed_gets_its_headset_back(bluez, bridge, new_site):
    address, signal = own_address(), simulate("muse", 1, 30).block
    site = new_site(devices={"band": {"driver": "lsl", "source_id": f"Muse{address}"}}).start_in_thread()
    with StandInMuse(bluez, itertools.repeat(Block.of(signal.samples)), address=address) as muse:
        for _ in range(2):
            with bridge(address):
                eventually(lambda: site.device()["state"] == "streaming")
            eventually(lambda: site.device()["state"] != "streaming")
            assert muse.peripheral.is_connected
