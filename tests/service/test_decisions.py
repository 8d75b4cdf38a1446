"""What a verification decides, and what it tells whom."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from authd.store import tokens
from authd.store.schema import lockouts, signals
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.signal import Block, Recording
from tests.sites import decision, fresh, problem, upload, verify_file


def test_only_admins_see_scores(site):
    own = verify_file(site, "sim-1").json()
    assert (own["decision"], own["factors"], own["source"]) == ("accept", ["eeg"], "upload")
    assert not own.keys() & {"score", "threshold"}
    stranger = verify_file(site, "sim-2", client=site.admin).json()
    assert (stranger["decision"], stranger["factors"]) == ("reject", [])
    assert stranger["score"] < stranger["threshold"]


def test_an_unknown_user_looks_like_a_wrong_one(site):
    wrong, unknown = (verify_file(site, "sim-2", name, seconds=30).json() for name in ("sim-1", "ghost"))
    assert wrong["decision"] == "reject"
    assert wrong | {"attempt_id": 0, "seconds_used": 0} == unknown | {"attempt_id": 0, "seconds_used": 0}
    assert unknown["seconds_used"] >= 10
    assert verify_file(site, "sim-2", "ghost", client=site.admin).json()["reason"] == "unknown_user"


def test_matching_the_decoy_of_an_unknown_name_gets_nobody_in(site):
    assert decision(verify_file(site, "sim-1", "ghost")) == "reject"


def test_it_listens_longer_only_when_unsure(site):
    file = site.simulated("sim-1", 35)
    site.stop()
    site.configure(replay_check=False)
    site.start_in_thread()

    def at_threshold(threshold):
        site.admin.patch("/users/sim-1", json={"threshold": threshold})
        return upload(site.admin, "/verify", [file], user_id="sim-1").json()

    clear = at_threshold(-1e6)
    assert (clear["decision"], clear["seconds_used"]) == ("accept", 10)
    assert at_threshold(clear["score"] + 1e-6)["seconds_used"] > 10
    hopeless = at_threshold(1e6)
    assert (hopeless["decision"], hopeless["seconds_used"]) == ("reject", 10)


def test_a_user_may_have_a_target_of_their_own(site):
    def threshold(**change):
        assert site.admin.patch("/users/sim-1", json=change).status_code == 200
        return verify_file(site, "sim-1", client=site.admin).json()["threshold"]

    assert threshold(target_far=0.2) < threshold(target_far=None) < threshold(target_far=0.005)
    for change in ({"target_far": 1e-9}, {"target_far": 0}, {"threshold": "nan"}, {"locked": True}):
        assert problem(site.admin.patch("/users/sim-1", json=change)) == (422, "invalid_request")


def test_uploads_cannot_verify_unless_allowed(new_site):
    site = new_site().start_in_thread()
    site.enrol("sim-1")
    assert problem(verify_file(site, "sim-1", client=site.admin)) == (403, "forbidden")
    assert problem(upload(site.admin, "/identify", [site.simulated("sim-1")])) == (403, "forbidden")


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_signal_from_before_the_request_does_not_count(headset, live_site):
    site, head = live_site(headset)
    before = site.device()["samples"]
    head.play(fresh("sim-1", 30, headset))
    while site.device()["samples"] < before + 29 * head.profile.rate_hz:
        pass
    verify = lambda: site.kiosk.post("/verify", json={"user_id": "sim-1"})  # noqa: E731
    assert decision(head.during(site, fresh("sim-2", 40, headset), verify)) == "reject"


def altered(site, file, start_s, seconds, gain=1.0, noise_uv=0.0):
    recording = read_recording(file)
    rate = round(recording.profile.rate_hz)
    samples = recording.block.samples[round(start_s * rate) :][: seconds * rate] * gain
    samples += np.random.default_rng(0).normal(0, noise_uv, samples.shape)
    copy = site.folder / f"copy-{start_s}.edf"
    write_edf(copy, Recording(recording.profile, Block.of(samples)))
    return copy


def test_seen_signal_is_rejected_however_well_it_scores(new_site):
    site = new_site(allow_uploads=True, threshold=-1e6).start_in_thread()
    enrolment, attempt = site.simulated("sim-1", 60), site.simulated("sim-1", 20)
    site.enrol("sim-1", enrolment)
    assert decision(upload(site.kiosk, "/verify", [attempt], user_id="sim-1")) == "accept"
    site.stop()
    site.start_in_thread()
    for copy in (attempt, altered(site, enrolment, 21.37, 10, 1.3, 1), altered(site, attempt, 2.11, 10, 0.7)):
        verdict = upload(site.kiosk, "/verify", [copy], user_id="sim-1").json()
        assert (verdict["decision"], verdict["reason"]) == ("reject", "replay")
    assert decision(verify_file(site, "sim-1")) == "accept"


def test_two_copies_at_once_do_not_both_pass(site):
    file = site.simulated("sim-1")
    with ThreadPoolExecutor(2) as pool:
        answers = pool.map(lambda _: upload(site.kiosk, "/verify", [file], user_id="sim-1"), range(2))
    assert sorted(map(decision, answers)) == ["accept", "reject"]


def test_identify_names_the_best_match_or_nobody(site):
    site.enrol("sim-2")

    def identified(person):
        return upload(site.admin, "/identify", [site.simulated(person)]).json()["user_id"]

    assert [identified("sim-2"), identified("sim-1")] == ["sim-2", "sim-1"]
    site.admin.delete("/users/sim-2")
    assert identified("sim-2") is None


def test_deleting_the_user_or_revoking_the_token_stops_an_attempt_under_way(live_site):
    site, head = live_site()
    answer = head.begin(site, lambda: site.kiosk.post("/verify", json={"user_id": "sim-1"}))
    with site.store() as store, store.write() as transaction:
        tokens.revoke(transaction, site.kiosk_token)
    head.play(fresh("sim-1"))
    assert problem(answer.result()) == (401, "unauthorized")

    answer = head.begin(site, lambda: site.admin.post("/verify", json={"user_id": "sim-1", "pin": "2468"}))
    site.admin.delete("/users/sim-1")
    head.play(fresh("sim-1"))
    assert decision(answer.result()) == "reject"
    with site.store() as store, store.read() as transaction:
        assert not [row for table in (signals, lockouts) for row in transaction.rows(table.select())]


def test_a_pin_typed_under_another_users_head_moves_no_threshold(new_site):
    site = new_site(allow_uploads=True).start_in_thread()
    site.enrol("sim-1", pin="2468")
    site.enrol("sim-2")

    def threshold():
        site.service.maintenance.catch_up(lambda: False)
        return verify_file(site, "sim-2", "sim-2", client=site.admin).json()["threshold"]

    before = threshold()
    assert verify_file(site, "sim-2", pin="2468").json()["factors"] == ["pin"]
    assert len(site.admin.get("/users/sim-1/visits").json()) == 2
    assert threshold() == before
