import tracemalloc
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from authd.capture.features import windows_of
from drivers.files import read_recording
from drivers.signal import NO_CONTACT, Block, Recording
from drivers.simulator import simulate, simulated_blocks, simulated_profile
from models.methods.population import Population
from models.presence import UNJUDGED_SECONDS, Ending, PresenceMonitor
from models.windows import WINDOW_SECONDS, chain

both_headsets = pytest.mark.parametrize("headset", ["mindwave", "muse"])


class Loudness(Population):
    """A matcher of known scale: it scores 5, less 3 for each doubling of power."""

    def enrol(self, visits, others=()):
        return np.log2(visits[0].power[visits[0].usable]).mean()

    def score_all(self, templates, probe):
        return 5 - 3 * abs(np.array(templates) - self.enrol([probe]))


def accepted(headset):
    return windows_of(simulate(headset, 1, 10, seed=0))


def monitor_of(headset):
    """Judged by loudness, so that the rules are tested apart from the accuracy of the default matcher."""
    return PresenceMonitor(accepted(headset), Loudness())


def worn(headset, seconds, person=1):
    return simulate(headset, person, seconds, seed=1)


def follow(monitor, windows):
    """The ending and the second of signal at which it came."""
    for index in range(len(windows)):
        if ending := monitor.push(windows[index : index + 1]):
            return ending, windows.start_s[index] + WINDOW_SECONDS
    return None, None


def outcome(recording):
    return follow(monitor_of(recording.profile.headset), windows_of(recording))


def part(recording, start, end=None):
    """A view of the samples to alter, and their times."""
    rate = recording.profile.rate_hz
    samples = recording.block.samples[round(start * rate) : end and round(end * rate)]
    return samples, np.arange(len(samples))[:, None] / rate


def swapped(headset, after, stranger_seconds, then=0):
    """To `Loudness`, four times the power is a stranger."""
    recording = worn(headset, after + stranger_seconds + then)
    part(recording, after, after + stranger_seconds)[0][:] *= 2
    return recording


@both_headsets
def test_the_same_wearer_keeps_the_grant(headset):
    assert PresenceMonitor(accepted(headset)).push(windows_of(worn(headset, 300))) is None


@both_headsets
def test_the_simulated_headset_on_a_desk_ends_the_grant(headset):
    desk = Block.join(list(islice(simulated_blocks(headset, None, seed=0), 2)))
    assert outcome(Recording(simulated_profile(headset), desk))[0] is Ending.HEADSET_OFF


OFF_THE_HEAD = {
    "flat": lambda t: 0 * t,
    "railed": lambda t: 0 * t + 1000,
    "rail to rail": lambda t: (3000 * np.sin(2 * np.pi * 1.3 * t)).clip(-1000, 1000),
    "saturating hum": lambda t: (1500 * np.sin(2 * np.pi * 50 * t)).clip(-1000, 1000),
    "hum": lambda t: 250 * np.sin(2 * np.pi * 59.9 * t),
    "wild noise": lambda t: np.random.default_rng(0).uniform(-1000, 1000, (len(t), 4)),
    "a mixture": lambda t: np.hstack([0 * t, 0 * t - 1000, *[900 * np.sin(2 * np.pi * 50 * t)] * 2]),
}


@pytest.mark.parametrize("removed_at", [5, 5.01, 5.25, 5.49])
@pytest.mark.parametrize("look", OFF_THE_HEAD)
def test_a_muse_coming_off_is_noticed_within_two_seconds(look, removed_at):
    recording = worn("muse", 10)
    samples, time = part(recording, removed_at)
    samples[:] = OFF_THE_HEAD[look](time)
    ending, at = outcome(recording)
    assert ending is Ending.HEADSET_OFF
    assert removed_at < at <= removed_at + 2


def test_lost_packets_do_not_hide_that_a_muse_is_off():
    recording = worn("muse", 20)
    samples, _ = part(recording, 5)
    samples[:] = 0
    samples[64::384] = np.nan
    assert outcome(recording)[0] is Ending.HEADSET_OFF


@pytest.mark.parametrize("flagged_at", [5, 5.01, 5.25, 5.49])
def test_a_mindwave_ends_within_a_second_of_its_contact_flag(flagged_at):
    recording = worn("mindwave", 10)
    recording.block.poor_signal[round(flagged_at * 512) :] = NO_CONTACT
    ending, at = outcome(recording)
    assert ending is Ending.HEADSET_OFF
    assert flagged_at < at <= flagged_at + 1


@pytest.mark.parametrize(("seconds", "ending"), [(1.5, None), (3, Ending.HEADSET_OFF)])
def test_a_mindwave_that_claims_contact_may_stall_only_briefly(seconds, ending):
    recording = worn("mindwave", 15)
    part(recording, 5, 5 + seconds)[0][:] = 0
    found, at = outcome(recording)
    assert found is ending
    assert at is None or at <= 5 + 3


def blinks(time):
    return 400 * np.exp(-(((time % 0.8 - 0.4) / 0.08) ** 2))


def clench(time):
    return np.random.default_rng(0).normal(0, 150, time.shape)


@both_headsets
@pytest.mark.parametrize("artefact", [blinks, clench])
def test_blinks_and_a_clenched_jaw_keep_the_grant(headset, artefact):
    recording = worn(headset, 120)
    for start in (15, 65):
        samples, time = part(recording, start, start + 8)
        samples += artefact(time)
    assert outcome(recording) == (None, None)


@pytest.mark.parametrize("electrode", range(4))
def test_an_electrode_may_come_loose_for_a_while_even_during_blinks(electrode):
    recording = worn("muse", 90)
    samples, time = part(recording, 15, 55)
    samples += 2 * blinks(time)
    samples[:, [electrode]] = OFF_THE_HEAD["saturating hum"](time)
    assert outcome(recording) == (None, None)


@pytest.mark.parametrize("trickle", [False, True])
def test_signal_that_cannot_be_judged_does_not_hold_a_grant_for_ever(trickle):
    recording = worn("muse", 90)
    samples, time = part(recording, 0)
    samples[(time[:, 0] % 15 >= 1) | (not trickle)] = np.nan
    assert outcome(recording) == (Ending.POOR_SIGNAL, UNJUDGED_SECONDS + WINDOW_SECONDS)


@both_headsets
@pytest.mark.parametrize("after", [0, 34, 300])
def test_a_sustained_change_of_wearer_ends_the_grant(headset, after):
    ending, at = outcome(swapped(headset, after, 90))
    assert ending is Ending.WEARER_CHANGED
    assert after + 15 < at <= after + {"mindwave": 70, "muse": 50}[headset]


@both_headsets
def test_ten_unlike_seconds_do_not(headset):
    assert outcome(swapped(headset, 34, 10, then=60)) == (None, None)


@pytest.mark.parametrize(("doublings", "ending"), [(0.5, None), (1.5, Ending.WEARER_CHANGED)])
def test_adaptation_follows_a_slow_drift_only_so_far(doublings, ending):
    recording = worn("muse", 600)
    samples, time = part(recording, 0)
    samples *= 2 ** (doublings * time / 600)
    assert monitor_of("muse").push(windows_of(recording)) is ending


def test_batching_and_the_origin_of_time_change_nothing():
    windows = windows_of(swapped("muse", 25, 90))
    ending, at = follow(monitor_of("muse"), windows)
    needed = int(np.sum(windows.start_s + WINDOW_SECONDS <= at))
    later = replace(windows, start_s=windows.start_s + 86400.123)
    for size in (3, 20, 1000):
        monitor = monitor_of("muse")
        for start in range(0, needed - 1, size):
            assert monitor.push(later[start : min(start + size, needed - 1)]) is None
            assert monitor.push(later[:0]) is None
        assert monitor.push(later[needed - 1 :]) is ending is Ending.WEARER_CHANGED


def test_an_ending_is_final():
    monitor, off = monitor_of("mindwave"), worn("mindwave", 2)
    off.block.poor_signal[:] = NO_CONTACT
    assert monitor.push(windows_of(off)) is Ending.HEADSET_OFF
    assert monitor.push(windows_of(worn("mindwave", 30))) is Ending.HEADSET_OFF


@both_headsets
def test_the_default_matcher_needs_no_waveform_in_the_reference(headset):
    """The daemon hands over the accepted capture as it is stored."""
    method = Population()
    reference = replace(method.prepare(accepted(headset)), waveform=None)
    template = method.enrol([reference])
    strangers = [method.prepare(windows_of(worn(headset, 10, person))) for person in range(2, 30)]
    least_alike = 2 + int(np.argmin([method.score(template, stranger) for stranger in strangers]))
    windows = windows_of(worn(headset, 90, least_alike))
    ending, at = follow(PresenceMonitor(reference), windows)
    assert ending is Ending.WEARER_CHANGED
    assert (ending, at) == follow(PresenceMonitor(accepted(headset)), windows)


def test_memory_stays_level():
    monitor, minute, held = PresenceMonitor(accepted("mindwave")), windows_of(worn("mindwave", 60)), []
    tracemalloc.start()
    try:
        for index in range(20):
            batch = replace(minute, start_s=minute.start_s + 60 * index, waveform=minute.waveform.copy())
            assert monitor.push(batch) is None
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert max(held[10:]) < max(held[:10]) + 100_000


def test_real_wearers_keep_their_grants_and_lose_them_to_strangers(corpus):
    """A check of the plumbing, not a measurement: the shipped prior has seen these people."""
    people = sorted((corpus / "muse-sequence").glob("q*"))[:12]
    wearings = [chain([windows_of(read_recording(f)) for f in sorted(p.glob("*.edf"))]) for p in people]
    kept = lost = 0
    for own, other in zip(wearings, wearings[1:] + wearings[:1], strict=True):
        reference = own.first(10)
        kept += PresenceMonitor(reference).push(own[len(reference) :]) is None
        lost += PresenceMonitor(reference).push(other) is Ending.WEARER_CHANGED
    assert kept >= 10
    assert lost >= 9


def test_a_real_mindwave_off_the_head_ends_the_grant_and_a_worn_one_does_not(samples):
    on, off = (
        windows_of(read_recording(samples / f"thinkgear-{name}.bin")) for name in ("clean", "off-head")
    )
    reference = on.first(10)
    monitor = PresenceMonitor(reference)
    assert monitor.push(on[len(reference) :].first(20)) is None
    assert follow(monitor, off) == (Ending.HEADSET_OFF, 1.5)
