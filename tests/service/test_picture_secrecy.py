"""Nothing that a client sees, and nothing that is kept, gives away a secret or who is enrolled."""

import logging
import re
from random import Random
from unittest.mock import patch

import numpy as np
import pytest
from argon2 import PasswordHasher

from authd.client import Client
from authd.pictures import DECK
from authd.store import users, visits
from benchmarks.pictures.wearer import LONGEST_SECONDS, Wearer
from drivers.simulator import simulate
from tests.challenges import (
    CALM_PERSON,
    CLENCH,
    DESK,
    challenge,
    deal,
    put_on,
    real_eeg,
    real_gestures,
    wearing,
)
from tests.sites import eventually


@pytest.mark.parametrize("policy", [{}, {"target_far": 0.0001}], ids=str)
@pytest.mark.parametrize("count", [0, 5, 7])
def test_one_signal_gets_one_treatment_whoever_is_claimed(
    corpus, gestures, new_site, monkeypatch, request, policy, count
):
    """Two secrets share most or none of the answers, one name has no secret, and one is unknown."""
    site = new_site(devices=DESK, replay_check=False, **policy).start_in_thread()
    secrets = {"near": (*DECK[:4], DECK[15]), "far": DECK[8:13]}
    for name in ("near", "far", "bare"):
        site.enrol(name)
    for name, secret in secrets.items():
        monkeypatch.setattr("authd.pictures.Deal.new_secret", lambda _, secret=secret: list(secret))
        deal(site, name)
    hashes = []
    for method in ("hash", "verify"):
        real = getattr(PasswordHasher, method)
        counting = patch.object(
            PasswordHasher, method, lambda *given, real=real: hashes.append(1) or real(*given)
        )
        counting.start()
        request.addfinalizer(counting.stop)  # before the site takes its own cheap hashes away
    monkeypatch.setattr("authd.challenges.pictures.SystemRandom", lambda: Random(1))
    device, eeg = site.service.devices["desk"], real_eeg(corpus, "mindwave")

    def seen_by_a_client(name):
        wearer = Wearer(eeg, real_gestures(gestures)["n03", "brow"], DECK[:count], np.random.default_rng(0))
        cues, hashes[:] = [], []
        with wearing(site, wearer), device.cues.listening(lambda cue: cues.append((cue, wearer.position))):
            response = site.kiosk.post("/verify", json={"user_id": name, "challenge": True})
        return (
            response.status_code,
            response.json() | {"attempt_id": None},
            cues,
            wearer.position,
            len(hashes),
        )

    first, *others = map(seen_by_a_client, ["near", "far", "bare", "unknown"])
    assert others == [first] * 3
    assert first[1]["reason"] == ("wrong_pictures" if count == 5 else "unclear_answers")
    assert len(first[2]) > 16 or count != 7


def test_no_screen_sees_the_signal_during_or_just_after_a_challenge(new_site):
    site = new_site(devices={"desk": {"driver": "simulated", "speed": 10}}).start_in_thread()
    site.enrol("sim-1")
    put_on(site, "sim-2", deal(site))
    with Client(site.url, site.kiosk_token) as client:
        events, statuses = client.device_events("desk"), []
        eventually(lambda: next(events).data["contact"])
        client.verify("sim-1", challenge=True)
        ended_at = site.device()["samples"]
        for event in events:
            statuses.append(event.data)
            if event.data["contact"] and event.data["device"]["samples"] > ended_at:
                break
    during = [status for status in statuses if status["capture"]]
    assert len(during) > 3
    assert {str((status["contact"], status["capture"])) for status in during[1:]} == {
        str(
            (
                [],
                {
                    "action": "verify",
                    "task": None,
                    "usable_seconds": 0.0,
                    "goal_seconds": 0.0,
                    "prompt": None,
                    "eyes_closed": False,
                },
            )
        )
    }
    first_shown = next(each for each in statuses[statuses.index(during[-1]) :] if each["contact"])
    assert first_shown["device"]["samples"] - during[-1]["device"]["samples"] > 3 * 512


def test_a_challenge_ends_the_presence_that_could_watch_it(new_site):
    site = new_site(devices=DESK).start_in_thread()
    site.enrol("sim-1")
    granted = challenge(site, deal(site))["attempt_id"]
    challenge(site, [], "nobody")
    assert site.kiosk.get(f"/attempts/{granted}/presence").status_code == 404


def test_neither_secret_nor_order_nor_answers_are_kept(new_site, caplog, fixed_shuffles):
    """The wearer clenches. Blinks are part of ordinary EEG, so they are kept, though out of order."""
    caplog.set_level(logging.DEBUG, "authd")
    site = new_site(devices=DESK).start_in_thread()
    site.enrol("sim-1")
    secret = deal(site)
    eeg = simulate("mindwave", CALM_PERSON, LONGEST_SECONDS, seed=0)
    with wearing(site, Wearer(eeg, CLENCH, secret, np.random.default_rng(0))):
        response = site.kiosk.post("/verify", json={"user_id": "sim-1", "challenge": True})
    assert response.json()["reason"] == "pictures"
    put_on(site, CALM_PERSON, secret)
    site.admin.post("/devices/desk/practice", json={"pictures": secret}).raise_for_status()
    texts = [site.admin.get(path).text for path in ("/attempts", "/users", "/users/sim-1/visits", "/metrics")]
    with site.store() as store, store.read() as transaction:
        user, (_, learned) = users.get(transaction, "sim-1"), visits.of_name(transaction, "sim-1")
    assert user.pictures_hash.startswith("$argon2id$")
    words = set(re.findall("[a-z]+", " ".join([*texts, caplog.text, user.pictures_deal])))
    assert words & set(DECK) <= {"key"}
    assert set(np.diff(learned.windows.start_s)) == {0.5}
    assert learned.windows.usable.all()
    muscle = learned.windows.power[..., 20:].sum(axis=-1)
    assert muscle.max() < 3 * np.median(muscle)
    assert learned.fingerprint.any(axis=1).all()
