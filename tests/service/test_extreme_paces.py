"""At the slowest and the fastest pace, a challenge gives the EEG its due, and stops when it should."""

import math

import pytest

from authd.errors import CancelledError
from authd.pictures import FASTEST_PICTURE_SECONDS, SLOWEST_PICTURE_SECONDS
from authd.service.calls import Call
from authd.service.verification.verify import verify
from authd.store import signals, tokens, visits
from drivers.device import Device
from drivers.signal import Block
from drivers.simulator import simulate, simulated_profile
from models.errors import PoorSignalError
from models.fingerprint import FRAMES_PER_SECOND
from tests.challenges import CALM_PERSON, DESK
from tests.heads import flat

PROFILE = simulated_profile("mindwave")


class Played(Device):
    """A headset with no thread, which hands over at most 1.5 s of its signal at a time."""

    def __init__(self, block):
        super().__init__("desk", "played", list, synthetic="replay")
        self.profile, self.position, self._block = PROFILE, 0, block

    def subscribe(self):
        return self

    def read(self, timeout, rows=1, *, most=None):
        rows = min(rows, round(1.5 * PROFILE.rate_hz)) if timeout else 0
        self.position += rows
        return self._block[self.position - rows : self.position]

    @property
    def seconds(self):
        return self.position / PROFILE.rate_hz


def calm(seconds):
    return Played(simulate("mindwave", CALM_PERSON, seconds, seed=1).block)


@pytest.fixture
def challenged(new_site, monkeypatch):
    """Runs a challenge with the right PIN, and returns the site and the usable seconds of each look."""

    def run(headset, pace, *, is_cancelled=bool, pin="2468", **policy):
        site = new_site(devices=DESK, **policy).start_in_thread()
        site.enrol("sim-1", pin="2468")
        service, looks = site.service, []
        with service.store.read() as transaction:
            call = Call(tokens.authenticate(transaction, site.kiosk_token), is_cancelled)
        with monkeypatch.context() as patch:
            patch.setattr(service.devices["desk"], "reader", headset)
            patch.setattr(
                "authd.service.match_rules.MatchRule.matches",
                lambda _rule, _template, probe, _score: bool(looks.append(probe.usable_seconds)),
            )
            verify(service, call, user_id="sim-1", pin=pin, challenge=True, picture_seconds=pace)
        return site, looks

    return run


def test_the_slowest_pace_gives_the_eeg_no_more_than_a_plain_capture_does(challenged):
    headset = calm(800)
    site, looks = challenged(headset, SLOWEST_PICTURE_SECONDS)
    assert headset.seconds > 16 * SLOWEST_PICTURE_SECONDS
    assert looks[:3] == pytest.approx([10, 20, 30], abs=3)
    assert all(heard <= most for heard, most in zip(looks, [10, 20, 30], strict=False))
    with site.store() as store, store.read() as transaction:
        _, learned = visits.of_name(transaction, "sim-1")
        remembered = signals.recent(transaction, "sim-1", "mindwave").values()
    assert learned.seconds <= 30
    assert max(map(len, [learned.fingerprint, *remembered])) <= 81 * FRAMES_PER_SECOND


def test_the_fastest_pace_still_gives_the_lenient_check_its_eeg(challenged):
    _, looks = challenged(calm(60), FASTEST_PICTURE_SECONDS, target_far=0.0001)
    assert looks[0] >= 5


def test_a_long_cue_stops_when_the_client_leaves_and_its_answer_stays_hidden(challenged):
    headset = calm(30)
    with pytest.raises(CancelledError):
        challenged(headset, SLOWEST_PICTURE_SECONDS, is_cancelled=lambda: headset.seconds > 4, pin=None)
    assert headset.seconds < 6
    rest_of_the_cue = SLOWEST_PICTURE_SECONDS + 2.5 - headset.seconds
    assert math.inf > headset._hidden_until_sample / PROFILE.rate_hz > rest_of_the_cue + 3


def test_a_long_cue_stops_when_the_headset_comes_off(challenged):
    headset = Played(Block.join([simulate("mindwave", CALM_PERSON, 4).block, flat(PROFILE, 512 * 30)]))
    with pytest.raises(PoorSignalError):
        challenged(headset, SLOWEST_PICTURE_SECONDS, pin=None)
    assert headset.seconds < 12
