"""A practice says what it saw, and credits nothing that it did not see."""

import numpy as np
import pytest

from authd.challenges.feedback import suggested_pace
from authd.pictures import DECK
from benchmarks.pictures.wearer import QUICK, Condition, Wearer
from models.answers.manner import Manner
from tests.challenges import (
    CALM_PERSON,
    DESK,
    one_wrong,
    put_on,
    real_cued_blinker,
    real_eeg,
    real_gestures,
    wearing,
)

pytestmark = pytest.mark.usefixtures("fixed_shuffles")

OWN = sorted(DECK[2:12:2])


@pytest.fixture
def desk(new_site):
    return new_site(devices=DESK).start_in_thread()


def practise(site, **fields):
    response = site.admin.post("/devices/desk/practice", json={"pictures": OWN, **fields})
    assert response.status_code == 200, response.text
    return response.json()


@pytest.mark.parametrize(("gesture", "lag", "pace"), [("blink", 0.45, 0.8), ("clench", 0.55, 1.5)])
def test_a_clear_gesture_is_named_timed_and_given_a_pace(desk, gesture, lag, pace):
    """Both begin 0.45 s after the cue, but a clench takes a moment to build up."""
    put_on(desk, CALM_PERSON, OWN, gesture=gesture)
    result = practise(desk)
    assert (result["passed"], result["finding"], result["gesture"]) == (True, "reads_well", gesture)
    assert (result["picture_seconds"], result["suggested_picture_seconds"]) == (1.5, pace)
    assert result["lag_seconds"] == pytest.approx(lag, abs=0.1)
    assert result["clarity"] > 0.95


@pytest.mark.parametrize("short", [True, False])
def test_someone_who_made_no_gesture_is_credited_with_none(desk, short):
    put_on(desk, CALM_PERSON, [])
    result = practise(desk, short=short)
    assert (result["passed"], result["finding"], result["gesture"]) == (False, "no_gesture", None)
    assert (len(result["missed"]), result["extra"], result["clarity"]) == (3 if short else 5, [], 0)
    assert (result["lag_seconds"], result["suggested_picture_seconds"]) == (None, None)


def test_a_late_wearer_has_forgotten_nothing_and_passes_at_the_pace_suggested(desk):
    put_on(desk, CALM_PERSON, OWN, lag_seconds=2.2)
    result = practise(desk)
    assert (result["passed"], result["finding"], result["gesture"]) == (False, "late", "blink")
    assert (result["missed"], result["extra"]) == ([], [])
    assert result["lag_seconds"] == pytest.approx(2.2, abs=0.15)
    assert practise(desk, picture_seconds=result["suggested_picture_seconds"])["finding"] == "reads_well"


def test_clear_answers_to_another_picture_are_blamed_on_the_picture(desk):
    put_on(desk, CALM_PERSON, one_wrong(OWN))
    result = practise(desk)
    assert (result["finding"], result["gesture"], result["missed"]) == ("other_pictures", "blink", OWN[:1])


@pytest.mark.parametrize(
    ("clips", "name"),
    [(("k5", "long-blink"), "slow_blink"), (("b1", "brow"), "brow"), (("n10", "clench"), "clench")],
    ids=str,
)
def test_real_gestures_are_named(desk, corpus, gestures, clips, name):
    clips = real_gestures(gestures)[clips]
    with wearing(
        desk, Wearer(real_eeg(corpus, clips.headset), clips, OWN, np.random.default_rng(0), Condition())
    ):
        assert practise(desk)["gesture"] == name


def test_a_real_cued_blink_gets_a_quick_pace(desk, cued):
    blinks, eeg = real_cued_blinker(cued, "mindwave-cued 05")
    with wearing(desk, Wearer(eeg, blinks, OWN, np.random.default_rng(0), QUICK)):
        result = practise(desk)
    assert (result["gesture"], result["suggested_picture_seconds"]) == ("blink", 0.8)


@pytest.mark.parametrize(
    ("gesture", "lag", "longest_lag", "pace"),
    [
        ("blink", 0.3, 0.4, 0.8),
        ("blink", 0.7, 0.9, 1.2),
        ("brow", 0.3, 0.4, 1.5),
        ("blink", 2.3, 4.4, 6),
        ("blink", 14, 20, 15),
    ],
)
def test_the_suggested_pace_leaves_room_for_the_answer(gesture, lag, longest_lag, pace):
    assert suggested_pace(Manner(gesture, lag, longest_lag, 1, frozenset())) == pace
