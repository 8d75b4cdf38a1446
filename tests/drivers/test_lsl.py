import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import source
from drivers.config import LslConfig
from drivers.discovery import discover
from drivers.fillers import FillerFilter, without_fillers
from drivers.lsl import source as lsl_source
from drivers.lsl.library import load_pylsl
from drivers.lsl.stamps import GapFinder
from drivers.signal import Block
from tests.drivers.rigs import ELECTRODES, ending, gap_rows, muse_rows, reaches, take, until

WITH_AUX = [*ELECTRODES, "Right AUX"]
OPENMUSE = [f"EEG_{site}" for site in ELECTRODES] + [f"AUX_{number}" for number in range(1, 5)]
# The source that is reported, the labels, and the rest of what the outlet declares. {} is an address.
BRIDGES = {
    "muselsl": ("muselsl", WITH_AUX, {"source_id": "Muse{}", "clock": 1.7e9}),
    "muselsl Athena": ("muselsl", ELECTRODES, {"source_id": "Muse{}", "clock": 1.7e9}),
    "BlueMuse 2": ("bluemuse", WITH_AUX, {"name": "Muse-1A2B ({}) EEG", "source_id": "LSLBridge"}),
    "BlueMuse 3": (
        "bluemuse",
        [*WITH_AUX, "Secondary Timestamp (Base)", "Secondary Timestamp (Remainder)"],
        {"name": "MuseS-1A2B ({}) EEG", "source_id": "BlueMuse", "format": "double64", "clock": 1.7e9},
    ),
    "MuseLSL2": ("muselsl2", [*ELECTRODES, "AUX"], {"source_id": "Muse_{}"}),
    "uvicMUSE": ("muselsl", WITH_AUX, {"source_id": "Muse{}", "clock": 1.7e9, "tick": 1e-6}),
    "OpenMuse": ("openmuse", OPENMUSE, {"name": "Muse-EEG ({})", "source_id": "{}_eeg", "unit": None}),
    "Petal": ("petal", [""] * 5, {"name": "PetalStream_eeg", "source_id": "{}"}),
    "muse-io": ("lsl", ["TP9", "Fp1", "Fp2", "TP10"], {"name": "band", "source_id": "{}"}),
}


@pytest.fixture
def muse(monkeypatch, start, publish):
    """An outlet, and a device that does not spend time looking for its rivals."""
    monkeypatch.setattr(lsl_source, "RIVAL_SECONDS", 0.0)

    def muse(*arguments, **options):
        outlet = publish(*arguments, **options)
        return outlet, start(LslConfig(name=options.get("name"), source_id=outlet.source_id))

    return muse


def through(muse, rows, *arguments, **options):
    outlet, device = muse(*arguments, **options)
    subscription = outlet.subscribe(device)
    outlet.send(rows)
    return take(subscription, len(rows))


@pytest.mark.parametrize("bridge", BRIDGES)
def test_every_bridge_gives_the_four_electrodes_and_its_gaps_at_every_rate(muse, bridge):
    reported, labels, declared = BRIDGES[bridge]

    def check(rate):
        address = uuid.uuid4().hex
        options = {
            key: text.format(address) if isinstance(text, str) else text for key, text in declared.items()
        }
        outlet, device = muse(labels, rate, **options)
        subscription, rows = outlet.subscribe(device), muse_rows(240, len(labels))
        outlet.send(rows[:120])
        outlet.clock += 36 / rate
        outlet.send(rows[120:])
        block = take(subscription, 240)
        assert np.array_equal(block.samples, rows[:, :4])
        assert gap_rows(block) == [120]
        assert device.status().samples_lost == 36
        return subscription.profile.rate_hz, subscription.profile.source

    with ThreadPoolExecutor() as together:
        assert list(together.map(check, [220, 256, 500])) == [(rate, reported) for rate in (220, 256, 500)]


def test_electrodes_are_found_in_any_order_and_unit(muse):
    rows = muse_rows(24, 5)
    block = through(muse, rows, ["eeg_tp10", "AUX", "EEG_AF8", "tp9", "Af7"], unit="mV")
    assert np.array_equal(block.samples, rows[:, [3, 4, 2, 0]] * 1000)


def test_a_counter_among_unnamed_channels_is_no_electrode(muse):
    rows = muse_rows(24, 6)
    block = through(muse, rows, ["PacketCounter", "ch1", "ch2", "ch3", "ch4", "marker"])
    assert np.array_equal(block.samples, rows[:, 1:5])


@pytest.mark.parametrize("filler", [0.0, 1.0, np.nan])
def test_a_filled_packet_is_loss_but_one_such_value_or_an_idle_aux_is_not(muse, filler):
    rows = muse_rows(60, 5)
    rows[12:24, 0] = rows[:, 4] = filler
    rows[40, 1] = 0.0
    expected = rows[:, :4].copy()
    expected[12:24, 0] = np.nan
    assert np.array_equal(through(muse, rows, WITH_AUX).samples, expected, equal_nan=True)


def test_a_dead_or_railed_electrode_is_passed_on_to_be_judged(muse):
    rows = muse_rows(600)
    rows[:, 3], rows[::5, 0] = 0.0, -1000.0
    assert np.array_equal(through(muse, rows).samples[256:], rows[256:])


def test_zeros_on_an_offset_scale_are_the_rail_and_reach_the_engine(muse):
    rows = muse_rows(96) + 725
    rows[24:60, 0] = rows[48:72] = 0.0
    assert np.array_equal(through(muse, rows).samples, rows)


@given(st.lists(st.tuples(st.sampled_from([0.0, 800.0, -7.5]), st.integers(1, 50))), st.integers(5, 99))
def test_the_scale_is_told_alike_in_any_pieces(runs, step):
    whole = Block.of(np.array([value for value, length in runs for _ in range(length)]).reshape(-1, 1))
    fillers = FillerFilter(1)
    pieces = [fillers.push(whole[at : at + step]) for at in range(0, len(whole), step)]
    at_once = FillerFilter(1).push(whole, final=True)
    assert np.array_equal(Block.join([*pieces, fillers.flush()]).samples, at_once.samples, equal_nan=True)


@given(st.lists(st.tuples(st.sampled_from([0.0, 1.0, 7.5, np.nan]), st.integers(1, 150))), st.integers(5, 99))
def test_fillers_are_found_alike_in_any_pieces(runs, step):
    whole = Block.of(np.array([value for value, length in runs for _ in range(length)]).reshape(-1, 1))
    fillers = FillerFilter(1)
    pieces = [fillers.push(whole[at : at + step]) for at in range(0, len(whole), step)]
    joined, expected = Block.join([*pieces, fillers.flush()]), without_fillers(whole)
    assert np.array_equal(joined.samples, expected.samples, equal_nan=True)
    assert gap_rows(joined) == gap_rows(expected)


def test_stamps_counted_back_from_each_arrival_are_no_gaps_once_their_jitter_is_seen():
    finder, noise = GapFinder(256), np.random.default_rng(1)
    arrivals = np.maximum.accumulate(np.arange(600) * 12 / 256 + noise.uniform(0, 0.08, 600))
    arrivals[500:] += 0.4
    missing = [finder.missing_before(1.7e9 + end - np.arange(12)[::-1] / 256).any() for end in arrivals]
    assert [packet for packet in np.flatnonzero(missing) if packet > 20] == [500]


@pytest.mark.parametrize("jump", [-3072.0, 1e6, np.nan])
def test_a_leap_of_the_clock_is_a_gap_and_hides_no_later_one(jump):
    finder, packet = GapFinder(256), 5000 + np.arange(12) / 256
    finder.missing_before(packet)
    assert finder.missing_before(packet + jump)[0]
    finder.missing_before(packet)
    assert finder.missing_before(packet + 24 / 256).tolist() == [12] + [0] * 11


def test_loss_behind_seamless_stamps_shows_against_our_own_clock(muse):
    outlet, device = muse()
    outlet.subscribe(device)
    reaches(device, "streaming", "being lost", lambda: outlet.send(muse_rows(4)))  # 200 a second at most
    subscription = device.subscribe()
    outlet.send(muse_rows(4))
    assert take(subscription, 4).gaps.any()


def test_a_stream_that_never_delivers_is_never_streaming(monkeypatch, muse):
    monkeypatch.setattr(source, "SILENCE_SECONDS", 0.2)
    _, device = muse()
    assert reaches(device, "failed", "no data").samples == 0


def test_a_replaced_stream_is_never_joined_to_the_old_one(muse, publish):
    outlet, device = muse()
    subscription = outlet.subscribe(device)
    outlet.vanish()
    twin = publish(source_id=outlet.source_id)
    later = twin.subscribe(device)
    twin.send(muse_rows(24))
    assert np.array_equal(take(later, 24).samples, muse_rows(24))
    reason, blocks = ending(subscription)
    assert "vanished" in reason
    assert not any(map(len, blocks))


def test_a_backlog_does_not_serve_a_later_request(muse):
    outlet, device = muse()
    outlet.subscribe(device)
    outlet.send(muse_rows(60 * 256))
    until(lambda: device.status().samples == 12 + 60 * 256)
    subscription = device.subscribe()
    outlet.send(muse_rows(24, seed=1))
    assert np.array_equal(take(subscription, 24).samples, muse_rows(24, seed=1))


def test_eeg_is_chosen_among_a_headsets_other_streams(start, publish):
    eeg = publish()
    for kind in ("ACC", "GYRO"):
        publish(["X", "Y", "Z"], 52, kind=kind, source_id=eeg.source_id)
    assert eeg.subscribe(start(LslConfig(source_id=eeg.source_id))).profile.rate_hz == 256
    (found,) = [each for each in discover(bluetooth=False) if eeg.source_id in each.settings.values()]
    assert LslConfig(**found.settings) == LslConfig(name="Muse", source_id=eeg.source_id)


def test_two_matching_streams_are_refused(monkeypatch, start, publish):
    monkeypatch.setattr(lsl_source, "RIVAL_SECONDS", 15.0)
    name = f"it's {uuid.uuid4().hex}"
    rivals = [publish(name=name), publish(name=name)]
    status = reaches(start(LslConfig(name=name)), "failed", "Several")
    assert all(rival.source_id in status.detail for rival in rivals)


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        ({"labels": ["C3", "C4", "O1", "O2"]}, "C3, C4, O1, O2, not TP9"),
        ({"rate": 10}, "10 samples a second"),
        ({"format": "string"}, "carries text"),
    ],
)
def test_a_stream_that_is_no_muse_is_refused(muse, declared, words):
    assert reaches(muse(**declared)[1], "failed", words).samples == 0


def test_discovery_is_confined_before_liblsl_first_reads_its_settings(monkeypatch):
    pylsl, given_to_liblsl = load_pylsl(), []
    monkeypatch.setattr("drivers.lsl.library._loaded", None)
    monkeypatch.setattr(pylsl, "set_config_content", given_to_liblsl.append)
    load_pylsl()
    assert {"ResolveScope = machine", "KnownPeers = {127.0.0.1}"} <= set(given_to_liblsl[0].splitlines())
