"""The rules of the picture challenge, over HTTP, with simulated wearers."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from random import Random
from types import SimpleNamespace

import pytest

from authd.client import Client
from authd.demo import eavesdropping
from authd.errors import SettingsError
from authd.pictures import DECK, Deal
from authd.settings import load_settings
from tests.challenges import DESK, challenge, deal, let_signal_pass, one_wrong, own_challenge, put_on
from tests.sites import decision, problem, verify_file, verify_pin


@pytest.fixture
def dealt(new_site, monkeypatch):
    """Makes a site at which sim-1 has PIN 2468, and returns it with their pictures, the same on every run."""
    chance = Random(0)
    monkeypatch.setattr("authd.pictures.secrets", SimpleNamespace(SystemRandom=lambda: chance))

    def make(**policy):
        site = new_site(devices=DESK, **policy).start_in_thread()
        site.enrol("sim-1", pin="2468")
        return site, deal(site)

    return make


def user(site):
    return site.admin.get("/users/sim-1").json()


def origins(site):
    return [visit["origin"] for visit in site.admin.get("/users/sim-1/visits").json()]


def test_secrets_are_dealt_evenly():
    secrets = [Deal(5, DECK).new_secret() for _ in range(3200)]
    assert {len(set(secret)) for secret in secrets} == {5}
    assert all(800 < count < 1200 for count in Counter(chain(*secrets)).values())
    assert Deal(5, DECK).chance == 1 / 4368


def test_right_pictures_pass_teach_and_grant_presence(dealt):
    site, secret = dealt()
    result = challenge(site, secret)
    assert (result["factors"], result["reason"], result["seconds_used"]) == (["pictures"], "pictures", 25.7)
    assert origins(site) == ["enrolment", "pictures"]
    with Client(site.url, site.kiosk_token) as client:
        assert next(client.presence(result["attempt_id"])).name in ("present", "ended")
    entry = site.admin.get("/attempts?action=verify").json()["items"][0]
    assert (entry["outcome"], entry["factors"]) == ("accept", ["pictures"])
    metrics = site.admin.get("/metrics").text
    assert 'eeg_authd_cues_total{device="desk",kind="deck"} 16' in metrics
    assert 'action="verify",outcome="accept",reason="pictures"} 1' in metrics


def test_a_challenge_ends_as_soon_as_the_eeg_is_clear(dealt):
    site, _ = dealt()
    result = own_challenge(site, DECK[:5], seed=1004)
    assert result["factors"] == ["eeg"]
    assert result["seconds_used"] < 25
    assert origins(site) == ["enrolment"]


def test_wrong_answers_fail_and_lock_as_a_pin_does(dealt):
    site, secret = dealt()
    wrong = [one_wrong(secret), DECK, [], secret[:4], [*one_wrong(secret), secret[0]]]
    reasons = [challenge(site, answers)["reason"] for answers in wrong]
    assert reasons == ["wrong_pictures", *["unclear_answers"] * 4]
    assert problem(site.kiosk.post("/verify", json={"user_id": "sim-1", "challenge": True})) == (
        429,
        "locked_out",
    )
    assert origins(site) == ["enrolment"]


def test_a_pin_finishes_a_failed_challenge(dealt):
    site, _ = dealt()
    rejected = challenge(site, [])
    body = {"user_id": "sim-1", "pin": "2468", "attempt_id": rejected["attempt_id"]}
    assert site.kiosk.post("/verify", json=body).json()["factors"] == ["pin"]
    assert (origins(site), user(site)["failures"]) == (["enrolment", "pin"], 0)


def test_an_unworn_headset_is_poor_signal_and_no_failure(dealt):
    site, _ = dealt()
    put_on(site, None)
    assert problem(site.kiosk.post("/verify", json={"user_id": "sim-1", "challenge": True})) == (
        422,
        "poor_signal",
    )
    assert user(site)["failures"] == 0
    assert challenge(site, [], worn=False, pin="2468")["factors"] == ["pin"]


def test_where_pictures_are_required_eeg_alone_never_passes(dealt):
    site, secret = dealt(pictures="required", allow_uploads=True)
    assert own_challenge(site, [], challenge=False)["reason"] == "unclear_answers"
    assert own_challenge(site, secret, challenge=False)["factors"] == ["pictures"]
    assert problem(verify_file(site, "sim-1")) == (422, "invalid_request")
    assert decision(verify_pin(site, "2468")) == "accept"


def test_where_pictures_are_required_the_log_counts_users_without_any(dealt, caplog):
    site, _ = dealt(pictures="required")
    site.enrol("sim-3")
    site.stop()
    site.start_in_thread()
    assert "no pictures cannot verify by headset (1)" in caplog.text


def test_where_pictures_are_off_there_is_no_challenge(dealt):
    site, _ = dealt(pictures="off")
    response = site.kiosk.post("/verify", json={"user_id": "sim-1", "challenge": True})
    assert (problem(response), user(site)["failures"]) == ((422, "invalid_request"), 0)


def test_where_a_pin_is_required_nothing_tells_which_secret_was_wrong(dealt):
    site, secret = dealt(pin="required")
    halves = [challenge(site, secret, pin="0000"), challenge(site, one_wrong(secret), pin="2468")]
    assert [(each["reason"], each["seconds_used"]) for each in halves] == [("not_verified", 25.7)] * 2
    assert challenge(site, secret, pin="2468")["factors"] == ["pictures", "pin"]
    body = {"user_id": "sim-1", "pin": "2468", "attempt_id": challenge(site, secret)["attempt_id"]}
    assert site.kiosk.post("/verify", json=body).json()["factors"] == ["pictures", "pin"]


def test_the_eeg_gives_up_the_share_of_the_target_that_a_lucky_guess_takes(dealt):
    site, _ = dealt()
    plain = site.admin.get("/policy").json()["thresholds"][0]["threshold"]
    assert plain < challenge(site, [], client=site.admin)["threshold"] < plain + 0.1


def test_a_target_below_the_chance_of_a_guess_needs_likeness_too(dealt):
    site, secret = dealt(target_far=0.0001)
    assert challenge(site, secret)["reason"] == "wrong_pictures"
    assert challenge(site, secret, client=site.admin)["reason"] == "no_likeness"
    assert own_challenge(site, [])["reason"] == "unclear_answers"
    assert own_challenge(site, secret)["factors"] == ["pictures"]
    assert problem(site.kiosk.post("/verify", json={"user_id": "sim-1"})) == (409, "unsupported_target")


@pytest.mark.parametrize(
    "policy",
    [
        {"deck_size": 6, "secret_size": 3, "picture_seconds": 1},
        {"deck_size": 6, "secret_size": 2, "threshold": 3},
        {"target_far": 0.0001, "verify_seconds": 30},
    ],
    ids=str,
)
def test_where_likeness_is_needed_the_answers_leave_enough_eeg_for_it(dealt, policy):
    site, secret = dealt(**policy)
    assert challenge(site, secret)["reason"] == "wrong_pictures"
    assert own_challenge(site, secret)["factors"] == ["pictures"]


def test_a_users_own_target_does_not_show_that_they_are_enrolled(dealt):
    site, _ = dealt(target_far=0.0001)
    site.admin.patch("/users/sim-1", json={"target_far": 0.01}).raise_for_status()
    for name in ("sim-1", "nobody"):
        assert problem(site.kiosk.post("/verify", json={"user_id": name})) == (409, "unsupported_target")


def test_an_eeg_match_waits_through_repeats_for_a_required_pin(dealt):
    site, _ = dealt(pin="required")
    rejected = own_challenge(site, DECK[:4], seed=1004)
    assert rejected["seconds_used"] > 26
    body = {"user_id": "sim-1", "pin": "2468", "attempt_id": rejected["attempt_id"]}
    assert site.kiosk.post("/verify", json=body).json()["factors"] == ["eeg", "pin"]


def test_a_recorded_sign_in_does_not_pass_again(dealt):
    site, secret = dealt()
    site.await_device()
    with eavesdropping(site.service.devices["desk"]) as play_back:
        assert challenge(site, secret)["decision"] == "accept"
    play_back()
    let_signal_pass(site)
    for body in ({"challenge": True}, {}):
        assert site.kiosk.post("/verify", json={"user_id": "sim-1", **body}).json()["reason"] == "replay"


def test_pictures_need_no_template_for_this_headset(new_site):
    site = new_site(devices=DESK).start_in_thread()
    site.enrol("sim-1", site.simulated("sim-1", 60, "muse"))
    secret = deal(site)
    assert [challenge(site, secret, client=each)["factors"] for each in (site.kiosk, site.admin)] == [
        ["pictures"]
    ] * 2
    assert origins(site) == ["enrolment"]


def test_dealing_again_or_removing_ends_the_old_secret(dealt):
    site, old = dealt()
    while deal(site) == old:
        pass
    assert challenge(site, old)["reason"] == "wrong_pictures"
    secret = deal(site)
    assert site.admin.delete("/users/sim-1/pictures").status_code == 204
    assert (challenge(site, secret, client=site.admin)["reason"], user(site)["has_pictures"]) == (
        "no_pictures_set",
        False,
    )
    assert problem(site.admin.post("/users/nobody/pictures")) == (404, "not_found")
    assert problem(site.kiosk.post("/users/sim-1/pictures")) == (403, "forbidden")


def test_a_secret_removed_during_the_challenge_does_not_pass(dealt):
    site, secret = dealt()

    def remove(cue):
        if cue.number == 16:
            with ThreadPoolExecutor(1) as pool:
                pool.submit(site.admin.delete, "/users/sim-1/pictures")

    with site.service.devices["desk"].cues.listening(remove):
        assert challenge(site, secret)["decision"] == "reject"


def test_other_sizes_outdate_a_secret_without_losing_it(dealt, caplog):
    site, secret = dealt()
    site.stop()
    site.configure(deck_size=12, secret_size=4, picture_seconds=2)
    site.start_in_thread().enrol("sim-3")
    assert user(site)["pictures_outdated"]
    assert "do not count (1)" in caplog.text
    small = deal(site, "sim-3")
    assert (len(small), set(small) <= set(DECK[:12])) == (4, True)
    result = challenge(site, small, "sim-3")
    assert (result["factors"], result["seconds_used"]) == (["pictures"], 25.7)
    site.stop()
    site.configure(deck_size=16, secret_size=5)
    assert challenge(site.start_in_thread(), secret)["factors"] == ["pictures"]


@pytest.mark.parametrize(
    "policy", ["deck_size = 17", "secret_size = 9", "picture_seconds = 0.2", 'pictures = "on"']
)
def test_settings_that_cannot_work_are_refused(policy, tmp_path):
    (file := tmp_path / "config.toml").write_text(f"[policy]\n{policy}\n")
    with pytest.raises(SettingsError, match=policy.split()[0]):
        load_settings(file)


def test_practice_says_what_was_read_and_counts_for_nothing(dealt):
    site, secret = dealt(headset_failures=1)

    def practise(answers, **fields):
        put_on(site, "sim-2", answers)
        return site.admin.post("/devices/desk/practice", json={"pictures": secret, **fields})

    wrong = one_wrong(secret)
    expected = {"passed": False, "missed": secret[:1], "extra": wrong[-1:], "repeats": 0}
    assert expected.items() <= practise(wrong).json().items()
    assert practise(secret).json()["passed"]
    assert practise(secret, short=True).json()["passed"]
    assert site.service.devices["desk"].cues.counts["deck"] == 16 + 16 + 7
    assert (user(site)["failures"], site.device()["locked_seconds"], origins(site)) == (0, 0, ["enrolment"])
    assert problem(practise([], pictures=secret[:1] * 5)) == (422, "invalid_request")
    assert problem(site.kiosk.post("/devices/desk/practice", json={"pictures": secret})) == (403, "forbidden")
