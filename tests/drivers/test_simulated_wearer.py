"""Simulated wearers' blinks and gestures: their shape, their times, and how they reach a subscriber."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.config import SimulatedConfig
from drivers.kinds import KINDS, MUSE, Simulation
from drivers.signal import Block
from drivers.simulated_wearer import LAG_SPREAD_SECONDS, Face, SimulatedWearer
from drivers.simulator import BLINK_SECONDS, simulated_blink, simulated_profile
from tests.drivers.rigs import reaches, until
from tests.waiting import PATIENCE_SECONDS

RATE = 512
BLINKER = SimulatedWearer("ann", ["cat"], "blink", blinks_per_minute=0)
RESTLESS = replace(BLINKER, blinks_per_minute=60)
LARGEST_NATURAL_UV = 85


def face_of(wearer, seed=0):
    face = Face(simulated_profile("mindwave"), np.random.default_rng(seed))
    face.change_wearer(wearer, 0)
    return face


def signal_of(face, seconds):
    signal = np.zeros((round(seconds * RATE), 1))
    face.add_to(signal, 0)
    return signal[:, 0]


def movements(signal):
    """The start and the length in seconds, and the peak, of each stretch that is not flat."""
    edges = np.flatnonzero(np.diff(signal != 0, prepend=False, append=False)).reshape(-1, 2)
    found = [(start / RATE, (end - start) / RATE, signal[start:end].max()) for start, end in edges]
    return np.reshape(found, (-1, 3)).T


def test_a_mindwaves_blink_is_a_quick_peak_and_then_a_trough():
    [blink] = simulated_blink(simulated_profile("mindwave")).T
    assert 110 < blink.max() < 165
    assert -120 < blink.min() < -80
    assert (blink.argmin() - blink.argmax()) / RATE == pytest.approx(0.085, abs=0.01)
    assert np.abs(blink[[0, -1]]).max() < 3


def test_a_muses_blink_is_a_dip_at_both_ears_and_a_smaller_rise_at_the_brow():
    blink = simulated_blink(simulated_profile("muse"))
    left_ear, left_brow, right_brow, right_ear = blink[blink[:, 0].argmin()]
    assert -230 < left_ear == right_ear < -160
    assert 40 < left_brow == right_brow < 70
    assert np.abs(blink[[0, -1]]).max() < 3


def test_a_kind_that_says_nothing_of_blinks_has_them_on_every_electrode(monkeypatch):
    simulation = Simulation(MUSE.simulation.spectra[:2], (1, 1), 0, 1500)
    monkeypatch.setitem(KINDS, "duo", replace(MUSE, electrodes=("C3", "C4"), simulation=simulation))
    assert (simulated_blink(simulated_profile("duo")).max(axis=0) > 100).tolist() == [True, True]


@pytest.mark.parametrize(("gesture", "lag"), [("blink", 0.2), ("blink", 15), ("clench", 0.45)])
def test_only_their_own_pictures_are_answered_after_the_lag_and_never_quite_alike(gesture, lag):
    face = face_of(replace(BLINKER, gesture=gesture, lag_seconds=lag))
    for second, picture in enumerate(20 * ["cat", "dog"]):
        face.see(picture, second * RATE)
    starts, _, peaks = movements(signal_of(face, 60))
    lags = starts - np.arange(0, 40, 2)
    assert lags == pytest.approx(lag, abs=LAG_SPREAD_SECONDS + 2 / RATE)
    assert lags.std() > 0.01
    assert peaks.std() > 5


@pytest.mark.parametrize("per_minute", [10, 60])
def test_natural_blinks_are_small_irregular_apart_and_as_frequent_as_asked(per_minute):
    face = face_of(replace(BLINKER, blinks_per_minute=per_minute))
    face.blink_between(0, 1800 * RATE)
    starts, lengths, peaks = movements(signal_of(face, 1801))
    assert lengths.sum() / BLINK_SECONDS / 30 == pytest.approx(per_minute, rel=0.15)
    assert (lengths % BLINK_SECONDS == 0).all()
    assert np.diff(starts).std() > 0.4 * np.diff(starts).mean()
    assert 55 < peaks.min() < peaks.max() < LARGEST_NATURAL_UV


@pytest.mark.parametrize("seconds_written_ahead", [0, 200])
@pytest.mark.parametrize("lag", [0.2, 3])
def test_natural_blinks_make_way_for_answers_and_what_was_read_stays(lag, seconds_written_ahead):
    face = face_of(replace(RESTLESS, lag_seconds=lag))
    for second in range(0, 200, 4):
        face.blink_between(0, max(second, seconds_written_ahead) * RATE)
        read = signal_of(face, second)
        face.see("cat", second * RATE)
        assert np.array_equal(signal_of(face, second), read)
    face.blink_between(0, 200 * RATE)

    signal, shape = signal_of(face, 201), simulated_blink(simulated_profile("mindwave"))[:, 0]
    for second in range(0, 200, 4):
        peak = second * RATE + signal[second * RATE : (second + 4) * RATE].argmax()
        answer = signal[peak - shape.argmax() :][: len(shape)]
        assert answer.max() > LARGEST_NATURAL_UV
        assert answer / answer.max() == pytest.approx(shape / shape.max())
    assert len(movements(signal)[0]) > 120


def test_someone_who_takes_the_headset_off_answers_and_blinks_no_more():
    face = face_of(replace(RESTLESS, lag_seconds=5))
    face.see("cat", 0)
    face.change_wearer(None, 0)
    face.see("cat", RATE)
    face.gesture(RATE)
    face.blink_between(0, 10 * RATE)
    assert not signal_of(face, 10).any()


@pytest.fixture
def worn_by(start, monkeypatch):
    """Starts a fast device whose EEG is flat, so that only the wearer's blinks and gestures show."""

    def flat_blocks(*_):
        while True:
            yield Block.of(np.zeros((RATE, 1)))

    def worn_by(wearer):
        device = start(SimulatedConfig(speed=100))
        reaches(device, "streaming")
        device.wear(wearer)
        let_pass(device, 1)
        return device

    monkeypatch.setattr("drivers.simulated.simulated_blocks", flat_blocks)
    return worn_by


def let_pass(device, seconds):
    end = device.ring.written + seconds * RATE
    until(lambda: device.ring.written > end)


def read(subscription, seconds):
    return subscription.read(PATIENCE_SECONDS, seconds * RATE, most=seconds * RATE).samples[:, 0]


def test_an_answer_follows_its_cue_though_the_device_has_written_far_ahead(worn_by, monkeypatch):
    monkeypatch.setattr("drivers.simulated_wearer.LAG_SPREAD_SECONDS", 0)
    device = worn_by(replace(BLINKER, lag_seconds=1.25))
    subscription = device.subscribe()
    let_pass(device, 10)
    device.see("cat", subscription.position)
    starts, lengths, _ = movements(np.concatenate([read(subscription, 1) for _ in range(4)]))
    assert (starts.tolist(), lengths.tolist()) == ([1.25], [BLINK_SECONDS])


def test_a_gesture_that_is_asked_for_comes_at_once_and_whole(worn_by):
    device = worn_by(replace(BLINKER, lag_seconds=15))
    subscription = device.subscribe()
    device.gesture()
    seconds_until_done = (device.ring.written - subscription.position) / RATE
    [start], [length], [peak] = movements(read(subscription, int(seconds_until_done) + 2))
    assert start <= seconds_until_done
    assert (length, peak > LARGEST_NATURAL_UV) == (BLINK_SECONDS, True)


def test_natural_blinks_show_on_a_screen_and_among_cues_but_not_in_a_capture_of_eeg(worn_by):
    device = worn_by(RESTLESS)
    until(lambda: device.latest(2).samples.any())
    subscription = device.subscribe()
    read(subscription, 5)  # a blink may have been under way
    assert not read(subscription, 10).any()
    let_pass(device, 10)
    device.see("dog", subscription.position)
    assert read(subscription, 10).any()


def test_nothing_is_added_to_a_recording_that_is_played_back(worn_by):
    device = worn_by(RESTLESS)
    subscription = device.subscribe()
    device.play_back(Block.of(np.zeros((RATE, 1))))
    read(subscription, 5)
    device.see("cat", subscription.position)
    assert not read(subscription, 10).any()
