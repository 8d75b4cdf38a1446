"""What an enrolment warns of, and which task it asks for."""

import numpy as np
import pytest

from authd.capture.features import opening_windows
from authd.capture.live import LiveCapture
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.signal import Block, Recording
from models.fingerprint import fingerprint, is_loop


def looped(recording, seconds):
    rate = recording.profile.rate_hz
    piece = recording.block.samples[round(2.5 * rate) :][: round(seconds * rate)]
    return Recording(recording.profile, Block.of(np.tile(piece, (int(70 / seconds) + 1, 1))))


def loops(recording):
    windows = opening_windows([recording], 60)
    return is_loop(windows, fingerprint(windows))


@pytest.mark.parametrize("path", ["muse-cueing/c01/01.edf", "mindwave-workload/w03/03.edf"])
@pytest.mark.parametrize("seconds", [0.7, 1, 1.37, 1.83, 2, 4.1, 20, 45])
def test_a_loop_of_any_length_is_found(corpus, path, seconds):
    assert loops(looped(read_recording(corpus / path), seconds))


def test_no_real_recording_is_taken_for_a_loop(corpus):
    paths = sorted(corpus.glob("*/*/*.edf"))[::25]
    assert len(paths) > 50
    assert [path for path in paths if loops(read_recording(path))] == []


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_each_doubt_is_a_warning_and_the_visit_is_kept(new_site, headset):
    site = new_site().start_in_thread()

    def warnings(user_id, file, **fields):
        return " ".join(site.enrol(user_id, file, **fields)["warnings"])

    first = site.simulated("sim-1", 60, headset)
    assert warnings("ann", first) == warnings("bob", site.simulated("sim-2", 60, headset)) == ""
    assert warnings("ann", site.simulated("sim-1", 60, headset), mode="add") == ""
    assert "matches another id, 'bob'" in warnings("rob", site.simulated("sim-2", 60, headset))
    assert "does not resemble" in warnings("ann", site.simulated("sim-5", 60, headset), mode="add")
    assert "is a repeat" in warnings("ann", first, mode="add")
    write_edf(site.folder / "loop.edf", looped(read_recording(site.simulated("sim-7", 30, headset)), 7))
    assert "is a loop" in warnings("cy", site.folder / "loop.edf")
    assert site.admin.get("/users/ann").json()["visits"] == 4
    entries = site.admin.get("/attempts?action=enroll").json()["items"]
    assert [entry["reason"] for entry in entries] == ["doubtful"] * 4 + [None] * 3


def test_the_command_shows_a_warning(site):
    done = site.run("enroll", "twin", "--recording", site.simulated("sim-1", 60))
    assert done.returncode == 0
    assert "Warning: This person matches another id, 'sim-1'" in done.stderr


def test_new_people_keep_their_eyes_open_and_earlier_ones_their_task(new_site):
    site = new_site(
        devices={"desk": {"driver": "simulated", "person": "sim-1", "speed": 25}}
    ).start_in_thread()
    assert site.enrol("sim-1", task="relax")["task"] == site.enrol("sim-1", mode="add")["task"] == "relax"
    site.await_device()
    for path, body in (("/verify", {"user_id": "sim-1"}), ("/identify", {})):
        prompted = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(LiveCapture, "prompt", lambda _, task, *__, seen=prompted: seen.append(task))
            site.admin.post(path, json=body).raise_for_status()
        assert prompted == ["relax"]
    assert site.enrol("sim-1", mode="replace")["task"] == site.enrol("sim-2")["task"] == "watch"
