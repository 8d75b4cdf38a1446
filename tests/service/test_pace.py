"""The pace of a challenge: who chooses it, and that a user keeps theirs."""

import pytest

from authd.pictures import DECK
from authd.settings import load_settings
from authd.store import transfer
from tests.challenges import CALM_PERSON, DESK, challenge, deal, put_on
from tests.sites import problem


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
    transfer.restore(load_settings(site.config).store, tmp_path / "backup.db", "test")
    assert stored_pace(site) == 15
