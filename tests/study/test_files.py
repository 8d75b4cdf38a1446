"""What a study writes, as the validator, MNE-BIDS and our own reader see it."""

import json
from contextlib import contextmanager
from pathlib import Path

import mne_bids
import numpy as np
import pytest

from authd.bids.reading import read_data_set, read_for_answers
from authd.bids.writing import write_run
from authd.capture.cued import CuedCapture
from authd.challenges.pictures import PictureChallenge
from authd.evaluation.rereading import reread
from authd.service.devices.managed import ManagedDevice
from authd.settings import PolicySettings
from authd.study.folder import Session, opened
from authd.study.plan import Design
from authd.study.sitting import Sitting
from benchmarks.simulated_study import SPEED, take_every_step
from drivers.config import ReplayConfig, SimulatedConfig, ThinkGearConfig
from drivers.errors import RecordingError
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.simulated_wearer import DEFAULT_LAG_SECONDS, LAG_SPREAD_SECONDS
from drivers.simulator import simulate
from models.answers.model import shipped_model
from tests.reading_head import PACE, ReadingHead
from tests.studies import assert_valid_bids

# The test data sets have no electrode positions, and channels without a unit.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture
def live(monkeypatch):
    """Collects each live challenge, which keeps its reader and the times that it used."""
    challenges = []

    def keep(*arguments):
        challenges.append(PictureChallenge(*arguments))
        return challenges[-1]

    monkeypatch.setattr("authd.study.runs.PictureChallenge", keep)
    return challenges


@contextmanager
def sitting_on(config, folder, paces):
    device = ManagedDevice("headset", config, PolicySettings())
    device.reader.start()
    try:
        with opened(folder, is_rehearsal=True) as study:
            yield device, Sitting(study, device, Design(paces, 5), study.new_person(), Session(1, 0))
    finally:
        device.reader.stop()


def read_by_mne_bids(folder, run):
    path = mne_bids.get_bids_path_from_fname(run.file).update(root=folder)
    return mne_bids.read_raw_bids(path, verbose="error")


def assert_read_again_as_live(folder, live):
    runs = [run for run in read_data_set(folder).runs if run.challenge]
    assert len(runs) == len(live) > 0
    for run, challenge in zip(runs, live, strict=True):
        again = reread(run, read_for_answers(run), shipped_model())
        assert again.guess == run.challenge.guess == challenge.guess()
        assert (again.repeats, again.ran_out) == (challenge.rounds.repeats, False)
        assert [cue.onset for cue in run.cues] == challenge.rounds.shown_at


def test_real_blinks_through_a_pty_are_read_again_as_they_were_live(tmp_path, live, fixed_shuffles):
    """The signal is assembled: one person's real cued blinks, in their own EEG."""
    folder = tmp_path / "study"
    with ReadingHead(tmp_path) as head:
        config = ThinkGearConfig(port=str(head.settings["port"]))
        with sitting_on(config, folder, (PACE,)) as (device, sitting):

            def show(cue):
                head.cues.put((cue.number, cue.count, cue.picture, cue.picture in sitting.pictures))

            with device.cues.listening(show):
                take_every_step(sitting, tasks=["challenge"])
    assert_read_again_as_live(folder, live)
    assert frozenset(sitting.pictures) in [challenge.guess() for challenge in live]


def test_lost_samples_and_gaps_are_marked_and_read_alike_by_mne_bids(tmp_path, corpus, live):
    lossy = next(
        recording
        for recording in map(read_recording, sorted((corpus / "muse-lossy").rglob("*.edf")))
        if np.isnan(recording.block.samples).any()
    )
    lossy.block.gaps[2000::2000] = True
    write_edf(tmp_path / "lossy.edf", lossy)
    folder = tmp_path / "study"
    config = ReplayConfig(file=tmp_path / "lossy.edf", loop=True, speed=SPEED)
    with sitting_on(config, folder, (0.7,)) as (_, sitting):
        take_every_step(sitting, tasks=["blink", "challenge"])
    assert_valid_bids(folder)
    assert_read_again_as_live(folder, live)

    for run in read_data_set(folder).runs:
        ours, raw = read_recording(run.file).block, read_by_mne_bids(folder, run)
        assert raw.get_channel_types() == ["eeg"] * 4 + ["misc"] * 2
        theirs = raw.get_data("eeg", units="uV").T
        np.testing.assert_allclose(theirs, np.nan_to_num(ours.samples), atol=1e-6)

        is_lost = np.isnan(ours.samples).any(axis=1)
        left_out = np.isnan(raw.get_data("eeg", reject_by_annotation="NaN", verbose="error")[0])
        assert is_lost.any()
        np.testing.assert_array_equal(left_out, is_lost)
        events = [(round(each["onset"] * 256), each["description"]) for each in raw.annotations]
        assert [row for row, name in events if name == "BAD_gap"] == np.flatnonzero(ours.gaps).tolist() != []
        assert [event for event in events if "target" in event[1]] == [
            (round(cue.onset * 256), "target" if cue.is_target else "nontarget") for cue in run.cues
        ]


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_a_simulated_wearers_blinks_follow_the_recorded_cues_by_their_own_lag(tmp_path, live, headset):
    folder = tmp_path / "study"
    with sitting_on(SimulatedConfig(headset=headset, speed=SPEED), folder, (1.0,)) as (_, sitting):
        take_every_step(sitting, tasks=["watch", "blink", "challenge"])
    assert_read_again_as_live(folder, live)

    lags = []
    for run in read_data_set(folder).runs:
        raw = read_by_mne_bids(folder, run)
        ours, rate_hz = read_recording(run.file).block.samples, raw.info["sfreq"]
        np.testing.assert_allclose(raw.get_data("eeg", units="uV").T, ours, atol=1e-6)
        for cue in (each for each in raw.annotations if each["description"] == "target"):
            after = ours[round(cue["onset"] * rate_hz) :][: round(rate_hz), 0]
            lags.append((after.argmax() if headset == "mindwave" else after.argmin()) / rate_hz)
    seconds_to_peak = {"mindwave": 0.06, "muse": 0.085}[headset]
    assert len(lags) >= 16
    assert np.median(lags) == pytest.approx(DEFAULT_LAG_SECONDS + seconds_to_peak, abs=LAG_SPREAD_SECONDS)


def test_a_file_has_all_that_the_reader_heard_when_samples_came_in_a_burst(tmp_path, live, monkeypatch):
    show = CuedCapture.show

    def show_and_overrun(capture, cue):
        show(capture, cue)
        if cue.ends_round:
            capture.listen(until_seconds_left=-1.5)

    monkeypatch.setattr(CuedCapture, "show", show_and_overrun)
    with sitting_on(SimulatedConfig(speed=SPEED), tmp_path / "study", (1.0,)) as (_, sitting):
        take_every_step(sitting, tasks=["challenge"])
    assert_read_again_as_live(tmp_path / "study", live)


def test_a_full_disk_is_named_as_the_cause():
    with pytest.raises(RecordingError, match="No space left on device"):
        write_edf(Path("/dev/full"), simulate("muse", "someone", 2))


def test_a_replay_of_simulated_signal_is_labelled_simulated(tmp_path):
    write_edf(tmp_path / "made-up.edf", simulate("mindwave", "someone", 30))
    config = ReplayConfig(file=tmp_path / "made-up.edf", loop=True, speed=SPEED)
    with sitting_on(config, tmp_path / "study", (1.0,)) as (_, sitting):
        take_every_step(sitting, tasks=["relax"])
    (sidecar,) = (tmp_path / "study").rglob("*_eeg.json")
    assert json.loads(sidecar.read_text())["SignalSource"] == "simulated"


def test_a_run_that_cannot_be_written_leaves_no_part_of_itself(tmp_path, monkeypatch):
    def disk_is_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("authd.bids.writing.write_table", disk_is_full)
    with pytest.raises(OSError, match="No space"):
        write_run(tmp_path / "sub-a_task-b_eeg.edf", simulate("muse", "someone", 2), (), {})
    assert list(tmp_path.iterdir()) == []
