"""What an administrator does to end someone's access really ends it. The people are simulated."""

import json

import pytest

from tests.challenges import CALM_PERSON, DESK, challenge, deal, one_wrong
from tests.sites import decision, fresh, problem, upload, verify_file, verify_pin

STRANGER = CALM_PERSON
THRESHOLD = 0  # the stranger scores about -6 at first, and about 1.5 once the template has learned them


@pytest.fixture
def site(new_site):
    site = new_site(allow_uploads=True, threshold=THRESHOLD).start_in_thread()
    site.enrol("sim-1", pin="2468")
    return site


def origins(site):
    return [visit["origin"] for visit in site.admin.get("/users/sim-1/visits").json()]


def sign_in_with_stolen_pin(site):
    """The template learns the stranger, who then needs no secret."""
    for _ in range(2):
        assert decision(verify_file(site, STRANGER, pin="2468")) == "accept"
    assert verify_file(site, STRANGER).json()["factors"] == ["eeg"]


@pytest.fixture
def desk(new_site):
    site = new_site(devices=DESK, allow_uploads=True).start_in_thread()
    site.enrol("sim-1", pin="2468")
    return site


@pytest.mark.parametrize("change", [["--pin", "1357"], ["--clear-pin"]])
def test_a_stolen_pin_leaves_no_eeg_behind(change, site):
    sign_in_with_stolen_pin(site)
    said = site.run("users", "set", "sim-1", *change).stdout
    assert decision(verify_file(site, STRANGER)) == "reject"
    assert "Dropped the learned visits that the old secret vouched for: 2." in said
    site.stop()
    site.start_in_thread()
    assert decision(verify_file(site, STRANGER)) == "reject"
    assert decision(verify_file(site, "sim-1")) == "accept"


@pytest.mark.parametrize("mode", ["add", "replace"])
def test_so_does_a_pin_that_an_enrolment_replaces_even_on_another_headset(mode, site):
    sign_in_with_stolen_pin(site)
    enrolled = site.enrol("sim-1", site.simulated("sim-1", 60, "muse"), mode=mode, pin="1357")
    assert decision(verify_file(site, STRANGER)) == "reject"
    assert "Dropped the learned visits that the old PIN vouched for: 2." in enrolled["warnings"]


@pytest.mark.parametrize("action", ["deal-pictures", "remove-pictures"])
def test_stolen_pictures_leave_no_eeg_behind_and_the_pins_visits_stay(action, desk):
    verify_file(desk, "sim-1", pin="2468")
    assert challenge(desk, deal(desk))["factors"] == ["pictures"]
    assert origins(desk) == ["enrolment", "pin", "pictures"]
    said = desk.run("users", action, "sim-1", "--json").stdout
    assert origins(desk) == ["enrolment", "pin"]
    assert json.loads(said)["visits_dropped"] == 1


def test_a_visit_that_both_secrets_vouched_for_goes_with_either(desk):
    secret = deal(desk)
    assert challenge(desk, secret, pin="2468")["factors"] == ["pictures", "pin"]
    assert challenge(desk, secret)["decision"] == "accept"
    before = origins(desk)
    answer = desk.admin.patch("/users/sim-1", json={"pin": "1357"}).json()
    assert origins(desk) == before[:1] + before[2:]
    assert answer["visits_dropped"] == 1


def test_other_changes_drop_nothing(site):
    verify_file(site, "sim-1", pin="2468")
    site.admin.patch("/users/sim-1", json={"display_name": "Ada", "suspended": True, "locked": False})
    site.admin.delete("/users/sim-1/pictures")
    deal(site)
    assert origins(site) == ["enrolment", "pin"]


def test_an_attempt_under_way_does_not_pass_on_a_visit_that_has_just_gone(live_site):
    site, head = live_site(allow_uploads=True, threshold=THRESHOLD)
    sign_in_with_stolen_pin(site)
    score = site.service.method.score

    def change_pin_and_score(*arguments):
        site.service.method.score = score
        site.admin.patch("/users/sim-1", json={"pin": "1357"}).raise_for_status()
        return score(*arguments)

    site.service.method.score = change_pin_and_score
    verdict = head.during(
        site, fresh(STRANGER), lambda: site.admin.post("/verify", json={"user_id": "sim-1"})
    )
    assert verdict.json()["score"] > verdict.json()["threshold"]
    assert decision(verdict) == "reject"


def test_an_open_rejection_does_not_pass_on_a_threshold_that_has_just_been_cleared(new_site):
    site = new_site(allow_uploads=True, pin="required").start_in_thread()
    site.enrol("sim-1", pin="2468")
    site.admin.patch("/users/sim-1", json={"threshold": -50}).raise_for_status()
    rejection = verify_file(site, STRANGER, client=site.admin).json()
    assert rejection["score"] > rejection["threshold"]
    site.run("users", "set", "sim-1", "--clear-threshold")
    finish = {"user_id": "sim-1", "attempt_id": rejection["attempt_id"], "pin": "2468"}
    assert decision(site.admin.post("/verify", json=finish)) == "reject"


def test_whoever_enrolled_a_newcomer_cannot_undo_an_administrators_new_pictures(site):
    enroller = site.client(site.token("enroll"))
    upload(enroller, "/enroll", [site.simulated("sim-3", 60)], user_id="new").raise_for_status()
    for _ in range(2):
        assert enroller.post("/users/new/pictures").status_code == 201
    deal(site, "new")
    assert problem(enroller.post("/users/new/pictures")) == (403, "forbidden")


def test_revoking_a_token_names_the_people_whom_it_let_in(site):
    token = site.token("enroll")
    upload(site.client(token), "/enroll", [site.simulated("sim-3", 60)], user_id="new").raise_for_status()
    assert site.run("token", "revoke", token).stdout.endswith("whom it enrolled or changed: new.\n")


def test_a_one_time_code_can_be_revoked_before_it_is_used(site):
    revoked, kept = (site.run("token", "code").stdout.strip() for _ in range(2))
    assert site.run("token", "revoke", revoked).returncode == 0
    assert problem(site.client(revoked).post("/tokens")) == (401, "unauthorized")
    assert site.client(kept).post("/tokens").status_code == 201


def test_revoking_a_code_too_late_points_to_the_token_that_it_gave(site):
    code = site.run("token", "code").stdout.strip()
    site.client(code).post("/tokens").raise_for_status()
    assert "revoke the token that it gave" in site.run("token", "revoke", code).stderr


def test_the_pin_buys_no_guesses_at_the_pictures(desk):
    secret = deal(desk)
    for _ in range(5):
        assert challenge(desk, one_wrong(secret))["reason"] == "wrong_pictures"
        assert decision(verify_pin(desk, "2468")) == "accept"
    desk.stop()
    desk.start_in_thread()
    refused = challenge(desk, secret)
    assert (refused["decision"], refused["reason"]) == ("reject", "pictures_locked")
    finish = {"user_id": "sim-1", "attempt_id": refused["attempt_id"], "pin": "2468"}
    assert desk.kiosk.post("/verify", json=finish).json()["factors"] == ["pin"]
    assert desk.kiosk.get("/lockouts/sim-1").json()["pictures_locked_seconds"] > 0
    assert desk.admin.get("/users/sim-1").json()["picture_failures"] == 5

    assert "pictures" in challenge(desk, deal(desk))["factors"]
    assert desk.admin.get("/users/sim-1").json()["picture_failures"] == 0


def test_unclear_answers_are_no_guess_and_the_right_pictures_clear_the_count(desk):
    secret = deal(desk)
    assert challenge(desk, secret[:1])["reason"] == "unclear_answers"
    assert desk.admin.get("/users/sim-1").json()["picture_failures"] == 0
    challenge(desk, one_wrong(secret))
    assert desk.admin.get("/users/sim-1").json()["picture_failures"] == 1
    assert challenge(desk, secret)["factors"] == ["pictures"]
    assert desk.admin.get("/users/sim-1").json()["picture_failures"] == 0
