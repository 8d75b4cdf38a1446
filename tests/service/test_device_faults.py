"""Whatever happens to a headset: a named error, no blame on the user, and recovery without a restart."""

import os
import random
import signal
import time
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest
import serial

from authd.api import limits
from benchmarks.alike import DISTORTIONS, changed
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.simulator import simulated_profile
from tests.heads import Head
from tests.sites import decision, eventually, fresh, problem, upload


def verify(site):
    return site.kiosk.post("/verify", json={"user_id": "sim-1"})


def assert_recovered(site, head):
    assert site.admin.get("/users/sim-1").json()["failures"] == 0
    assert (
        decision(head.during(site, fresh("sim-1", 40, head.profile.headset), lambda: verify(site)))
        == "accept"
    )
    assert len(site.kiosk.get("/devices").json()) == 1


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_unplugging_in_and_between_captures(headset, live_site):
    site, head = live_site(headset)
    answer = head.begin(site, lambda: verify(site))
    head.play(fresh("sim-1", 5, headset))
    head.unplug()
    assert problem(answer.result()) == problem(verify(site)) == (503, "device_unavailable")
    assert "desk" in answer.result().json()["detail"]
    head.plug_in()
    assert_recovered(site, head)


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_silence(headset, live_site):
    site, head = live_site(headset)
    answer = head.begin(site, lambda: verify(site))
    head.silent = True
    assert problem(answer.result()) == (503, "device_unavailable")
    head.silent = False
    assert_recovered(site, head)


@pytest.mark.parametrize(
    ("fault", "cause"), [("each packet twice", "repeat"), ("TP9 and AF7 swapped", "electrodes look swapped")]
)
def test_a_distorted_recording_is_not_measured_and_costs_no_failure(fault, cause, corpus, new_site):
    site = new_site(allow_uploads=True).start_in_thread()
    sound, faulty = corpus / "muse-cueing/c01/01.edf", site.folder / "faulty.edf"
    site.enrol("first", sound)
    write_edf(faulty, changed(read_recording(sound), DISTORTIONS[fault]))
    for route, fields in (
        ("/enroll", {"user_id": "next"}),
        ("/verify", {"user_id": "first"}),
        ("/identify", {}),
    ):
        response = upload(site.admin, route, [faulty], **fields)
        assert problem(response) == (422, "poor_signal")
        assert cause in response.json()["detail"]
    assert site.admin.get("/users/first").json()["failures"] == 0
    assert site.admin.get("/users").json()["total"] == 1


def test_suspend_voids_the_attempt(new_site, tmp_path):
    slept = [0.0]
    with Head(simulated_profile("mindwave"), tmp_path) as head:
        site = new_site(devices={"desk": head.settings}, settle_seconds=0).start_in_thread()
        site.enrol("sim-1")
        device = site.service.devices["desk"].reader
        clock = device.suspended
        device.suspended = lambda: clock() + slept[0]
        answer = head.begin(site, lambda: verify(site))
        slept[0] = 3600
        assert problem(answer.result()) == (503, "device_unavailable")
        assert "suspended" in answer.result().json()["detail"]
        head.unplug()
        head.plug_in()
        site.await_device(reconnects=1)
        assert_recovered(site, head)


def test_garbage_is_not_a_headset(new_site):
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    site = new_site(devices={"desk": {"driver": "thinkgear", "port": os.ttyname(slave)}}).start_in_thread()
    site.enrol("sim-1")
    noise = random.Random(0)
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(verify, site)
        while not answer.done():
            with suppress(BlockingIOError):
                os.write(master, noise.randbytes(100))
            time.sleep(0.02)
    site_failures = site.admin.get("/users/sim-1").json()["failures"]
    os.close(master)
    os.close(slave)
    assert (*problem(answer.result()), site_failures) == (503, "device_unavailable", 0)


def test_a_port_that_another_program_holds(new_site, tmp_path):
    with Head(simulated_profile("mindwave"), tmp_path) as head:
        with serial.Serial(str(head.settings["port"]), exclusive=True):
            site = new_site(devices={"desk": head.settings}, settle_seconds=0).start_in_thread()
            site.enrol("sim-1")
            assert problem(verify(site)) == (503, "device_unavailable")
        assert_recovered(site, head)


def test_one_capture_at_a_time(live_site):
    site, head = live_site()
    answer = head.begin(site, lambda: verify(site))
    assert problem(site.admin.post("/enroll", json={"user_id": "other"})) == (409, "device_busy")
    head.play(fresh("sim-1"))
    assert decision(answer.result()) == "accept"


def test_synthetic_devices_are_marked_everywhere(new_site, caplog):
    simulated = {"driver": "simulated", "person": "sim-1", "speed": 30, "replay_check": False}
    site = new_site(devices={"desk": simulated}).start_in_thread()
    site.enrol("sim-1")
    assert verify(site).json()["source"] == site.device()["source"] == "simulated"
    assert site.admin.get("/attempts").json()["items"][0]["source"] == "simulated"
    assert "desk is simulated" in caplog.text
    assert "replay check is off" in caplog.text


def test_sigterm_ends_captures_and_streams_and_accepts_nobody(live_site):
    site, head = live_site(own_process=True)
    answer = head.begin(site, lambda: verify(site))
    with site.kiosk.stream("GET", "/devices/desk/events") as events:
        site.process.send_signal(signal.SIGTERM)
        assert "daemon_stopping" in events.read().decode()
    assert site.process.wait() == 0
    assert problem(answer.result()) == (503, "cancelled")


def test_sigterm_ends_a_daemon_with_dead_devices_and_a_stalled_client(new_site):
    devices = {
        "band": {"driver": "lsl", "source_id": "nothing-has-this-id"},
        "desk": {"driver": "thinkgear", "port": "/nonexistent"},
    }
    site = new_site(devices=devices).start(new_interpreter=True)

    def stalling():
        yield b"{"
        site.process.send_signal(signal.SIGTERM)
        eventually(lambda: site.process.poll() is not None, limits.BODY_WAIT_SECONDS / 2)

    with suppress(httpx.TransportError):
        site.admin.post("/enroll", content=stalling())
    assert site.process.poll() == 0
