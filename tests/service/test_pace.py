"""The pace of a challenge: who chooses it, and that a user keeps theirs."""

import pytest

from authd.client import Client
from authd.pictures import DECK
from authd.settings import load_settings
from authd.store import transfer
from authd.store.restoring.restore import restore
from tests.challenges import CALM_PERSON, DESK, challenge, deal, put_on
from tests.sites import eventually, problem, upload


@pytest.fixture
def site(new_site):
    site = new_site(devices=DESK, deck_size=6, secret_size=2).start_in_thread()
    site.enrol("sim-1")
    return site


def set_pace(site, seconds, user_id="sim-1", client=None):
    return (client or site.admin).patch(f"/users/{user_id}", json={"picture_seconds": seconds})


def stored_pace(site):
    return site.admin.get("/users").json()["items"][0]["picture_seconds"]


def cues_of(site, action):
    cues = []
    with site.service.devices["desk"].cues.listening(cues.append):
        action()
    return cues


def pace_of(site, user_id="sim-1", **fields):
    [pace] = {cue.seconds for cue in cues_of(site, lambda: challenge(site, DECK[:2], user_id, **fields))}
    return pace


def practise(site, **fields):
    put_on(site, CALM_PERSON, DECK[:2])
    return site.admin.post("/devices/desk/practice", json={"pictures": DECK[:2], **fields})


def test_the_request_goes_before_the_user_and_the_user_before_the_site(site):
    assert pace_of(site) == 1.5
    assert set_pace(site, 2).json()["picture_seconds"] == 2
    assert (pace_of(site), pace_of(site, picture_seconds=0.6)) == (2, 0.6)
    assert set_pace(site, None).json()["picture_seconds"] is None
    assert pace_of(site) == 1.5


def test_a_practice_takes_a_pace_and_only_its_cues_say_practice(site):
    practised = cues_of(site, lambda: practise(site, picture_seconds=2))
    assert {(cue.seconds, cue.practice) for cue in practised} == {(2, True)}
    assert {cue.practice for cue in cues_of(site, lambda: challenge(site, DECK[:2]))} == {False}


def test_a_pace_out_of_bounds_is_refused_by_name(site):
    for seconds in (0, 0.59, 15.1, True, "fast"):
        verified = site.kiosk.post("/verify", json={"user_id": "sim-1", "picture_seconds": seconds})
        for response in (verified, set_pace(site, seconds), practise(site, picture_seconds=seconds)):
            assert problem(response) == (422, "invalid_request")
            assert "picture_seconds" in response.json()["detail"]


def test_a_pace_outlives_enrolment_dealing_and_a_restore(site, tmp_path):
    set_pace(site, 15)
    site.enrol("sim-1", mode="replace")
    deal(site)
    assert stored_pace(site) == 15
    with site.store() as store:
        transfer.backup(store, tmp_path / "backup.db", "test")
    set_pace(site, None)
    restore(load_settings(site.config).store, tmp_path / "backup.db", "test")
    assert stored_pace(site) == 15


def test_an_unknown_name_is_challenged_at_a_users_pace(site):
    set_pace(site, 2)
    assert (pace_of(site, "nobody"), pace_of(site, "nobody", picture_seconds=1)) == (2, 1)


def test_a_pace_does_not_ask_for_a_challenge(site):
    assert cues_of(site, lambda: challenge(site, [], challenge=False, picture_seconds=2)) == []


def test_an_enroll_token_sets_only_the_pace_and_only_of_its_own_newcomer(site, monkeypatch):
    clerk, other = site.client(site.token("enroll")), site.client(site.token("enroll"))
    upload(clerk, "/enroll", [site.simulated("new", 60)], user_id="new").raise_for_status()
    assert set_pace(site, 4, "new", clerk).json() == {"user_id": "new", "picture_seconds": 4}
    [entry] = site.admin.get("/attempts?action=user.update").json()["items"]
    assert (entry["user_id"], entry["detail"]) == ("new", "picture_seconds")

    refused = [
        set_pace(site, 5, "sim-1", clerk),
        set_pace(site, 5, "nobody", clerk),
        set_pace(site, 5, "new", other),
        set_pace(site, 5, "new", site.kiosk),
        clerk.patch("/users/new", json={"picture_seconds": 5, "pin": "2468"}),
        clerk.patch("/users/new", json={"locked": False}),
    ]
    monkeypatch.setattr("authd.service.accounts.NEWCOMER_SECONDS", 0)
    refused.append(set_pace(site, 5, "new", clerk))
    assert {problem(response) for response in refused} == {(403, "forbidden")}
    assert site.admin.get("/users/new").json()["picture_seconds"] == 4


def test_the_commands_set_show_use_and_clear_a_pace(site):
    assert site.run("users", "set", "sim-1", "--picture-seconds", "2.5").returncode == 0
    assert "2.5 s" in site.run("users").stdout
    put_on(site, CALM_PERSON)
    cues = cues_of(site, lambda: site.run("verify", "sim-1", "--challenge", "--picture-seconds", "0.7"))
    assert {cue.seconds for cue in cues} == {0.7}
    assert site.run("users", "set", "sim-1", "--clear-picture-seconds").returncode == 0
    assert stored_pace(site) is None


def test_the_commands_name_their_flag_and_both_bounds(site):
    for command, seconds in ((["users", "set"], "0.5"), (["users", "set"], "nan"), (["verify"], "16")):
        done = site.run(*command, "sim-1", "--picture-seconds", seconds)
        assert (done.returncode, "'--picture-seconds': must be from 0.6 to 15" in done.stderr) == (2, True)


def test_a_client_hands_over_no_cue_of_somebody_elses_practice(site, monkeypatch):
    shown = []
    with Client(site.url, site.kiosk_token) as client:
        send = client._capture

        def send_after_a_practice(*given, **fields):
            practise(site, picture_seconds=2).raise_for_status()
            verdict = send(*given, **fields)
            eventually(lambda: any(cue.seconds == 1 for cue in shown))
            return verdict

        monkeypatch.setattr(client, "_capture", send_after_a_practice)
        client.verify("sim-1", challenge=True, picture_seconds=1, on_cue=shown.append)
    assert {(cue.seconds, cue.practice) for cue in shown} == {(1, False)}
