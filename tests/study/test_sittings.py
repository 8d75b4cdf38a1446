"""The command and its routes: people, days, interruptions and withdrawal."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import partial

import pytest

from authd.bids.tables import read_table
from benchmarks.simulated_study import SPEED
from drivers.simulator import simulate
from tests.heads import Head
from tests.sites import problem, run_command
from tests.studies import assert_valid_bids, running_study, runs_in
from tests.waiting import eventually

BRIEF = ("--rest-seconds", 5, "--picture-seconds", 1)
SIMULATED = ("--simulated", "mindwave", "--speed", SPEED, *BRIEF)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "study"


@pytest.fixture
def study(folder, tmp_path):
    return partial(running_study, folder, account=tmp_path / "account")


def sit_briefly(study):
    """Record a newcomer's first rest, teach them their pictures, and return their code."""
    with study(*SIMULATED) as running:
        code = running.begin()["code"]
        running.take(1)
        running.skip(2)
        running.take(3)
    return code


def sessions_of(folder, code):
    rows = read_table(folder / f"sub-{code}" / f"sub-{code}_sessions.tsv")
    return [(row["session_id"], row["day"], row["finished"]) for row in rows]


def everything_in(folder):
    """Return the name and content of every file, as one text."""
    files = (file for file in folder.rglob("*") if file.is_file())
    return "\n".join(f"{file.relative_to(folder)}\n{file.read_text('latin-1')}" for file in files)


def test_ctrl_c_in_a_run_keeps_the_finished_ones_and_the_sitting_goes_on(study, folder):
    slow = ("--simulated", "mindwave", "--speed", 10, "--rest-seconds", 5, "--picture-seconds", 15)
    with study(*slow) as running, ThreadPoolExecutor(1) as pool:
        code = running.begin()["code"]
        running.take(1)
        running.skip(2)
        pictures = running.client.get("/study").json()["sitting"]["step"]["pictures"]
        running.take(3)
        pool.submit(running.post, "steps/4")
        eventually(lambda: running.client.get("/devices").json()[0]["busy"])
        assert running.interrupt() == 130
        assert f"enter the code {code}" in running.output
    assert runs_in(folder) == ["01 watch 1"]
    assert sessions_of(folder, code) == [("ses-01", "0", "no")]
    assert_valid_bids(folder)

    with study(*SIMULATED) as running:
        assert running.begin(code=code)["steps_done"] == 1
        assert running.take(2)["step"]["pictures"] == pictures
        running.take(3)
        running.skip(4, 5, 6, 7, 8, 9)
        running.post("leave")
        assert running.command.wait() == 0
    assert runs_in(folder) == ["01 relax 1", "01 watch 1"]
    assert sessions_of(folder, code) == [("ses-01", "0", "yes")]


def test_a_later_day_is_counted_and_no_date_is_in_the_data_set(study, folder, tmp_path):
    code = sit_briefly(study)
    (note,) = (file for file in (tmp_path / "account").rglob("*") if file.is_file())
    first_day = date.today() - timedelta(days=9)
    note.write_text(str(first_day))
    with study(*SIMULATED) as running:
        running.begin(code=f" SUB-{code.upper()} ")
        running.take(1)
    assert sessions_of(folder, code) == [("ses-01", "0", "no"), ("ses-02", "9", "no")]
    for day in (first_day, date.today()):
        for form in ("%Y-%m-%d", "%Y%m%d", "%d.%m.%y", "%d-%b-%Y"):
            assert day.strftime(form).lower() not in everything_in(folder).lower()

    # A clock that went back, like an account with no note, leaves the day to be asked for.
    note.write_text(str(date.today() - timedelta(days=2)))
    with study(*SIMULATED) as running:
        assert running.post("day", code=code).json() == {"day": None}
        assert "9 or more" in running.post("sitting", consent=True, code=code, day=8).json()["detail"]


def test_the_pictures_stay_hidden_until_they_are_recalled_and_a_reminder_cannot_be_undone(study, folder):
    code = sit_briefly(study)
    (pictures,) = (row["pictures"].split() for row in read_table(folder / "participants.tsv"))
    with study(*SIMULATED) as running:
        shown = [running.begin(code=code, day=3), running.take(1), running.take(2), running.take(3)]
        assert [each["step"]["pictures"] for each in shown] == [[]] * 4
        assert shown[-1]["last_reading"] is None
        assert running.post("steps/4/skip").status_code == 422
        assert running.post("steps/4", pictures=[pictures[0]] * 5).status_code == 422
        assert running.take(4, pictures=pictures)["step"]["pictures"] == pictures
    with study(*SIMULATED) as running:
        assert running.begin(code=code)["step"]["kind"] == "learn"


def test_someone_who_left_before_learning_their_pictures_is_not_asked_for_them(study, folder):
    with study(*SIMULATED) as running:
        code = running.begin()["code"]
        running.skip(1)
        running.take(2)
    with study(*SIMULATED) as running:
        running.begin(code=code, day=1)
        running.take(1)
        assert running.take(2)["step"]["kind"] == "learn"
    (scans,) = folder.rglob("*ses-02_scans.tsv")
    assert [row["role"] for row in read_table(scans)] == ["enroll", "extra"]


def test_withdrawing_deletes_all_of_one_person_and_keeps_what_a_researcher_added(study, folder, tmp_path):
    leaver, stayer = sit_briefly(study), sit_briefly(study)
    table = folder / "participants.tsv"
    header, *rows = table.read_text().splitlines()
    table.write_text("\n".join([f"{header}\tgroup\tnotes", *(f"{row}\tcontrol\tn/a" for row in rows)]) + "\n")
    environment = {"XDG_STATE_HOME": str(tmp_path / "account")}

    assert run_command("study", folder, "--withdraw", leaver, env=environment).returncode == 0
    assert leaver not in everything_in(folder) + everything_in(tmp_path / "account")
    assert table.read_text().splitlines()[0] == f"{header}\tgroup\tnotes"
    assert [(row["participant_id"], row["group"]) for row in read_table(table)] == [
        (f"sub-{stayer}", "control")
    ]
    assert runs_in(folder) == ["01 watch 1"]
    assert_valid_bids(folder)

    for wrong in (leaver, "", "..", "*", f"{stayer}/ses-01"):
        refused = run_command("study", folder, "--withdraw", wrong, env=environment)
        assert (refused.returncode, "Nobody in" in refused.stderr) == (2, True)
    assert runs_in(folder) == ["01 watch 1"]


def test_nothing_is_recorded_without_consent_a_token_or_its_turn_and_nobody_can_sign_in(
    study, folder, tmp_path
):
    with study(*SIMULATED) as running:
        assert running.post("steps/1").status_code == 422
        assert running.post("sitting", consent=False).status_code == 422
        assert running.client.get("/study", headers={"Authorization": "Bearer x"}).status_code == 401
        for route in ("/verify", "/enroll", "/identify"):
            assert running.client.post(route, json={"user_id": "a"}).status_code == 404
        running.begin()
        assert running.post("steps/2").status_code == 422
        assert running.post("sitting", consent=True).status_code == 422
        assert running.interrupt() == 130
        assert "Nothing was recorded" in running.output
    assert everything_in(folder) + everything_in(tmp_path / "account") == ""


def test_a_headset_that_drops_or_is_not_worn_costs_only_that_run(study, folder, tmp_path, tcp_port):
    worn = simulate("mindwave", "someone", 20, seed=1)
    config = tmp_path / "config.toml"
    config.write_text(f"[server]\nport = {tcp_port}\n")
    with (
        Head(worn.profile, tmp_path) as head,
        study("--mindwave", head.settings["port"], "--config", config, *BRIEF) as running,
        ThreadPoolExecutor(1) as pool,
    ):

        def during_step(number, action):
            eventually(lambda: running.client.get("/devices").json()[0]["state"] == "streaming")
            answer = pool.submit(running.post, f"steps/{number}")
            eventually(lambda: answer.done() or running.client.get("/devices").json()[0]["busy"])
            action()
            return answer.result()

        running.begin()
        assert during_step(1, partial(head.play, worn.block)).status_code == 200
        head.rest()
        assert problem(during_step(2, head.unplug)) == (503, "device_unavailable")
        assert runs_in(folder) == ["01 watch 1"]
        head.plug_in()
        flat = worn.block.of(0 * worn.block.samples)
        assert problem(during_step(2, partial(head.play, flat))) == (422, "poor_signal")
        head.rest()
        assert during_step(2, partial(head.play, worn.block)).status_code == 200
    (sidecar,) = (json.loads(file.read_text()) for file in folder.rglob("*relax*_eeg.json"))
    assert (sidecar["SignalSource"], sidecar["PoorSignalTries"], sidecar["RepeatedTries"]) == (
        "headset",
        1,
        1,
    )
    assert "a study of real people" in run_command("study", folder, *SIMULATED).stderr


def test_a_real_headset_is_not_recorded_while_a_daemon_runs(study, folder, new_site, tmp_path):
    site = new_site()
    with Head(simulate("muse", "someone", 1).profile, tmp_path) as head:
        options = ("--lsl", head.settings["source_id"], "--config", site.config)
        with study(*options) as running:
            running.begin()
            site.start_in_thread()
            assert "no real sign-in is recorded" in running.post("steps/1").json()["detail"]
        refused = run_command("study", folder, *options)
    assert (refused.returncode, "no real sign-in is recorded" in refused.stderr) == (2, True)
    assert runs_in(folder) == []


def test_a_mistyped_day_is_forgotten_unless_a_run_is_saved_under_it(study, folder, tmp_path):
    code = sit_briefly(study)
    with study(*SIMULATED, account=tmp_path / "another") as running:
        running.begin(code=code, day=700)
        # A recall could not be saved without a run, and the reminder after it would spoil the next one.
        running.skip(1, 2)
        assert running.post("steps/3/skip").status_code == 422
    with study(*SIMULATED, account=tmp_path / "another") as running:
        assert running.post("day", code=code).json() == {"day": None}


def test_a_table_that_a_spreadsheet_has_spoiled_is_refused_before_any_change(study, folder, tmp_path):
    with study(*SIMULATED) as running:
        code = running.begin()["code"]
        running.take(1)
        table = folder / "participants.tsv"
        older = table.read_text()
        running.skip(2)
        running.take(3)
        running.skip(4, 5, 6)
        running.take(7)
    table.write_text(older)
    with study(*SIMULATED) as running:
        assert "has lost the pictures" in running.post("sitting", consent=True, code=code).json()["detail"]

    table.write_text(older.replace("\t", ","))
    before = everything_in(folder)
    refused = run_command("study", folder, "--withdraw", code, env={"XDG_STATE_HOME": str(tmp_path)})
    assert "participants.tsv has no column participant_id" in refused.stderr
    assert everything_in(folder) == before


def test_what_a_kill_left_of_a_run_is_cleared_and_finished_runs_stay(study, folder):
    folder.mkdir()
    (folder / ".DS_Store").touch()
    stays, had_no_run = sit_briefly(study), sit_briefly(study)
    whole = everything_in(folder / f"sub-{stays}")
    (sidecar,) = (folder / f"sub-{stays}").rglob("*_eeg.json")
    sidecar.with_name(sidecar.name.replace("watch", "relax")).write_text(sidecar.read_text())
    sidecar.with_name(f".sub-{stays}_ses-01_task-relax_run-1_eeg.edf.1c4ert7k").touch()
    for pattern in ("*_scans.tsv", "*_eeg.edf"):
        next((folder / f"sub-{had_no_run}").rglob(pattern)).unlink()
    with study(*SIMULATED):
        pass
    assert everything_in(folder / f"sub-{stays}") == whole
    assert had_no_run not in everything_in(folder)
    assert_valid_bids(folder)


def test_a_folder_has_one_sitting_at_a_time(study, folder):
    with study(*SIMULATED):
        assert "under way" in run_command("study", folder, *SIMULATED).stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--picture-seconds", "0.1"), "from 0.6 to 15"),
        (("--mindwave", "/nonexistent", "--speed", "2"), "--speed goes with"),
        (("--simulated", "muse", "--replay", "a.edf"), "do not name one"),
        (("--replay", "/nonexistent.edf"), "/nonexistent.edf"),
        (("--simulated", "muse", "--consent", "/dev/null"), "/dev/null must be plain text"),
        (("--withdraw", "abc"), "No such file"),
    ],
)
def test_bad_options_are_refused_with_their_cause(folder, options, cause):
    refused = run_command("study", folder, *options)
    assert refused.returncode == 2
    assert cause in refused.stderr
    assert everything_in(folder) == ""


def test_somebody_elses_folder_is_left_alone(folder):
    folder.mkdir()
    (folder / "dataset_description.json").write_text('{"Name": "theirs"}')
    before = everything_in(folder)
    assert "was not made by" in run_command("study", folder, *SIMULATED).stderr
    assert everything_in(folder) == before
