"""Choosing how a simulated wearer answers, and the demo's pace."""

import pytest

from authd import demo
from tests.challenges import CALM_PERSON, DESK, put_on
from tests.waiting import PATIENCE_SECONDS

RATE = 512


def test_the_wearer_answers_with_the_gesture_and_lag_that_were_chosen(new_site):
    site = new_site(devices=DESK).start_in_thread()
    put_on(site, CALM_PERSON, ["cat"], gesture="blink", lag_seconds=3)
    device = site.service.devices["desk"].reader
    subscription = device.subscribe()
    device.see("cat", subscription.position)
    signal = subscription.read(PATIENCE_SECONDS, 5 * RATE, most=5 * RATE).samples
    assert signal.argmax() / RATE == pytest.approx(3.06, abs=0.06)
    assert 80 < signal.max() < 220  # a clench is much larger


def test_a_manner_out_of_bounds_is_refused_by_name(new_site):
    site = new_site(devices=DESK).start_in_thread()
    refused = {"gesture": ["wink", None], "lag_seconds": [0.19, 15.1, "nan"], "blinks_per_minute": [-1, 61]}
    for name, values in refused.items():
        for value in values:
            response = site.admin.put("/devices/desk/wearer", json={"person": "sim-2", name: value})
            assert (response.status_code, name in response.text) == (422, True)
    assert site.device()["wearer"] == "1"


def test_the_demo_is_as_quick_for_an_unknown_name_as_for_its_own_people():
    with demo.running("mindwave", 0, 100) as site:
        site.enrol_everyone()
        site.put_on(demo.ANOTHER_DAY)
        for name in (demo.PEOPLE[0], "nobody"):
            cues = []
            with site.device.cues.listening(cues.append):
                site.client.verify(name, challenge=True)
            assert {cue.seconds for cue in cues} == {0.8}
