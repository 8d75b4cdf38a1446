"""A token revokes itself, and can leave an unfinished lesson to the next."""

import pytest

from authd.service import accounts
from tests.service.test_tokens import move_clock
from tests.sites import problem, upload


@pytest.fixture
def site(new_site):
    return new_site(enroll_seconds=20).start_in_thread()


def desk_that_enrolled(site, *user_ids):
    desk = site.client(site.token("enroll"))
    for user_id in user_ids:
        upload(desk, "/enroll", [site.simulated(user_id, 25)], user_id=user_id).raise_for_status()
    return desk


def sign_out(desk, user_id):
    return desk.delete("/tokens/self", params={"hand_over": user_id}).json()["handover"]


def take_over(desk, user_id, handover):
    return desk.put(f"/newcomers/{user_id}", json={"handover": handover})


def test_a_token_of_any_role_revokes_itself_and_no_other(site):
    kiosk_id = site.kiosk.get("/session").json()["token_id"]
    for role in ("admin", "verify", "enroll", "observe"):
        client = site.client(site.token(role))
        assert problem(client.delete(f"/tokens/{kiosk_id}")) == (403, "forbidden")
        token_id = client.delete("/tokens/self").json()["token_id"]
        assert problem(client.get("/session")) == (401, "unauthorized")
        entry = site.admin.get("/attempts?action=token.revoke").json()["items"][0]
        assert entry["actor"] == entry["detail"] == f"token {token_id} ({role})"
    assert site.kiosk.delete(f"/tokens/{kiosk_id}").status_code == 200
    assert problem(site.kiosk.get("/session")) == (401, "unauthorized")


def test_a_handover_passes_on_one_newcomer_once(site):
    first = desk_that_enrolled(site, "ann", "bob")
    second, third = desk_that_enrolled(site), desk_that_enrolled(site)
    handover = sign_out(first, "ann")
    assert problem(second.post("/users/ann/pictures")) == (403, "forbidden")
    for user_id, given in (("bob", handover), ("nobody", handover), ("ann", handover[4:]), ("ann", "é")):
        assert problem(take_over(second, user_id, given)) == (403, "forbidden")
    assert problem(take_over(site.kiosk, "ann", handover)) == (403, "forbidden")

    assert take_over(second, "ann", handover).json()["deal_id"] is None
    assert second.post("/users/ann/pictures").status_code == 201
    assert problem(second.post("/users/bob/pictures")) == (403, "forbidden")
    assert problem(take_over(third, "ann", handover)) == (403, "forbidden")
    assert sign_out(third, "ann") is None


def test_a_handover_ends_with_the_hour_and_with_the_user(site, monkeypatch):
    handovers = {user_id: sign_out(desk_that_enrolled(site, user_id), user_id) for user_id in ("ann", "bob")}
    later = desk_that_enrolled(site)
    site.admin.delete("/users/bob").raise_for_status()
    desk_that_enrolled(site, "bob")
    assert problem(take_over(later, "bob", handovers["bob"])) == (403, "forbidden")
    move_clock(monkeypatch, accounts, accounts.NEWCOMER_SECONDS)
    assert problem(take_over(later, "ann", handovers["ann"])) == (403, "forbidden")


def test_an_enroll_token_is_told_only_of_its_own_newcomers(site):
    desk, other = desk_that_enrolled(site, "ann"), desk_that_enrolled(site)
    deal_ids = set()
    for _ in range(2):
        desk.post("/users/ann/pictures").raise_for_status()
        deal_ids.add(desk.get("/newcomers/ann").json()["deal_id"])
    assert len(deal_ids) == 2
    assert desk.get("/newcomers/ann").json()["ways_in"] == [["eeg"], ["pictures"]]
    for user_id in ("ann", "nobody"):
        assert problem(other.get(f"/newcomers/{user_id}")) == (403, "forbidden")
