"""The PIN, and what the template learns from it."""

from dataclasses import replace

from authd.service.verification import rejections
from authd.service.verification.attempt import Attempt
from authd.store import users
from tests.sites import decision, fresh, problem, upload, verify_file, verify_pin


def visits(site):
    return site.admin.get("/users/sim-1/visits").json()


def finish(site, rejection, pin, user_id="sim-1"):
    return site.kiosk.post(
        "/verify", json={"user_id": user_id, "pin": pin, "attempt_id": rejection["attempt_id"]}
    )


def test_factors_say_what_passed_and_only_a_pin_teaches(site):
    for person, fields, factors, count in [
        ("sim-1", {}, ["eeg"], 1),
        ("sim-1", {"pin": "0000"}, ["eeg"], 1),
        ("sim-2", {"pin": "0000"}, [], 1),
        ("sim-1", {"pin": "2468"}, ["eeg", "pin"], 2),
        ("sim-2", {"pin": "2468"}, ["pin"], 3),
    ]:
        assert verify_file(site, person, **fields).json()["factors"] == factors
        assert len(visits(site)) == count


def test_a_pin_finishes_a_rejection_once_and_its_capture_is_learned(site):
    stranger_score = verify_file(site, "sim-2", client=site.admin).json()["score"]
    rejection = verify_file(site, "sim-2").json()
    assert problem(finish(site, rejection, "2468", "other")) == (422, "invalid_request")
    verdict = finish(site, rejection, "2468").json()
    assert (verdict["factors"], verdict["attempt_id"]) == (["pin"], rejection["attempt_id"])
    assert [visit["origin"] for visit in visits(site)] == ["enrolment", "pin"]
    assert problem(finish(site, rejection, "2468")) == (422, "invalid_request")
    assert verify_file(site, "sim-2", client=site.admin).json()["score"] > stranger_score


def test_only_the_token_that_began_an_attempt_finishes_it(site):
    rejection = verify_file(site, "sim-2").json()
    body = {"user_id": "sim-1", "pin": "2468", "attempt_id": rejection["attempt_id"]}
    for other in (site.client(site.token("verify")), site.admin):
        assert problem(other.post("/verify", json=body)) == (422, "invalid_request")
    assert site.admin.get("/users/sim-1").json()["failures"] == 1
    assert decision(finish(site, rejection, "2468")) == "accept"


def test_a_flood_of_rejections_closes_none_of_another_tokens(site):
    rejection = verify_pin(site, "0000").json()
    other = site.client(site.token("verify"))
    for number in range(70):
        body = {"user_id": f"name-{number}", "pin": "0000", "pin_only": True}
        assert decision(other.post("/verify", json=body)) == "reject"
    assert decision(finish(site, rejection, "2468")) == "accept"


def test_three_wrong_pins_or_a_late_one_close_the_rejection(site, monkeypatch):
    rejection = verify_file(site, "sim-2").json()
    for _ in range(3):
        assert finish(site, rejection, "0000").json()["reason"] == "wrong_pin"
    assert problem(finish(site, rejection, "2468")) == (422, "invalid_request")
    site.admin.patch("/users/sim-1", json={"locked": False})
    monkeypatch.setattr(rejections, "OPEN_SECONDS", 0)
    assert problem(finish(site, verify_file(site, "sim-2").json(), "2468")) == (422, "invalid_request")
    assert len(visits(site)) == 1


def test_a_rejection_does_not_outlive_its_user(site):
    rejection = verify_file(site, "sim-2").json()
    site.admin.delete("/users/sim-1")
    site.enrol("sim-1", pin="1357")
    assert decision(finish(site, rejection, "2468")) == "reject"


def test_a_rejection_that_found_its_user_deleted_is_not_revived_by_a_restore(site):
    with site.store() as store, store.read() as transaction:
        attempt = Attempt("rejected", "sim-1", "token", users.get(transaction, "sim-1"))
        present = attempt.evidence(transaction)
        assert attempt.left_open(present).evidence(transaction).is_enrolled
        assert not attempt.left_open(replace(present, is_enrolled=False)).evidence(transaction).is_enrolled


def test_poor_or_replayed_signal_is_not_learned(site):
    assert verify_file(site, "sim-1", seconds=3, pin="2468").json()["factors"] == ["pin"]
    file = site.simulated("sim-1")
    upload(site.kiosk, "/verify", [file], user_id="sim-1")
    assert upload(site.kiosk, "/verify", [file], user_id="sim-1", pin="2468").json()["factors"] == ["pin"]
    assert len(visits(site)) == 1


def test_a_pin_passes_without_a_working_headset(new_site):
    site = new_site(devices={"desk": {"driver": "thinkgear", "port": "/nonexistent"}}).start_in_thread()
    site.enrol("sim-1", pin="2468")
    site.enrol("sim-2")
    assert problem(site.kiosk.post("/verify", json={"user_id": "sim-1"})) == (503, "device_unavailable")
    assert site.kiosk.post("/verify", json={"user_id": "sim-1", "pin": "2468"}).json()["factors"] == ["pin"]
    for user_id, pin in (("sim-1", "0000"), ("sim-2", "2468"), ("ghost", "2468")):
        verdict = verify_pin(site, pin, user_id).json()
        assert (verdict["decision"], verdict["reason"]) == ("reject", "wrong_pin")


def test_visits_are_bounded_keep_the_enrolment_and_can_be_removed(new_site):
    site = new_site(allow_uploads=True, max_visits=3).start_in_thread()
    site.enrol("sim-1", pin="2468")
    for _ in range(4):
        verify_file(site, "sim-1", pin="2468")
    assert [visit["origin"] for visit in visits(site)] == ["enrolment", "pin", "pin"]
    path = f"/users/sim-1/visits/{visits(site)[1]['visit_id']}"
    assert site.admin.delete(path).status_code == 204
    assert problem(site.admin.delete(path)) == (404, "not_found")
    assert len(visits(site)) == 2


def test_required_needs_both_and_hides_which_failed(live_site):
    site, head = live_site(pin="required")

    def attempt(person, **fields):
        verify = lambda: site.kiosk.post("/verify", json={"user_id": "sim-1", **fields})  # noqa: E731
        return head.during(site, fresh(person), verify).json()

    failures = [attempt("sim-1", pin="0000"), attempt("sim-2", pin="2468"), attempt("sim-1")]
    assert failures[0]["decision"] == "reject"
    assert (
        len({(each["reason"], round(each["seconds_used"] / 5), *each["factors"]) for each in failures}) == 1
    )
    assert len(visits(site)) == 1
    assert finish(site, failures[2], "2468").json()["factors"] == ["eeg", "pin"]
    assert decision(finish(site, attempt("sim-2"), "2468")) == "reject"
    assert attempt("sim-1", pin="2468")["factors"] == ["eeg", "pin"]
    assert problem(verify_pin(site, "2468")) == (422, "invalid_request")
    head.unplug()
    assert site.kiosk.post("/verify", json={"user_id": "sim-1", "pin": "2468"}).status_code == 503


def test_off_ignores_the_pin(new_site):
    site = new_site(allow_uploads=True, pin="off").start_in_thread()
    site.enrol("sim-1", pin="2468")
    assert decision(verify_file(site, "sim-2", pin="2468")) == "reject"
    assert problem(verify_pin(site, "2468")) == (422, "invalid_request")


def test_an_admin_can_change_and_remove_a_pin(site):
    site.admin.patch("/users/sim-1", json={"pin": "1357"})
    assert [decision(verify_pin(site, pin)) for pin in ("2468", "1357")] == ["reject", "accept"]
    site.admin.patch("/users/sim-1", json={"pin": None})
    assert decision(verify_pin(site, "1357")) == "reject"


def test_a_forgotten_pin_can_be_reset_while_its_rejection_is_open(site):
    rejection = verify_file(site, "sim-2").json()
    site.admin.patch("/users/sim-1", json={"pin": "caf\u00e9", "target_far": 0.02})
    assert finish(site, rejection, "cafe\u0301").json()["factors"] == ["pin"]


def test_required_does_not_let_a_replay_confirm_a_pin(new_site):
    site = new_site(pin="required", allow_uploads=True, threshold=-1e6).start_in_thread()
    file = site.simulated("sim-1", 60)
    site.enrol("sim-1", file, pin="2468")
    right, wrong = (
        upload(site.kiosk, "/verify", [file], user_id="sim-1", pin=pin) for pin in ("2468", "0000")
    )
    assert right.json() | {"attempt_id": 0} == wrong.json() | {"attempt_id": 0}


def test_required_warns_of_users_without_a_pin_and_makes_no_more(site, caplog):
    site.enrol("sim-2")
    site.stop()
    site.configure(pin="required")
    site.start_in_thread()
    assert "no PIN cannot verify (1)" in caplog.text
    assert problem(site.admin.patch("/users/sim-1", json={"pin": None})) == (422, "invalid_request")
    assert problem(upload(site.admin, "/enroll", [site.simulated(3, 60)], user_id="new")) == (
        422,
        "invalid_request",
    )
