"""A challenge starts at once on a headset that has had good contact, and on no other."""

from types import SimpleNamespace

import numpy as np
import pytest

from authd.capture.cued import CuedCapture
from authd.capture.settling import Settling
from authd.service.verification.kiosk_page import KioskPage
from drivers.ring import Ring
from drivers.signal import Block
from drivers.simulator import simulate, simulated_profile
from tests.challenges import CALM_PERSON, DESK, challenge, let_signal_pass, put_on

pytestmark = pytest.mark.parametrize("kind", ["mindwave", "muse"])


class Headset:
    """A real ring, which the test fills."""

    def __init__(self, kind):
        self.kind, self.profile, self._samples = kind, simulated_profile(kind), 0
        self.connect()

    def connect(self):
        self.ring = Ring(self.profile)

    def status(self):
        return SimpleNamespace(samples=self._samples)

    def send(self, seconds, *, person=CALM_PERSON, noise_uv=0, dead=()):
        block = simulate(self.kind, person, seconds, seed=self._samples).block
        samples = block.samples + np.random.default_rng(0).normal(0, noise_uv, block.samples.shape)
        samples[:, list(dead)] = 0
        self.ring.write(Block(samples, block.poor_signal, block.gaps))
        self._samples += len(block)
        return self


def left(headset, settle_seconds=2):
    return Settling(settle_seconds).seconds_left(headset)


def test_good_contact_counts_towards_the_settling(kind):
    assert left(Headset(kind).send(6)) == 0
    assert left(Headset(kind).send(6), settle_seconds=10) == 4


def test_a_headset_that_was_just_connected_or_put_on_still_settles(kind):
    headset = Headset(kind).send(6)
    headset.connect()
    assert left(headset) == 2
    assert left(headset.send(1.5)) == 0.5
    assert left(headset.send(6, person=None)) == 2
    assert left(headset.send(1)) >= 0.5
    assert left(headset.send(6, noise_uv=300)) == 2
    assert left(headset.send(6).send(1, dead=range(len(headset.profile.channels))).send(1)) >= 0.5


@pytest.mark.parametrize("seconds_since", [0, 1, 2, 3, 4])
def test_a_gesture_is_not_bad_contact(kind, seconds_since):
    assert left(Headset(kind).send(6).send(1, noise_uv=300).send(seconds_since)) == 0


def test_a_muse_can_do_without_one_electrode(kind):
    assert left(Headset(kind).send(6, dead=[0])) == (0 if kind == "muse" else 2)
    assert left(Headset("muse").send(6, dead=[0, 1])) == 2


@pytest.mark.parametrize(("has_finished", "expected"), [(True, [0, 0, 0]), (False, [2, 1, 0])])
def test_the_start_does_not_depend_on_an_earlier_challenges_signal(kind, has_finished, expected):
    for answer in ({}, {"noise_uv": 300}, {"person": None}):
        headset, settling = Headset(kind).send(6, **answer), Settling(2)
        settling.note_answers(headset, rows_to_come=round(2 * headset.profile.rate_hz))
        if has_finished:
            settling.note_finish(headset)
        waits = [settling.seconds_left(headset.send(2, **answer))]
        waits += [settling.seconds_left(headset.send(1)) for _ in range(2)]
        assert waits == expected


def test_a_finished_challenge_vouches_only_briefly_and_for_its_own_connection(kind):
    headset, settling = Headset(kind).send(6), Settling(2)
    settling.note_finish(headset)
    assert settling.seconds_left(headset.send(5, person=None)) == 2
    settling.note_finish(headset)
    headset.connect()
    assert settling.seconds_left(headset) == 2


def test_the_daemon_discards_nothing_from_a_headset_that_is_worn(kind, new_site, monkeypatch):
    site = new_site(devices={"desk": DESK["desk"] | {"headset": kind}}).start_in_thread()
    put_on(site, CALM_PERSON)
    let_signal_pass(site)
    discarded, lead_in = [], CuedCapture.lead_in

    def counting(capture, **delay):
        began = capture.subscription.position
        lead_in(capture, **delay)
        discarded.append((capture.subscription.position - began) / capture.profile.rate_hz)
        discarded[-1] -= capture.signal.seconds

    monkeypatch.setattr(CuedCapture, "lead_in", counting)
    challenge(site, [], picture_seconds=0.6)
    assert discarded == [0]


def test_a_kiosk_page_waits_for_the_fit_only_if_the_headset_is_not_worn(kind, new_site, monkeypatch):
    site = new_site(devices={"desk": DESK["desk"] | {"headset": kind}}).start_in_thread()
    waits = []
    monkeypatch.setattr(KioskPage, "_await_fit", lambda *_: waits.append(1))
    for person, expected in ((None, [1]), (CALM_PERSON, [])):
        waits.clear()
        put_on(site, person)
        for _ in range(3):
            let_signal_pass(site)
        site.kiosk.post("/verify", json={"user_id": "a", "challenge": True, "picture_seconds": 0.6})
        assert waits == expected
