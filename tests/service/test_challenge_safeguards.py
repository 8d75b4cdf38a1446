"""What keeps a challenge safe holds for any kind of challenge, and rests on no caller remembering it."""

import logging

import pytest

from authd.capture.contact import contact_of
from authd.challenges.base import Challenge
from models.answers.cues import Cue
from models.errors import ModelError
from tests.challenges import DESK, challenge, deal, own_challenge, put_on
from tests.sites import eventually, problem

UNJUDGED = "The EEG could not be judged"


@pytest.fixture
def enrolled(new_site):
    """Makes a site at which sim-1 is enrolled, and returns it with their pictures."""

    def make(**policy):
        site = new_site(devices=DESK, **policy).start_in_thread()
        site.enrol("sim-1")
        return site, deal(site)

    return make


def unjudged(caplog):
    return [record for record in caplog.records if UNJUDGED in record.message]


def fail(*_):
    raise ModelError("The model is broken.")


@pytest.mark.parametrize("step", ["enrol", "require_familiar"])
def test_a_models_fault_is_logged_once_and_the_pictures_still_pass(enrolled, monkeypatch, caplog, step):
    site, secret = enrolled()
    monkeypatch.setattr(site.service.method, step, fail)
    result = challenge(site, secret)
    assert result["factors"] == ["pictures"]
    (record,) = unjudged(caplog)
    assert record.levelno == logging.WARNING
    assert record.message == f"{UNJUDGED} in challenge {result['attempt_id']}: The model is broken."


def test_a_models_fault_ends_a_challenge_that_needs_the_eeg(enrolled, monkeypatch):
    site, secret = enrolled(target_far=0.0001)
    monkeypatch.setattr(site.service.method, "require_familiar", fail)
    put_on(site, "sim-1", secret)
    response = site.kiosk.post("/verify", json={"user_id": "sim-1", "challenge": True})
    assert problem(response) == (409, "unsuitable_method")


def test_too_little_eeg_early_in_the_deck_is_not_logged(enrolled, caplog):
    """It would show that answers came early."""
    site, secret = enrolled()
    assert challenge(site, secret)["factors"] == ["pictures"]
    assert unjudged(caplog) == []


def test_eeg_without_a_threshold_is_not_judged_by_a_published_rule(enrolled, monkeypatch, caplog):
    """The guess leaves less of this target than the EEG can support."""
    site, _ = enrolled(target_far=0.001)
    monkeypatch.setattr(site.service.method, "published_decision", lambda *_: True)
    assert own_challenge(site, [], seed=1004)["decision"] == "reject"
    assert "cannot support a false accept rate" in unjudged(caplog)[0].message


def test_no_reader_of_the_device_sees_the_signal_during_a_challenge(enrolled):
    site, secret = enrolled()
    device, seen = site.service.devices["desk"], []
    eventually(lambda: contact_of(device.reader))
    with device.cues.listening(lambda _: seen.append((contact_of(device.reader), device.reader.latest(2)))):
        challenge(site, secret)
    assert len(seen) >= 16
    assert all(each == ([], None) for each in seen)
    eventually(lambda: contact_of(device.reader))


@pytest.mark.parametrize(
    ("count", "seconds"), [(2, 5.7), (3, 4.5)], ids=["a whole round", "a round cut short"]
)
def test_a_second_kind_of_challenge_needs_only_its_cues_and_its_guess(enrolled, monkeypatch, count, seconds):
    site, secret = enrolled(pictures="required")
    guesses, shown = iter([None, frozenset(secret[1:]), frozenset(secret)]), []

    class TwoCues(Challenge):
        def cues(self):
            yield Cue("cat", number=1, count=count, round=1, seconds=2)
            yield Cue("moon", number=2, count=count, round=1, seconds=2)

        def guess(self):
            return next(guesses)

    monkeypatch.setattr(
        "authd.service.verification.by_challenge.new_challenge", lambda policy, *_: TwoCues(policy.deal)
    )
    with site.service.devices["desk"].cues.listening(lambda cue: shown.append(cue.picture)):
        rejected = [challenge(site, [])["reason"] for _ in range(2)]
        assert site.admin.get("/users/sim-1").json()["failures"] == 2
        accepted = challenge(site, [])
    assert rejected == ["unclear_answers", "wrong_pictures"]
    assert (accepted["factors"], accepted["seconds_used"]) == (["pictures"], seconds)
    assert shown == ["cat", "moon"] * 3
