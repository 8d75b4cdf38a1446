"""A site refits the answer model with `fit-prior`, and uses it through `policy.priors`."""

import json
from dataclasses import replace

import numpy as np
import pytest

from authd.bids.reading import read_data_set, read_for_answers
from authd.evaluation import answer_fitting
from authd.evaluation.cues import read_cues
from benchmarks.pictures.wearer import Condition
from models.answers import reader
from models.answers.model import SHIPPED, answer_model_in, shipped_model
from models.errors import PriorError
from tests.answers.cued_runs import add_cued_run, answering, cues_at
from tests.bids.folders import add_run, write_json
from tests.challenges import BLINK, CLENCH, DESK, challenge, deal

DECK_CUES = cues_at(np.arange(1, 17), [place % 3 == 1 for place in range(16)])
FAINT = Condition(gain=0.1)
OURS = replace(shipped_model(), spoiled=0.25, sources=("ours",))


def add_people(folder, count, gesture=BLINK, condition=None, runs=1, channel="Fp1"):
    for person in range(count):
        for run in range(runs):
            recording = answering(DECK_CUES, gesture, condition, seed=100 * person + run)
            add_cued_run(folder, f"sub-{person}_task-cued_run-{run}", DECK_CUES, recording, channel)


def fit(command, *folders):
    output = folders[0].parent / "fitted"
    return json.loads(command("fit-prior", *folders, "--output", output, "--json")[0]), output


def files_in(folder):
    return sorted(file.name for file in folder.iterdir())


def test_faint_clenches_move_the_figures_of_muscle_and_of_no_other_sign(command, folder):
    add_people(folder, 4, CLENCH, FAINT, runs=3)
    result, output = fit(command, folder)
    ours, shipped = answer_model_in(output), shipped_model()
    assert ours.signs["muscle"].deliberate_strength < shipped.signs["muscle"].deliberate_strength
    assert all(ours.signs[sign] == shipped.signs[sign] for sign in ("blink", "slow_blink", "drag"))
    answers = result["answers"]
    assert (answers["people"], answers["decks"], answers["targets"]) == (4, 12, 60)
    assert "muscle.deliberate_strength" in [change["figure"] for change in answers["changes"]]
    left_out = answers["on_people_left_out"]
    assert left_out["refitted"]["loss"] < left_out["shipped"]["loss"]

    run = read_data_set(folder).runs[0]
    assert [read_cues(run, read_for_answers(run), each).was_fitted_on for each in (ours, shipped)] == [
        True,
        False,
    ]


def test_people_who_answer_nothing_change_nothing(command, folder):
    add_people(folder, 4, condition=Condition(left_out=1))
    result, output = fit(command, folder)
    assert result["answers"]["changes"] == []
    assert answer_model_in(output).signs == shipped_model().signs


def test_three_real_people_with_only_targets_give_a_model_and_no_prior(command, cued, tmp_path):
    said, _ = command("fit-prior", cued / "mindwave-cued", "--output", tmp_path / "fitted")
    assert files_in(tmp_path / "fitted") == ["answers.json"]
    for words in ("3 people of mindwave-cued", "It takes 4 people to compare", "prior needs 8 people"):
        assert words in said


def test_enough_people_give_both_and_simulated_ones_are_named_so(command, folder):
    add_people(folder, 8, runs=2)
    write_json(folder / "task-cued_eeg.json", SignalSource="simulated")
    result, output = fit(command, folder)
    assert (files_in(output), result["omissions"]) == (["answers.json", "mindwave.npz"], [])
    assert "16 of the 16 runs of theirs are simulated" in result["warnings"][0]


def test_a_set_with_no_headsets_electrodes_gives_only_a_model(command, folder):
    add_people(folder, 1, channel="EEG 3")
    result, output = fit(command, folder)
    assert (files_in(output), result["priors"]) == (["answers.json"], [])
    assert "No prior was fitted on the EEG of theirs" in result["omissions"][0]


@pytest.mark.parametrize("channel", ["Fp1", "EEG 3"])
def test_a_broken_run_is_an_error_even_though_the_cues_could_be_fitted(command, folder, channel):
    add_people(folder, 1, channel=channel)
    add_run(folder, "sub-0_task-rest").write_bytes(b"no recording")
    _, said = run_to_failure(command, folder)
    assert "sub-0_task-rest_eeg.edf" in said


def test_a_set_that_can_fit_neither_gives_both_reasons(command, folder):
    cues = [replace(cue, is_target=False) for cue in DECK_CUES]
    add_cued_run(folder, "sub-0_task-cued", cues, answering(cues))
    _, said = run_to_failure(command, folder)
    assert "needs 8 people" in said
    assert "around target cues" in said


def run_to_failure(command, folder):
    """Each run is given a role, so that the error is the only line."""
    for subject in folder.glob("sub-*"):
        rows = [f"eeg/{file.name}\tenroll\n" for file in sorted(subject.glob("eeg/*.edf"))]
        (subject / f"{subject.name}_scans.tsv").write_text("".join(["filename\trole\n", *rows]))
    streams = command("fit-prior", folder, "--output", folder.parent / "fitted", status=2)
    assert not (folder.parent / "fitted").exists()
    return streams


def test_a_large_study_is_sampled_evenly_over_its_people(folder, monkeypatch):
    add_people(folder, 3, runs=4)
    monkeypatch.setattr(answer_fitting, "_MOST_DECKS", 6)
    people = [deck.run.person for deck in answer_fitting.choose_decks([read_data_set(folder)])]
    assert sorted(people) == ["0", "0", "1", "1", "2", "2"]


def edited(old, new):
    assert old in SHIPPED.read_text()
    return lambda path: path.write_text(SHIPPED.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: path.touch(), "not JSON"),
        (lambda path: path.write_bytes(b"\xff\xfe\x00"), "not JSON"),
        (lambda path: path.write_text("[" * 100_000), "not JSON"),
        (lambda path: path.write_text("[]"), "lacks signs"),
        (lambda path: path.mkdir(), "not a file"),
        (lambda path: path.symlink_to("nowhere"), "not a file"),
        (edited('"muscle"', '"mussel"'), "lacks signs.muscle"),
        (edited('"unsteady_share": 0.4', '"unsteady_share": 0'), "unsteady_share must be a number from"),
        (edited('"spoiled": 0.2', '"spoiled": NaN'), "spoiled must be a number"),
        (edited('"spoiled": 0.2', '"spoiled": "0.2"'), "spoiled must be a number"),
        (edited('"credit": 8.0', '"credit": 1e300'), "slow_blink.credit must be a number"),
        (edited('"checksums": [', '"checksums": [1,'), "checksums must be a list of texts"),
    ],
)
def test_a_damaged_or_absurd_model_is_refused_with_its_name_and_the_cause(tmp_path, write, cause):
    write(tmp_path / "answers.json")
    with pytest.raises(PriorError, match=f"answers.json.*{cause}"):
        answer_model_in(tmp_path)


def test_a_folder_without_a_model_keeps_the_shipped_one(tmp_path):
    assert answer_model_in(tmp_path) is answer_model_in(None) is shipped_model()


@pytest.fixture
def site(new_site):
    """Its folder of priors has only an answer model."""
    site = new_site(devices=DESK, priors="ours")
    (site.folder / "ours").mkdir()
    (site.folder / "ours/answers.json").write_text(OURS.to_json())
    return site


@pytest.fixture
def models_used(monkeypatch):
    used, weigh_cues = [], reader.weigh_cues

    def noting(model, *arguments):
        used.append(model)
        return weigh_cues(model, *arguments)

    monkeypatch.setattr(reader, "weigh_cues", noting)
    return used


def test_a_sign_in_and_a_practice_read_by_the_sites_model(site, models_used, fixed_shuffles):
    site.start_in_thread().enrol("sim-1")
    pictures = deal(site)
    assert challenge(site, pictures)["decision"] == "accept"
    during_sign_in = len(models_used)
    assert site.admin.post("/devices/desk/practice", json={"pictures": pictures}).json()["passed"]
    assert 0 < during_sign_in < len(models_used)
    assert all(model == OURS for model in models_used)


def test_the_practice_command_reads_by_it_without_a_daemon(site, models_used, command, fixed_shuffles):
    site.tables["devices.desk"] = DESK["desk"] | {"person": "sim-2"}
    site.configure()
    command("practice", "--config", site.config)
    assert models_used
    assert all(model == OURS for model in models_used)


def test_doctor_names_the_model_and_agrees_with_the_daemon_on_a_damaged_one(site):
    assert "The answer model comes from" in site.run("doctor").stdout
    (site.folder / "ours/answers.json").write_text("{")
    for name in ("doctor", "serve", "practice"):
        done = site.run(name)
        assert done.returncode != 0
        assert "answers.json is damaged" in " ".join((done.stdout + done.stderr).split())
