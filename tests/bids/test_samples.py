"""Which samples of a run are read, for matching and for answers."""

import numpy as np
import pytest

from authd.bids.data_set import DataSetError
from authd.bids.reading import read_data_set, read_for_answers
from authd.bids.samples import read_for_matching
from authd.evaluation.dataset import load_dataset
from authd.evaluation.manifest import read_manifest
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.simulator import simulate
from tests.bids.folders import MUSE, add_run, beside, tones, write_table

CAP = ("Cz", "AF8", "Fp2", "TP10", "EEG Fp1-Ref", "AF7", "TP9", "ECG")


def only_run(folder):
    (run,) = read_data_set(folder).runs
    return run


def channels_in(recording):
    """Return the place in the file of each electrode, by its tone."""
    spectrum = np.abs(np.fft.rfft(recording.block.samples, axis=0))
    return [round(peak / recording.seconds) - 5 for peak in spectrum.argmax(axis=0)]


@pytest.mark.parametrize(
    ("labels", "headset", "places"),
    [
        (CAP, None, [6, 5, 1, 3]),
        (CAP, "mindwave", [4]),
        (("Fp2", "Fp1"), None, [1]),
        (("Counter", "EEG 1"), "mindwave", [1]),
    ],
)
def test_a_headsets_electrodes_are_taken_from_another_device(folder, labels, headset, places):
    add_run(folder, "sub-a_task-rest", labels, 250)
    recording = read_for_matching(only_run(folder), headset)
    assert channels_in(recording) == places
    assert "of another device stood in" in recording.warnings[0]


def test_the_table_gives_names_and_units_that_the_file_lacks(folder):
    file = add_run(folder, "sub-a_task-rest", "1234", 256, samples=tones(4, 256, 4) / 1000, unit="")
    write_table(beside(file, "channels.tsv"), "name|type|units", *(f"{name}|EEG|mV" for name in MUSE[::-1]))
    recording = read_for_matching(only_run(folder))
    np.testing.assert_allclose(recording.block.samples, tones(4, 256, 4)[:, ::-1], atol=0.01)


def test_the_files_own_unit_wins(folder):
    write_table(beside(add_run(folder, "sub-a_task-rest"), "channels.tsv"), "name|type|units", "Fp1|EEG|V")
    assert read_for_matching(only_run(folder)).block.samples.max() == pytest.approx(20, abs=0.1)


def test_a_run_is_left_out_only_if_all_its_electrodes_are_bad(folder):
    for run, bad in enumerate([(), ("AF7",), MUSE]):
        file = add_run(folder, f"sub-a_task-rest_run-{run}", MUSE, 256)
        rows = [f"{name}|{'bad' if name in bad else 'n/a'}" for name in MUSE]
        write_table(beside(file, "channels.tsv"), "name|status", *rows)
    dataset = load_dataset(read_manifest(folder))
    assert [channels_in(take.recording) for take in dataset.takes] == [[0, 1, 2, 3]] * 2
    assert sum("as bad" in warning for warning in dataset.warnings) == 2


def test_events_mark_gaps_and_fillers(folder):
    events = beside(add_run(folder, "sub-a_task-rest", seconds=8), "events.tsv")
    rows = ["0|0|New Segment/|n/a", "1|30|n/a|boundary", "2|1|BAD_ACQ_SKIP|1", "7.5|0.5|BAD_ACQ_SKIP|1"]
    write_table(events, "onset|duration|trial_type|value", *rows, "99|0|boundary|1", "4|1|BAD_blink|2")
    block = read_for_matching(only_run(folder)).block
    assert len(block) == 7.5 * 512
    assert np.flatnonzero(block.gaps).tolist() == [512]
    assert np.flatnonzero(np.isnan(block.samples)).tolist() == list(range(1024, 1536))


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_a_headsets_own_run_comes_back_as_it_was_recorded(folder, headset):
    recording = simulate(headset, "ann", 4)
    rate_hz = recording.profile.rate_hz
    recording.block.samples[-256:, 0] = np.nan
    recording.block.gaps[100] = True
    file = add_run(folder, "sub-a_task-cue", rate_hz=rate_hz)
    write_edf(file, recording)
    rows = [f"{100 / rate_hz}|0|BAD_gap", f"{4 - 256 / rate_hz}|{256 / rate_hz}|BAD_lost"]
    write_table(beside(file, "events.tsv"), "onset|duration|trial_type", *rows)
    read, recorded = read_for_answers(only_run(folder)), read_recording(file)
    assert (read.profile, read.warnings) == (recorded.profile, ())
    np.testing.assert_equal(vars(read.block), vars(recorded.block))


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ([f"{name}|EEG|good" for name in CAP if name != "TP9"], 4),
        (["Cz|EEG|good", "Fp1|EEG|bad", "Fp2|EOG|good"], 2),
        (["O1|EEG|good", "frontal-1|EEG|good"], 1),
        (["Cz|EEG|good", "HEOG|EOG|good", "VEOG|EOG|good"], 2),
        (["Cz-Pz|EEG|good", "Fp1-F7|EEG|good"], 1),
        (["Marker|EEG|good", "1|TRIG|good", "2|EEG|bad", "3|n/a|n/a", "4|EEG|good"], 3),
    ],
)
def test_answers_are_read_from_the_best_channel_of_another_device(folder, rows, place):
    labels = [row.split("|")[0] for row in rows]
    file = add_run(folder, "sub-a_task-cue", labels, 250)
    write_table(beside(file, "channels.tsv"), "name|type|status", *rows)
    recording = read_for_answers(only_run(folder))
    assert channels_in(recording) == [place]
    assert f"channel {labels[place]} of another device" in recording.warnings[0]


@pytest.mark.parametrize(
    ("labels", "dead", "used"),
    [
        (("Fp1", "Fp2", "Fpz"), [0], "Fp2"),
        (("Fp1", "Fp2", "Fpz"), [0, 1], "Fpz"),
        (("Fp1", "Fp2", "O1"), [0, 1], "Fp1"),  # to read O1 would give misses, where nothing was measured
    ],
)
def test_a_dead_electrode_gives_way_to_a_live_one_near_the_eyes(folder, labels, dead, used):
    samples = tones(3, 250, 4)
    samples[:, dead] = 70
    add_run(folder, "sub-a_task-cue", labels, 250, samples=samples)
    assert f"channel {used} of another device" in read_for_answers(only_run(folder)).warnings[0]


@pytest.mark.parametrize(
    ("labels", "ears", "forehead", "headset", "read_as", "warnings"),
    [
        ((*MUSE, "POz"), -150, 30, None, "muse", 1),  # the reference is on the forehead
        ((*MUSE, "POz"), -30, 150, None, "mindwave", 1),  # it is on the crown, or is the average
        ((*MUSE, "POz"), -30, 150, "muse", "muse", 2),
        ((*MUSE, "POz"), -150, 30, "mindwave", "mindwave", 1),
        (("ch1", "ch2", "ch3", "ch4"), -150, 30, "muse", "muse", 1),
        (("ch1", "ch2", "ch3", "ch4"), -150, 30, None, "mindwave", 1),
    ],
)
def test_a_muses_electrodes_among_others_are_read_where_the_blinks_show(
    folder, labels, ears, forehead, headset, read_as, warnings
):
    samples = tones(len(labels), 256, 4)
    samples[300:364, :4] += np.outer(np.hanning(64), [ears, forehead, forehead, ears])
    add_run(folder, "sub-a_task-cue", labels, 256, samples=samples)
    recording = read_for_answers(only_run(folder), headset)
    assert (recording.profile.headset, len(recording.warnings)) == (read_as, warnings)


def test_a_muse_with_a_further_electrode_needs_only_one_live_ear(folder):
    samples = tones(5, 256, 4)
    samples[:, 0] = 70
    add_run(folder, "sub-a_task-cue", (*MUSE, "POz"), 256, samples=samples)
    assert read_for_answers(only_run(folder)).profile.headset == "muse"


@pytest.mark.parametrize("rate_hz", [100, 125, 512, 1000, 5000])
def test_any_rate_and_offset_become_a_mindwaves_with_times_kept(folder, rate_hz):
    file = add_run(folder, "sub-a_task-cue", rate_hz=rate_hz, samples=tones(1, rate_hz, 4) - 90_000)
    write_table(beside(file, "events.tsv"), "onset|duration|trial_type", "1|0|boundary", "3|0.2|BAD_ACQ_SKIP")
    recording = read_for_answers(only_run(folder))
    block = recording.block
    assert (recording.profile.rate_hz, len(block)) == (512, 2048)
    np.testing.assert_allclose(block.samples[100:1400], tones(1, 512, 4)[100:1400], atol=1.5)
    assert np.flatnonzero(block.gaps).tolist() == [512]
    assert np.flatnonzero(np.isnan(block.samples))[[0, -1]] / 512 == pytest.approx([3, 3.2], abs=0.005)


def test_cues_outside_the_recording(folder):
    events = beside(add_run(folder, "sub-a_task-cue"), "events.tsv")
    write_table(events, "onset|trial_type", "-1|target", "1|target", "5|target")
    recording = read_for_answers(only_run(folder))
    assert [cue.onset for cue in only_run(folder).within(recording.seconds).cues] == [1]
    assert "2 of its cues lie outside" in recording.warnings[0]
    write_table(events, "onset|trial_type", "1000|target", "2000|target")
    with pytest.raises(DataSetError, match=r"events\.tsv: every cue lies outside .* in seconds"):
        read_for_answers(only_run(folder))


def test_every_real_cued_set_is_read(cued):
    counts = {}
    for folder in cued.glob("*/"):
        runs = [run.within(read_for_answers(run).seconds) for run in read_data_set(folder).runs]
        counts[folder.name] = sum(len(run.cues) for run in runs if run.task == "blink")
    assert counts == {
        "mindwave-cued": 55,
        "ganglion-digits": 300,
        "ganglion-letters": 79,
        "cyton-countdown": 60,
        "openbci-random": 15,
    }
