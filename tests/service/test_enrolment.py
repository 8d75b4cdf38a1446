from urllib.parse import quote

import pytest

from authd.client import Client
from tests.sites import decision, fresh, problem, upload, verify_file


def test_modes_new_add_and_replace(site):
    file = site.simulated("sim-2", 60)
    assert problem(upload(site.admin, "/enroll", [file], user_id="sim-1")) == (409, "already_enrolled")
    assert problem(upload(site.admin, "/enroll", [file], user_id="other", mode="add")) == (404, "not_found")
    assert site.enrol("sim-1", mode="add")["visits"] == 2
    assert site.enrol("sim-1", file, mode="replace")["visits"] == 1
    assert decision(verify_file(site, "sim-2")) == "accept"
    assert decision(verify_file(site, "sim-1")) == "reject"
    assert site.admin.get("/users/sim-1").json()["has_pin"]


def test_a_failed_replacement_keeps_the_old_template(site):
    response = upload(site.admin, "/enroll", [site.simulated("sim-2", 3)], user_id="sim-1", mode="replace")
    assert problem(response) == (422, "poor_signal")
    assert decision(verify_file(site, "sim-1")) == "accept"


def test_each_headset_has_its_own_template(site):
    probe = site.simulated("sim-1", 10, "muse")
    assert problem(upload(site.admin, "/verify", [probe], user_id="sim-1")) == (409, "no_template")
    assert decision(upload(site.kiosk, "/verify", [probe], user_id="sim-1")) == "reject"
    site.enrol("sim-1", site.simulated("sim-1", 60, "muse"), mode="add")
    probe = site.simulated("sim-1", 10, "muse")
    assert decision(upload(site.kiosk, "/verify", [probe], user_id="sim-1")) == "accept"
    assert site.admin.get("/users/sim-1").json()["headsets"] == ["mindwave", "muse"]


def test_the_task_chosen_at_enrolment_is_prompted_at_verification(live_site):
    site, head = live_site()
    site.enrol("singer", task="song", consent=True)
    assert site.admin.get("/users/singer").json()["consented_at"]
    answer = head.begin(site, lambda: site.kiosk.post("/verify", json={"user_id": "singer"}))
    with Client(site.url, site.kiosk_token) as client:
        captures = (event.data["capture"] for event in client.device_events("desk"))
        assert "song" in next(capture["prompt"] for capture in captures if capture["prompt"])
    head.play(fresh("singer"))
    assert decision(answer.result())


def test_quality_is_judged_on_the_signal_used_and_not_its_start(live_site):
    site, head = live_site()
    response = head.during(site, fresh("sim-2", 3), lambda: site.admin.post("/enroll", json={"user_id": "x"}))
    assert problem(response) == (422, "poor_signal")
    assert site.admin.get("/users").json()["total"] == 1


@pytest.mark.parametrize(
    "user_id",
    [
        "a/b",
        "a%2Fb",
        "x?y#z",
        "'; DROP TABLE users; --",
        "<b>&",
        "Zoë\u3000山\u200c田",
        "sim-1/visits",
        "...",
    ],
)
def test_any_printable_id_is_just_a_name(user_id, site):
    site.enrol(user_id, site.simulated("sim-2", 20))
    with Client(site.url, site.admin_token) as client:
        assert client.user(user_id)["user_id"] == user_id
        assert len(client.visits(user_id)) == 1
    assert site.admin.delete(f"/users/{quote(user_id, safe='')}").status_code == 204
    assert [user["user_id"] for user in site.admin.get("/users").json()["items"]] == ["sim-1"]


def test_bad_requests_name_the_field_and_change_nothing(site):
    for body, field in [
        ({}, "user_id"),
        ({"user_id": ""}, "user_id"),
        ({"user_id": "x" * 129}, "user_id"),
        ({"user_id": "\u0958" * 70}, "user_id"),
        ([], "JSON object"),
        ({"user_id": "a\nb"}, "user_id"),
        ({"user_id": ".."}, "user_id"),
        ({"user_id": 7}, "user_id"),
        ({"user_id": "a", "pin": "12"}, "pin"),
        ({"user_id": "a", "task": "dance"}, "task"),
        ({"user_id": "a", "mode": "merge"}, "mode"),
        ({"user_id": "a", "colour": "red"}, "colour"),
        ({"user_id": "a", "device": "attic"}, "attic"),
    ]:
        response = site.admin.post("/enroll", json=body)
        assert problem(response) == (422, "invalid_request")
        assert field in response.json()["detail"]
    assert problem(site.admin.post("/enroll", content=b"{nope")) == (422, "invalid_request")
    assert problem(site.admin.post("/enroll", json={"user_id": "a"})) == (503, "device_unavailable")
    assert problem(upload(site.admin, "/enroll", [site.config], user_id="a")) == (422, "bad_recording")
    assert site.admin.get("/users").json()["total"] == 1


def test_users_are_paged(site):
    for name in "abc":
        site.enrol(name, site.simulated(name, 20))
    page = site.admin.get("/users", params={"limit": 2, "offset": 1}).json()
    assert ([user["user_id"] for user in page["items"]], page["total"]) == (["b", "c"], 4)
