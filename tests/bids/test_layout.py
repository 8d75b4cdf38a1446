"""Which runs a folder has, in what order, on which days and with which roles."""

from collections import Counter
from pathlib import Path

import pytest

from authd.bids.data_set import RecordedCue
from authd.bids.reading import read_data_set
from authd.evaluation.dataset import Reading, load_dataset
from authd.evaluation.manifest import ManifestError, read_manifest
from tests.bids.folders import MUSE, add_run, beside, write_json, write_table


def names(folder):
    return [run.file.name.removesuffix("_eeg.edf") for run in read_data_set(folder).runs]


def days(folder):
    return [(sitting.label, sitting.day) for sitting in read_data_set(folder).sittings]


def roles(folder):
    return "".join(run.role[0] if run.role != "extra" else "x" for run in read_data_set(folder).runs)


def add_sittings(folder, *labels, person="a"):
    for label in labels:
        add_run(folder, f"sub-{person}_ses-{label}_task-rest")


def test_only_raw_eeg_is_found_and_run_10_follows_run_2(folder):
    expected = [f"sub-a_task-rest_acq-dry_run-{run}" for run in (1, 2, 10)]
    files = [add_run(folder, name) for name in expected]
    for other in ("derivatives/clean", "sourcedata", "code", ".git"):
        add_run(folder / other, "sub-b_task-rest")
    (files[0].parent / f"._{files[0].name}").write_bytes(b"\0\5\26\7")
    (files[0].parent / f"{files[0].name}.bak").touch()
    (folder / "sub-a.zip").touch()
    (folder / "sub-a/anat").mkdir()
    listed = [f"eeg/{file.name}" for file in sorted(files)]
    write_table(folder / "sub-a/sub-a_scans.tsv", "filename", "anat/sub-a_T1w.nii.gz", *listed)
    assert names(folder) == expected


def test_runs_are_in_the_order_of_their_times_or_else_of_the_table(folder):
    a, b, c = (f"eeg/{add_run(folder, f'sub-a_task-{task}_run-1').name}" for task in "abc")
    write_table(folder / "sub-a/sub-a_scans.tsv", "filename", c, a, b)
    assert [run.task for run in read_data_set(folder).runs] == list("cab")
    times = (f"{c}|2026-03-02T11:00:00", f"{a}|2026-03-02T12:00:00.5Z", f"{b}|2026-03-02T09:00:00")
    write_table(folder / "sub-a/sub-a_scans.tsv", "filename|acq_time", *times)
    assert [run.task for run in read_data_set(folder).runs] == list("bca")


def test_run_numbers_that_go_on_from_task_to_task_give_the_order(folder):
    expected = ["sub-a_task-song_run-1", "sub-a_task-count_run-2", "sub-a_task-song_run-3"]
    for name in expected:
        add_run(folder, name)
    assert names(folder) == expected


@pytest.mark.parametrize(
    ("expected", "is_assumed"),
    [
        ([("day0", 0), ("day6", 6), ("day10", 10)], False),
        ([("Day01", 0), ("Day01b", 0), ("week2", 13)], False),
        ([("20260227", 0), ("20260302T1400", 3)], False),
        ([("1", 0), ("2", 1), ("10", 2)], True),
        ([("pre", 0), ("post", 1)], True),
        ([("record1", 0), ("record5", 1)], True),
        ([("only", 0)], False),
    ],
)
def test_days_from_labels(folder, expected, is_assumed):
    add_sittings(folder, *(label for label, _ in expected))
    assert days(folder) == expected
    assert any("column named day" in warning for warning in read_data_set(folder).warnings) == is_assumed


@pytest.mark.parametrize(
    ("column", "x", "y"),
    [
        ("day", "9", "0"),
        ("Days", "9.0", "0.0"),
        ("day", "2026-03-11", "2026-03-02"),
        ("acq_time", "1900-01-10T08:00:00", "1900-01-01T23:00:00"),
    ],
)
def test_days_from_the_table_of_sessions(folder, column, x, y):
    add_sittings(folder, "x", "y")
    write_table(folder / "sub-a/sub-a_sessions.tsv", f"session_id|{column}", f"ses-x|{x}", f"ses-y|{y}")
    assert days(folder) == [("y", 0), ("x", 9)]


@pytest.mark.parametrize(
    ("first", "second", "day"),
    [
        ("2026-03-02T09:00:00", "2026-03-09T09:00:00", 7),
        ("1985-01-01T09:00:00", "1985-01-01T08:00:00", 1),
        ("2026-03-02T09:00:00", "2026-03-02T09:00:01", 1),
        ("2026-03-02T09:00:00", "n/a", 1),
    ],
)
def test_the_times_of_scans_beat_labels_unless_a_converter_made_them_up(folder, first, second, day):
    for label, time in (("day1", first), ("day2", second)):
        file = add_run(folder, f"sub-a_ses-{label}_task-rest")
        scans = file.parents[1] / f"sub-a_ses-{label}_scans.tsv"
        write_table(scans, "filename|acq_time", f"eeg/{file.name}|{time}")
    assert days(folder) == [("day1", 0), ("day2", day)]


@pytest.mark.parametrize(
    ("tasks", "expected"), [("a", "e"), ("aa", "ep"), ("aaa", "eep"), ("aabb", "epep"), ("abc", "eep")]
)
def test_the_earlier_half_of_an_only_sitting_enrols(folder, tasks, expected):
    for run, task in enumerate(tasks, 1):
        add_run(folder, f"sub-a_task-{task}_run-{run}")
    assert roles(folder) == expected


def test_once_three_people_return_only_later_sittings_are_probes(folder):
    for run in (1, 2):
        add_run(folder, f"sub-a_ses-1_task-rest_run-{run}")
    for person in "bc":
        add_sittings(folder, "1", "2", "3", person=person)
    assert roles(folder) == "ep" + "epp" * 2
    add_sittings(folder, "1", "2", person="d")
    assert roles(folder) == "ee" + "epp" * 2 + "ep"


def test_stated_roles_are_kept_and_a_person_without_enroll_is_an_impostor(folder):
    for person, stated in (("a", ("probe", "Enrol", "n/a")), ("b", ("probe", "probe"))):
        files = [add_run(folder, f"sub-{person}_task-rest_run-{run}") for run in range(len(stated))]
        rows = [f"eeg/{file.name}|{role}" for file, role in zip(files, stated, strict=True)]
        write_table(folder / f"sub-{person}/sub-{person}_scans.tsv", "filename|role", *rows)
    dataset = load_dataset(read_manifest(folder))
    assert [take.entry.role for take in dataset.takes] == ["probe", "enroll", "extra", "probe", "probe"]
    assert dataset.warnings == ()


def test_single_recordings_are_halved(folder):
    for person in "ab":
        add_run(folder, f"sub-{person}_task-rest", seconds=6)
    dataset = load_dataset(read_manifest(folder))
    first, second = dataset.people["a"]
    assert [(take.entry.role, take.recording.seconds) for take in (first, second)] == [
        ("enroll", 3),
        ("probe", 3),
    ]
    assert any("first half enrols" in warning for warning in dataset.warnings)


@pytest.mark.parametrize("has_tables", [True, False])
def test_of_two_kinds_of_headset_the_commoner_is_taken_unless_one_is_named(folder, has_tables):
    worn = {"a": ("muse", "muse"), "b": ("mindwave", "muse", "muse"), "c": ("muse", "muse")}
    for person, headsets in worn.items():
        for day, headset in enumerate(headsets):
            labels, rate_hz = (MUSE, 256) if headset == "muse" else (("Fp1",), 512)
            file = add_run(folder, f"sub-{person}_ses-day{day}_task-rest", labels, rate_hz)
            if has_tables:
                write_table(beside(file, "channels.tsv"), "name", *labels)
    dataset = load_dataset(read_manifest(folder))
    assert dataset.headset == "muse"
    assert [(take.entry.day, take.entry.role) for take in dataset.people["b"]] == [
        (1, "enroll"),
        (2, "probe"),
    ]
    assert any("--headset mindwave" in warning for warning in dataset.warnings)
    assert list(load_dataset(read_manifest(folder), Reading("mindwave")).people) == ["b"]
    with pytest.raises(ManifestError, match="no mindwave recording; change to --headset muse"):
        load_dataset(read_manifest(folder).only(["sub-a"]), Reading("mindwave"))


def test_files_are_inherited_and_each_is_read_once(folder, monkeypatch):
    files = [add_run(folder, f"sub-{person}_task-cue", sidecar=False) for person in "abc"]
    add_run(folder, "sub-c_task-rest")
    write_json(folder / "task-cue_eeg.json", SamplingFrequency=512, Gesture="blink", SignalSource="replay")
    write_json(folder / "sub-b/sub-b_task-cue_eeg.json", Gesture="brow")
    write_table(folder / "task-cue_events.tsv", "onset|duration|trial_type", "1|n/a|target")
    write_table(beside(files[2], "events.tsv"), "onset|duration|trial_type", "2|n/a|nontarget")
    write_table(folder / "channels.tsv", "name|type|units", "Fp1|EEG|uV")
    write_table(folder / "participants.tsv", "participant_id", "sub-a", "sub-b", "sub-c")
    opened, real_open = Counter(), Path.open
    monkeypatch.setattr(Path, "open", lambda path, *how: opened.update([path]) or real_open(path, *how))
    assert [(run.gesture, run.source, run.cues) for run in read_data_set(folder).runs] == [
        ("blink", "replay", (RecordedCue(1, True),)),
        ("brow", "replay", (RecordedCue(1, True),)),
        ("blink", "replay", (RecordedCue(2, False),)),
        (None, "headset", ()),
    ]
    assert opened[folder / "channels.tsv"] == opened[beside(files[2], "events.tsv")]
    assert len(set(opened.values())) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_cues_among_other_events_in_a_table_from_windows(folder, encoding):
    lines = [
        "",
        "Onset|duration|Trial Type|value|sample|picture|round|",
        '3|0|Non-Target|1|n/a|"café"|practice|',
        "",
        'n/a|NaN|Comment/target|1|512|5" disk|2.0',
        "n/a|n/a|target|n/a|n/a|n/a|n/a",
        "0.5|1|response|n/a|n/a|n/a|n/a",
        "0.6|1|BAD_blink|n/a|n/a|n/a|n/a",
        "2|1.5|n/a|n/a|n/a|n/a|n/a",
        "2.5|n/a|n/a|target|n/a|n/a|n/a",
        "2.7|n/a|n/a|response|n/a|n/a|n/a",
    ]
    events = beside(add_run(folder, "sub-a_task-cue"), "events.tsv")
    events.write_bytes("\r\n".join(lines).replace("|", "\t").encode(encoding))
    data_set = read_data_set(folder)
    assert data_set.runs[0].cues == (
        RecordedCue(1, True, '5" disk', None, 2),
        RecordedCue(2, None, None, 1.5),
        RecordedCue(2.5, True),
        RecordedCue(3, False, "café"),
    )
    assert any("no onset" in warning for warning in data_set.warnings)


def test_people_without_eeg_get_a_warning(folder):
    add_run(folder, "sub-a_task-rest")
    (folder / "sub-b/anat").mkdir(parents=True)
    write_table(folder / "participants.tsv", "participant_id", "sub-a", "sub-c")
    assert "These people have no EEG recording, and were left out: b, c." in read_data_set(folder).warnings


def test_a_folders_own_manifest_wins(folder):
    file = add_run(folder, "sub-a_task-rest")
    assert read_manifest(folder / "dataset_description.json").entries[0].person == "a"
    (folder / "manifest.csv").write_text(f"path,person,role\n{file.relative_to(folder)},ann,probe\n")
    assert read_manifest(folder).entries[0].person == "ann"


@pytest.mark.parametrize(
    ("runs", "column", "cells", "is_guessed"),
    [
        ("a_run-1 b_run-1", None, None, True),
        ("a b", "role", "enroll enroll", True),  # a table in the order of the names may have been sorted
        ("a b", "acq_time", "2026-03-02T10:00:00 2026-03-02T10:00:00", True),
        ("a b", "acq_time", "2026-03-02T10:00:00 2026-03-02T10:05:00", False),
        ("b a", "role", "enroll enroll", False),
        ("a b c", "role", "enroll probe extra", False),
        ("a_run-1 b_run-2", None, None, False),
        ("a_run-1 a_run-2", None, None, False),
    ],
)
def test_an_order_that_is_guessed_gets_a_warning_where_it_matters(folder, runs, column, cells, is_guessed):
    files = [add_run(folder, f"sub-a_task-{run}") for run in runs.split()]
    if column:
        rows = [f"eeg/{file.name}|{cell}" for file, cell in zip(files, cells.split(), strict=True)]
        write_table(folder / "sub-a/sub-a_scans.tsv", f"filename|{column}", *rows)
    assert any("Add acq_time" in warning for warning in read_data_set(folder).warnings) == is_guessed
