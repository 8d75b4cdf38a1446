"""Real recordings through the real transports, into the daemon as its own process."""

import csv
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from authd.capture.features import windows_of
from authd.store import users, visits
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.signal import MICROVOLTS_PER_COUNT, Block, Recording
from models.methods import create_method
from tests.heads import Head, flat
from tests.sites import decision, problem, upload

PEOPLE = 4


def manifest_rows(folder):
    with (folder / "manifest.csv").open() as file:
        return list(csv.DictReader(file))


def usable_people(folder):
    """The first few people with clean enough signal: their enrolment, and their later signal, end to end."""
    rows, people = manifest_rows(folder), {}
    for person in dict.fromkeys(row["person"] for row in rows):
        takes = {}
        for role in ("enroll", "probe"):
            paths = [row["path"] for row in rows if (row["person"], row["role"]) == (person, role)]
            parts = [read_recording(folder / path) for path in paths]
            takes[role] = Recording(parts[0].profile, Block.join([part.block.after_gap() for part in parts]))
        if all(windows_of(take, seconds=50).has(42) for take in takes.values()):
            people[person] = takes
        if len(people) == PEOPLE:
            return people
    raise AssertionError("too few usable people")


def offline_scores(site, user_id, probe):
    """A live capture starts at any sample, so give the score for each way its windows can fall."""
    with site.store() as store, store.read() as transaction:
        stored = visits.load(transaction, users.get(transaction, user_id))
    method, rate = create_method("population"), round(probe.profile.rate_hz)
    template = method.enrol([visit.windows for visit in stored])
    if probe.profile.headset == "mindwave":
        # ThinkGear carries whole counts, which the file's scale misses by a hair.
        count = MICROVOLTS_PER_COUNT["mindwave"]
        probe = Recording(
            probe.profile, replace(probe.block, samples=np.round(probe.block.samples / count) * count)
        )
    for lead in range(rate, rate + rate // 2):
        heard = Recording(probe.profile, Block.join([flat(probe.profile, lead), probe.block[: 20 * rate]]))
        yield method.score(template, method.prepare(windows_of(heard).first(10)))


@pytest.mark.parametrize("name", ["mindwave-thesis", "muse-cueing"])
def test_people_enrol_and_verify_live(name, corpus, new_site, tmp_path):
    people = usable_people(corpus / name)
    first = next(iter(people))
    with Head(people[first]["enroll"].profile, tmp_path) as head:
        site = new_site(
            devices={"desk": head.settings},
            settle_seconds=0,
            enroll_seconds=40,
            max_verify_seconds=10,
            replay_check=False,
        ).start()
        for person, takes in people.items():
            enrol = partial(site.admin.post, "/enroll", json={"user_id": person})
            response = head.during(site, takes["enroll"].block, enrol)
            assert response.status_code == 201, response.text
            assert response.json()["seconds_used"] == pytest.approx(40, abs=0.5)

        site.stop()
        site.start()
        scores = {}
        for claimed in people:
            for wearer, takes in people.items():
                verify = partial(site.admin.post, "/verify", json={"user_id": claimed})
                verdict = head.during(site, takes["probe"].block, verify).json()
                assert (verdict["decision"] == "accept") == (verdict["score"] >= verdict["threshold"])
                scores[claimed, wearer] = verdict["score"]

    own = [score for (claimed, wearer), score in scores.items() if claimed == wearer]
    others = [score for (claimed, wearer), score in scores.items() if claimed != wearer]
    assert np.mean(own) > np.mean(others)
    live = pytest.approx(scores[first, first], abs=1e-7)
    assert any(score == live for score in offline_scores(site, first, people[first]["probe"]))


def test_the_off_head_capture_neither_enrols_nor_verifies(samples, new_site):
    capture = samples / "thinkgear-off-head.bin"
    replay = {"driver": "replay", "file": capture, "speed": 40, "loop": True}
    site = new_site(devices={"desk": replay}, allow_uploads=True, threshold=-1e6).start_in_thread()
    site.enrol("sim-1")
    for response in (
        site.admin.post("/enroll", json={"user_id": "nobody"}),
        site.kiosk.post("/verify", json={"user_id": "sim-1"}),
        upload(site.admin, "/enroll", [capture], user_id="nobody"),
        upload(site.kiosk, "/verify", [capture], user_id="sim-1"),
    ):
        assert problem(response) == (422, "poor_signal")
        assert "Fp1: no skin contact" in response.json()["detail"]
    [user] = site.admin.get("/users").json()["items"]
    assert (user["user_id"], user["failures"]) == ("sim-1", 0)


@pytest.mark.parametrize(("name", "method"), [("mindwave-thesis", "population"), ("muse-cueing", "psd-vote")])
def test_a_trial_scores_the_same_in_evaluate_and_through_verify(name, method, corpus, new_site, tmp_path):
    people = usable_people(corpus / name)
    lines = ["path,person,day,task,role"]
    for person, takes in people.items():
        for role, seconds in (("enroll", 70), ("probe", 10)):
            take = takes[role]
            cut = Recording(take.profile, take.block[: round(seconds * take.profile.rate_hz)])
            write_edf(tmp_path / f"{person}-{role}.edf", cut)
            lines.append(f"{person}-{role}.edf,{person},0,relax,{role}")
    (tmp_path / "manifest.csv").write_text("\n".join(lines))
    site = new_site(method=method, allow_uploads=True, replay_check=False, threshold=0).start_in_thread()
    done = site.run(
        "evaluate", tmp_path / "manifest.csv", "--method", method, "--scores", tmp_path / "out.csv"
    )
    assert done.returncode == 0, done.stderr

    for person in people:
        site.enrol(person, tmp_path / f"{person}-enroll.edf")
    with (tmp_path / "out.csv").open() as file:
        trials = [trial for trial in csv.DictReader(file) if trial["score"]]
    assert len(trials) >= 2 * PEOPLE
    for trial in trials:
        response = upload(site.admin, "/verify", [tmp_path / trial["path"]], user_id=trial["claimed"])
        assert decision(response)
        assert response.json()["score"] == pytest.approx(float(trial["score"]), rel=1e-9)
