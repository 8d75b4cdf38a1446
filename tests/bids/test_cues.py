"""Which events are cues, and what is said when a table of them is partial."""

import json
import shutil

import pytest

from authd.bids.reading import read_data_set
from drivers.simulator import simulate
from tests.bids.folders import add_run, beside, write_table

HEADER = "onset|duration|trial_type"
ROWS = ("1|0|target", "2|0|nontarget")
LETTERS = {True: "t", False: "n", None: "?"}


@pytest.mark.parametrize(
    ("columns", "rows", "expected"),
    [
        ("trial_type", "target standard Frequent", "tnn"),
        ("trial_type", "standard deviant", "--"),
        ("trial_type", "Go No-Go", "tn"),
        ("trial_type", "go target", "-t"),
        ("trial_type", "stimulus/target response/target target/no_response", "t-t"),
        ("trial_type|value", "stimulus|target stimulus|standard stimulus|7 feedback|target", "tn--"),
        ("trial_type|value", "target|3 nontarget|1 n/a|2 n/a|3 n/a|n/a", "tn-??"),
        ("trial_type|value", "n/a|n/a n/a|2", "?-"),
        ("trial_type|value", "n/a|1 n/a|2 n/a|button_press", "??-"),
        ("value", "target fixation n/a", "t-?"),
        ("condition", "target non-target other", "tn?"),
        ("event_type|condition", "stimulus|target response|target", "t-"),
    ],
)
def test_labels_that_can_mean_only_one_thing(folder, columns, rows, expected):
    lines = [f"{onset}|0|{row}" for onset, row in enumerate(rows.split())]
    write_table(beside(add_run(folder, "sub-a_task-cue"), "events.tsv"), f"onset|duration|{columns}", *lines)
    found = {cue.onset: LETTERS[cue.is_target] for cue in read_data_set(folder).runs[0].cues}
    assert "".join(found.get(onset, "-") for onset in range(len(lines))) == expected


@pytest.fixture
def events(folder):
    """The second person's table, in a set whose runs are too short for the EEG to be tested."""
    add_run(folder, "sub-a_task-rest_run-2")
    for person, seconds in (("a", 4), ("b", 5)):
        eeg = simulate("mindwave", person, seconds, seed=0).block.samples
        table = beside(add_run(folder, f"sub-{person}_task-cue_run-1", samples=eeg), "events.tsv")
        write_table(table, HEADER, *ROWS)
    return table


def report_on(command, folder):
    report = json.loads(command("evaluate", folder, "--study", "cues", "--json")[0])
    return report["cues"]["targets"], "\n".join(report["warnings"])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda table: table.unlink(), ".tsv is missing, though other runs"),
        (lambda table: table.rename(table.with_suffix(".csv")), ".csv is not read"),
        (lambda table: write_table(table, HEADER, *ROWS, *ROWS), ".tsv lists its cues more than once"),
    ],
)
@pytest.mark.parametrize("people", ["a,b", "b"])
def test_a_missing_or_doubled_table_is_an_error_when_cues_are_asked_for(
    command, folder, events, damage, cause, people
):
    damage(events)
    _, error = command("evaluate", folder, "--study", "cues", "--people", people, status=2)
    assert f"{events.with_suffix('')}{cause}" in error
    assert len(read_data_set(folder).runs) == 3


@pytest.mark.parametrize(
    ("rows", "targets", "warning"),
    [
        ((*ROWS, "3|0|traget", "4|0|traget"), 2, "not taken for cues: 'traget' (2, in {})"),
        ((*ROWS, ROWS[0]), 2, "counted once, in {}"),
        ((), 1, "none was found for {}"),
    ],
)
def test_what_is_left_out_gets_a_warning(command, folder, events, rows, targets, warning):
    write_table(events, HEADER, *rows)
    found, warnings = report_on(command, folder)
    assert found == targets
    assert warning.format(events.name) in warnings


def test_whole_tables_get_no_warning(command, folder, events):
    assert "cue" not in report_on(command, folder)[1].replace("task-cue", "")


def test_the_error_for_no_cues_lists_the_types_that_there_are(command, folder, events):
    for table in folder.rglob("*events.tsv"):
        write_table(table, HEADER, "1|0|square", "2|0|square", "3|0|rt")
    _, error = command("evaluate", folder, "--study", "cues", status=2)
    assert "only 'square' (4), 'rt' (2)." in error


@pytest.mark.parametrize("label", ["Fp1", "Cz"])  # only the first is matched as EEG
def test_one_recording_under_two_people_gets_a_warning(command, folder, label):
    first, second = (add_run(folder, f"sub-{person}_task-cue", [label]) for person in "ab")
    write_table(folder / "task-cue_events.tsv", HEADER, *ROWS)
    shutil.copyfile(first, second)
    both = f"{first.relative_to(folder)} and {second.relative_to(folder)}"
    assert f"{both} hold the same signal under two people." in report_on(command, folder)[1]
