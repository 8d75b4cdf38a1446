"""Suspension, display names, search, and what an enrolment is warned of beforehand."""

import pytest

from authd.service.ids import look_alikes
from tests.sites import decision, problem, upload, verify_file, verify_pin


def check(site, user_id, **plan):
    return site.admin.get("/enroll/check", params={"user_id": user_id, **plan})


def test_a_suspended_user_is_rejected_like_a_stranger_until_resumed(site):
    rejection = verify_file(site, "sim-2").json()
    assert site.run("users", "suspend", "sim-1").returncode == 0
    finish = {"user_id": "sim-1", "pin": "2468", "attempt_id": rejection["attempt_id"]}
    assert site.kiosk.post("/verify", json=finish).json()["reason"] == "wrong_pin"
    assert verify_file(site, "sim-1").json()["reason"] == "no_match"
    assert verify_file(site, "sim-1", client=site.admin).json()["reason"] == "suspended"
    assert upload(site.admin, "/identify", [site.simulated("sim-1")]).json()["user_id"] is None
    site.enrol("sim-1", mode="replace")
    assert decision(verify_pin(site, "2468")) == "reject"
    assert site.admin.patch("/users/sim-1", json={"suspended": False}).json()["visits"] == 1
    assert decision(verify_file(site, "sim-1")) == "accept"


def test_a_display_name_shows_only_after_an_accept_and_is_stored_encrypted(site, caplog):
    caplog.set_level("INFO")
    assert "display_name" not in verify_pin(site, "2468").json()
    assert problem(site.admin.patch("/users/sim-1", json={"display_name": "\u3164"}))[0] == 422
    site.admin.patch("/users/sim-1", json={"display_name": "Quixote <b>"})
    assert "Quixote" not in verify_pin(site, "0000").text
    assert verify_pin(site, "2468").json()["display_name"] == "Quixote <b>"
    stored = b"".join(file.read_bytes() for file in site.database.parent.glob("*.db*"))
    assert b"Quixote" not in stored + caplog.text.encode()


def test_search_finds_part_of_an_id_or_a_name(site):
    site.enrol("badge_7%", display_name="Zoë Straße")

    def found(search, **paging):
        page = site.admin.get("/users", params={"search": search, **paging}).json()
        return page["total"], [user["user_id"] for user in page["items"]]

    assert found("IM-") == (1, ["sim-1"])
    assert found("zoe") == found("STRASSE") == found("%") == found("_") == (1, ["badge_7%"])
    assert found("s", offset=1) == (2, ["sim-1"])
    assert found("nobody") == (0, [])


def test_an_invisible_id_is_refused_and_replace_says_when_it_created(site):
    file = site.simulated("sim-2", 60)
    for user_id in ("\u3164", "\u2800\u2800", "\u115f\u1160", "\u0301", "\ufe0f", "\uffa0 \uffa0"):
        assert problem(check(site, user_id)) == (422, "invalid_request"), ascii(user_id)
    refused = upload(site.admin, "/enroll", [file], user_id="\u3164", mode="replace")
    assert "can be seen" in refused.json()["detail"]
    first, second = site.enrol("sirn-l", file, mode="replace"), site.enrol("sirn-l", mode="replace")
    assert (first["created"], second["created"], second["warnings"]) == (True, False, [])
    assert ["'sim-1'" in first["warnings"][0], "created a user" in first["warnings"][1]] == [True, True]


@pytest.mark.parametrize(
    "alike",
    ["\u0430lice 01", "ALICE 01", "aIice 01", "alice O1", "alice01", "alice 01\u3164", "\uff41licé 01"],
)
def test_look_alikes(alike):
    others = ["alice 01", "alice 02", "alice 10", "alina 01", "\u0639\u0644\u06cc", "\u674e"]
    assert look_alikes(alike, others) == ["alice 01"]
    assert [name for name in others if look_alikes(name, others)] == []


@pytest.mark.parametrize(
    ("policy", "safe_plans"),
    [
        ({}, ["with_pin", "with_pictures"]),
        ({"pictures": "off"}, ["with_pin"]),
        ({"pin": "off"}, ["with_pictures"]),
    ],
)
def test_someone_with_no_way_in_but_eeg_is_warned_of_beforehand(policy, safe_plans, new_site):
    site = new_site(**policy).start_in_thread()
    for plan in ("with_pin", "with_pictures", None):
        warnings = check(site, "new", **{plan: True} if plan else {}).json()["warnings"]
        assert ["no way in but EEG" in text for text in warnings] == [True] * (plan not in safe_plans)
