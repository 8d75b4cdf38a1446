"""A challenge over HTTP, answered with assembled signals through a pty, an LSL outlet and Bluetooth."""

import queue
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from authd.client import Client
from benchmarks.pictures.wearer import LONGEST_SECONDS, QUICK, Condition, Wearer
from drivers.simulator import simulate, simulated_profile
from models.answers.cues import late_seconds
from tests.challenges import (
    CALM_PERSON,
    DESK,
    deal,
    one_wrong,
    real_cued_blinker,
    real_eeg,
    real_gestures,
    wearing,
)
from tests.heads import Head

pytestmark = pytest.mark.usefixtures("fixed_shuffles")

_PIECE_ROWS = 48


class WatchingHead(Head):
    """Hurries through each picture's time, and waits for the next cue at about a headset's own pace."""

    wearer = None

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.cues = queue.SimpleQueue()

    def _blocks(self):
        rate_hz, idle = self.profile.rate_hz, super()._blocks()
        while True:
            if (wearer := self.wearer) is None:
                yield next(idle)
                continue
            with suppress(queue.Empty):
                cue = self.cues.get(timeout=_PIECE_ROWS / rate_hz / 1.5)
                wearer.see(cue.picture)
                is_last = cue.number == cue.count
                yield wearer.take(
                    round(rate_hz * (cue.seconds + is_last * (late_seconds(cue.seconds) - 0.2)))
                )
            yield wearer.take(_PIECE_ROWS)


@pytest.mark.parametrize(
    ("link", "gesture"),
    [("pty", ("n08", "brow")), ("lsl", ("k5", "long-blink")), ("bluetooth", ("b1", "brow"))],
    ids=["pty", "lsl", "bluetooth"],
)
def test_right_answers_pass_and_one_wrong_does_not(link, gesture, gestures, new_site, tmp_path, request):
    clips = real_gestures(gestures)[gesture]
    bluez = request.getfixturevalue("bluez") if link == "bluetooth" else None
    with WatchingHead(simulated_profile(clips.headset), tmp_path, bluez=bluez) as head:
        site = new_site(
            devices={"desk": head.settings}, settle_seconds=0.5, replay_check=False
        ).start_in_thread()
        site.enrol("sim-1", site.simulated("sim-1", 60, clips.headset))
        # A link's timing varies, and with it where the answers fall. So the EEG under them is calm.
        secret, eeg = deal(site), simulate(clips.headset, CALM_PERSON, LONGEST_SECONDS, seed=1)
        site.await_device()
        with Client(site.url, site.kiosk_token) as client:
            for answers, reason in ((one_wrong(secret), "wrong_pictures"), (secret, "pictures")):
                head.wearer = Wearer(eeg, clips, answers, np.random.default_rng(0))
                assert client.verify("sim-1", challenge=True, on_cue=head.cues.put).reason == reason
                head.wearer = None


def test_real_cued_blinks_pass_through_a_pty_at_a_quick_pace(cued, new_site, tmp_path):
    blinks, eeg = real_cued_blinker(cued, "mindwave-cued 05")
    with WatchingHead(simulated_profile("mindwave"), tmp_path) as head:
        site = new_site(devices={"desk": head.settings}, settle_seconds=0.5, replay_check=False)
        site.start_in_thread().enrol("sim-1")
        head.wearer = Wearer(eeg, blinks, deal(site), np.random.default_rng(0), replace(QUICK, left_out=0))
        site.await_device()
        with Client(site.url, site.kiosk_token) as client:
            verdict = client.verify("sim-1", challenge=True, picture_seconds=0.8, on_cue=head.cues.put)
    assert verdict.reason == "pictures"


@pytest.mark.parametrize(("gap_every", "outcome"), [(0.9, "pictures"), (0.2, "poor_signal")])
def test_gaps_are_poor_signal_only_where_they_leave_no_room_for_answers(
    gap_every, outcome, corpus, gestures, new_site
):
    site = new_site(devices=DESK).start_in_thread()
    site.enrol("sim-1")

    class Lossy(Wearer):
        def take(self, rows):
            gaps = np.arange(self.position, self.position + rows) % round(gap_every * 256) == 0
            return replace(super().take(rows), gaps=gaps)

    clenches = real_gestures(gestures)["b1", "clench"]
    with wearing(site, Lossy(real_eeg(corpus, "muse"), clenches, deal(site), np.random.default_rng(0))):
        result = site.kiosk.post("/verify", json={"user_id": "sim-1", "challenge": True}).json()
    assert result.get("reason", result.get("code")) == outcome


@pytest.mark.parametrize("target_far", [0.01, 0.0001])
def test_a_dead_electrode_matters_only_where_the_eeg_is_needed(target_far, corpus, gestures, new_site):
    site = new_site(devices=DESK, target_far=target_far).start_in_thread()
    site.enrol("sim-1", site.simulated("sim-1", 60, "muse"))
    dead_af7 = Condition(disturb=lambda samples, _: samples * [1, 0, 1, 1])
    blinks = real_gestures(gestures)["k1", "long-blink"]
    wearer = Wearer(real_eeg(corpus, "muse"), blinks, deal(site), np.random.default_rng(0), dead_af7)
    with wearing(site, wearer):
        result = site.kiosk.post("/verify", json={"user_id": "sim-1", "challenge": True}).json()
    if target_far == 0.01:
        assert result["factors"] == ["pictures"]
    else:
        assert result["detail"].startswith(
            "Too little usable EEG between the answers. AF7: the signal is flat"
        )
