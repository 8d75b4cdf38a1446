from dataclasses import replace

import numpy as np
import pytest

from authd.client import Client, ClientError
from drivers.signal import NO_CONTACT
from tests.sites import fresh, verify_pin


@pytest.fixture
def followed(live_site):
    """An accepted wearer who sits on, and the stream that follows them."""
    site, head = live_site()
    with Client(site.url, site.kiosk_token) as client:
        head.sit_on(fresh("sim-1", 200))
        verdict = head.during(site, fresh("sim-1"), lambda: client.verify("sim-1"))
        events = client.presence(verdict.attempt_id)
        assert next(events).name == "present"
        yield site, head, events


def ending(events):
    *_, last = events
    assert last.name == "ended"
    return last.data["reason"]


def test_taking_the_headset_off(followed):
    _, head, events = followed
    block = fresh("sim-1")
    head.play(replace(block, poor_signal=np.full(len(block), NO_CONTACT, np.uint8)))
    assert ending(events) == "headset_off"


def test_silence(followed):
    _, head, events = followed
    head.silent = True
    assert ending(events) == "device_unavailable"


def test_another_wearer(followed):
    _, head, events = followed
    head.play(fresh("sim-2", 400))
    assert ending(events) == "wearer_changed"


def test_deleting_the_user(followed):
    site, _, events = followed
    site.admin.delete("/users/sim-1")
    assert ending(events) == "user_deleted"


def test_suspending_the_user(followed):
    site, _, events = followed
    site.admin.patch("/users/sim-1", json={"suspended": True})
    assert ending(events) == "user_suspended"


@pytest.mark.parametrize("change", [["set", "sim-1", "--pin", "1357"], ["deal-pictures", "sim-1"]])
def test_replacing_a_secret(change, followed):
    site, _, events = followed
    assert site.run("users", *change).returncode == 0
    assert ending(events) == "access_changed"


def test_only_an_accept_with_a_capture_has_a_grant(live_site):
    site, head = live_site()
    with Client(site.url, site.kiosk_token) as client:
        rejection = head.during(site, fresh("sim-2"), lambda: client.verify("sim-1"))
        assert not rejection
        for attempt_id in (rejection.attempt_id, verify_pin(site, "2468").json()["attempt_id"], "unknown"):
            with pytest.raises(ClientError) as refusal:
                next(client.presence(attempt_id))
            assert refusal.value.code == "not_found"
