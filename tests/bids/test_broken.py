"""A broken or partial data set gets one line that names the file and the cause."""

import json
import os
import shutil
from dataclasses import replace

import pytest

from authd.bids.reading import read_data_set
from authd.evaluation.dataset import load_dataset
from authd.evaluation.manifest import read_manifest
from benchmarks.simulated_study import QUICK, write_study
from drivers.simulator import simulate
from tests.bids.folders import add_run, write_table

RUN = "sub-a/ses-1/eeg/sub-a_ses-1_task-rest_"
EDF, SIDECAR, EVENTS, CHANNELS = (RUN + end for end in ("eeg.edf", "eeg.json", "events.tsv", "channels.tsv"))
SCANS, SESSIONS = "sub-a/ses-1/sub-a_ses-1_scans.tsv", "sub-a/sub-a_sessions.tsv"
LISTED = EDF.removeprefix("sub-a/ses-1/")


@pytest.fixture
def folder(folder):
    add_run(folder, "sub-a_ses-1_task-rest")
    return folder


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("dataset_description.json", "{", "not valid JSON"),
        ("participants.tsv", "participant_id,age\nsub-a,30", "no column participant_id"),
        ("participants.tsv", "participant_id\nsub-a\nsub-a", "line 3: 'sub-a' is on line 2 too"),
        (SIDECAR, "", "is empty"),
        (SIDECAR, "[]", "no JSON object"),
        pytest.param(SIDECAR, "[" * 100_000, "not valid JSON", id="deep"),
        (SIDECAR, '{"SamplingFrequency": 256}', "SamplingFrequency is 256, but"),
        (SIDECAR, '{"SamplingFrequency": NaN}', "SamplingFrequency is NaN"),
        (SIDECAR, '{"SignalSource": {}}', "SignalSource is {}"),
        (SIDECAR, '{"Gesture": ["blink"]}', "must be one of blink"),
        (SIDECAR, '{"Guess": "cat"}', "must be a list of pictures"),
        (SIDECAR, '{"Guess": null}', "no ListenedSamples"),
        (SIDECAR, '{"ListenedSamples": true}', "must be a whole number"),
        (SIDECAR, '{"AfterReminder": "no"}', "must be true or false"),
        (EVENTS, "onset|duration\n1|0\n2", "line 3: the header has 2 columns, but this row has 1"),
        (EVENTS, "onset|duration\n1|0|5", "line 2: the header has 2 columns, but this row has 3"),
        (EVENTS, "onset|onset\n1|2", "two columns named 'onset'"),
        (EVENTS, "onset\n1,5", "line 2: onset is '1,5'"),
        (EVENTS, "onset\ninf", "line 2: onset is 'inf'"),
        (EVENTS, "onset|duration\n1|-1", "duration is '-1'"),
        (EVENTS, "\0\1\2", "not text"),
        (CHANNELS, "name|status\nFp1|broken", "status is 'broken'"),
        (CHANNELS, "name\nCz\nPz", "lists the channels Cz, Pz, but the recording has Fp1"),
        (SCANS, "filename\neeg/sub-a_ses-1_task-gone_eeg.edf", "task-gone_eeg.edf' is missing"),
        (SCANS, f"filename|role\n{LISTED}|test", "role is 'test'"),
        (SCANS, f"filename|acq_time\n{LISTED}|02/03/2026", "acq_time is '02/03/2026'"),
        (SESSIONS, "session_id|day\nses-1|-3", "day is '-3'"),
        (RUN + "run-2_eeg.json", "{}", "belongs to is missing"),
        (EDF, "", "is empty"),
        (EDF, "/annex/objects/MD5E-s1--0.edf", "datalad get"),
        (EDF, "version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (EDF.replace("/sub-a_", "/sub-b_"), "", "not in a folder named sub-b"),
    ],
)
def test_a_wrong_file(command, folder, name, content, cause):
    (folder / name).write_text(content.replace("|", "\t"))
    _, error = command("evaluate", folder, status=2)
    assert name in error
    assert cause in error


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("dataset_description.json", os.remove, "is missing"),
        (EDF, lambda file: os.truncate(file, 3000), "cut short"),
        (EDF, lambda file: (file.unlink(), file.symlink_to("../.git/annex/x")), "datalad get"),
        (EDF, lambda file: (file.unlink(), file.symlink_to(file)), "only a link"),
        (EVENTS, lambda file: file.symlink_to("nowhere"), "datalad get"),
        (EVENTS, os.mkfifo, "not a file"),
        (EVENTS, lambda file: (file.touch(), os.truncate(file, 10**11)), "over the limit"),
    ],
)
def test_a_damaged_file(command, folder, name, damage, cause):
    damage(folder / name)
    _, error = command("fit-prior", folder, "--output", folder / "priors", status=2)
    assert name in error
    assert cause in error


@pytest.mark.parametrize("part", ["sub-a", "sub-a/ses-1/eeg"])
def test_a_part_in_place_of_the_whole(command, folder, part):
    assert f"Give the top folder, {folder}." in command("evaluate", folder / part, status=2)[1]


def test_an_output_never_replaces_a_file_of_the_data_set(command, folder):
    assert "is inside the data set" in command("evaluate", folder, "--scores", folder / SIDECAR, status=2)[1]


def test_the_folder_above_the_data_set(command, folder):
    assert "or the dataset_description.json of BIDS" in command("evaluate", folder.parent, status=2)[1]


def test_no_recordings(command, folder):
    shutil.rmtree(folder / "sub-a")
    assert f"{folder} holds no EEG recording" in command("evaluate", folder, status=2)[1]


def test_only_the_people_who_are_asked_for_must_be_fetched(folder):
    file = add_run(folder, "sub-b_task-rest")
    file.unlink()
    file.symlink_to("../../.git/annex/x")
    assert list(load_dataset(read_manifest(folder).only(["a"])).people) == ["a"]


@pytest.fixture(scope="module")
def whole_study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "ours"
    write_study(folder, people=1, design=replace(QUICK, rest_seconds=10), tasks=("watch", "blink"))
    return folder


@pytest.fixture
def study(whole_study, tmp_path):
    return shutil.copytree(whole_study, tmp_path / "ours")


def test_a_whole_study_needs_no_assumption(study):
    data_set = read_data_set(study)
    assert data_set.warnings == ()
    assert [(run.sitting.day, run.task, run.role, run.source) for run in data_set.runs] == [
        (day, task, role, "simulated")
        for day, first in ((0, "enroll"), (7, "probe"))
        for task, role in (("watch", first), ("blink", "extra"), ("watch", "probe"))
    ]
    assert data_set.sittings[1].recalled == data_set.sittings[1].pictures


@pytest.mark.parametrize("ending", ["sessions.tsv", "scans.tsv", "blink_run-1_events.tsv", "1_eeg.json"])
def test_a_study_that_lacks_a_file(command, study, ending):
    file = min(study.rglob(f"sub-*{ending}"))
    file.unlink()
    assert f"{file} is missing" in command("evaluate", study, status=2)[1]


def test_a_misspelt_picture_is_not_taken_for_a_forgotten_one(command, study):
    (sessions,) = study.rglob("sub-*_sessions.tsv")
    write_table(sessions, "session_id|day|recalled", "ses-01|0|n/a", "ses-02|7|cat,dog")
    assert f"{sessions}, line 3: recalled is 'cat,dog'" in command("evaluate", study, status=2)[1]


def test_a_study_that_was_killed_while_it_saved_a_run(study):
    (sessions,) = study.rglob("sub-*_sessions.tsv")
    write_table(sessions, "session_id|day|finished", "ses-01|0|yes", "ses-02|7|no", "ses-03|9|no")
    (scans,) = study.rglob("*ses-02_scans.tsv")
    scans.write_text("".join(scans.read_text().splitlines(keepends=True)[:2]))
    next(study.rglob("*ses-02_task-watch_run-2_eeg.edf")).unlink()
    later = {run.task: run.role for run in read_data_set(study).runs if run.sitting.day}
    assert later == {"watch": "probe", "blink": "extra"}


def test_a_first_probe_stands_in_for_a_missing_enrolment(study):
    (scans,) = study.rglob("*ses-01_scans.tsv")
    scans.write_text(scans.read_text().replace("enroll", "extra"))
    dataset = load_dataset(read_manifest(study))
    assert [take.entry.role for take in dataset.takes][:4] == ["extra", "extra", "enroll", "probe"]
    assert "first probe enrols them" in dataset.warnings[0]


def test_a_rehearsals_run_is_never_taken_for_a_real_one(study):
    sidecar = min(study.rglob("sub-*_eeg.json"))
    fields = json.loads(sidecar.read_text())
    del fields["SignalSource"]
    sidecar.write_text(json.dumps(fields))
    assert {run.source for run in read_data_set(study).runs} == {"simulated"}


@pytest.mark.parametrize(
    "place", ["sub-b/ses-1", "sub-b/ses-1/EEG", "sub-b/session1/eeg", "Sub-b/ses-1/eeg", "."]
)
def test_a_misplaced_recording_is_named(command, folder, place):
    file = folder / place / "sub-b_ses-1_task-rest_eeg.edf"
    file.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(folder / EDF, file)
    _, error = command("evaluate", folder, status=2)
    assert f"{file} is not where BIDS puts a recording" in error
    assert "to sub-b/ses-1/eeg" in error


def test_a_recording_that_was_put_aside_gets_only_a_warning(folder):
    (aside := (folder / EDF).parent / "bad").mkdir()
    shutil.copyfile(folder / EDF, aside / "sub-a_ses-1_task-old_eeg.edf")
    (folder / EDF).with_suffix(".csv").touch()
    assert "were left out: sub-a_ses-1_task-old_eeg.edf." in read_data_set(folder).warnings[0]


@pytest.mark.parametrize("suffix", [".csv", ".xdf", ".edf.gz"])
def test_a_recording_in_another_format(command, folder, suffix):
    file = (folder / EDF).rename((folder / EDF).with_suffix(suffix))
    assert f"{file} is in a format that BIDS does not allow" in command("evaluate", folder, status=2)[1]


def test_an_empty_folder(command, tmp_path):
    (empty := tmp_path / "study").mkdir()
    assert f"{empty} is empty" in command("evaluate", empty, status=2)[1]


def test_the_advice_for_no_probes_fits_a_study(command, study):
    for scans in study.rglob("sub-*_scans.tsv"):
        scans.write_text(scans.read_text().replace("probe", "extra"))
    output, _ = command("evaluate", study, "--enroll-seconds", "10", "--json")
    assert "Record another sitting" in json.loads(output)["warnings"][0]


def test_the_advice_for_no_probes_fits_a_data_set(command, folder):
    add_run(folder, "sub-a_ses-1_task-rest", samples=simulate("mindwave", 1, 12, seed=0).block.samples)
    write_table(folder / SCANS, "filename|role", f"{LISTED}|enroll")
    assert "role in scans.tsv" in command("evaluate", folder, "--enroll-seconds", "10", status=2)[1]
