import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from drivers.config import LslConfig, ReplayConfig, SimulatedConfig, ThinkGearConfig
from drivers.device import Device
from drivers.errors import DeviceError
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.players import LslPlayer, ThinkGearPlayer, recording_blocks
from drivers.players.resample import resampled
from drivers.replay import read_played
from drivers.ring import RING_ROWS
from drivers.signal import NO_CONTACT, Block, Recording
from drivers.simulator import simulate
from tests.drivers.rigs import ending, gap_rows, reaches, take, until
from tests.waiting import PATIENCE_SECONDS


def after_lead_in(recording):
    """Blocks that hold the recording back until the event is set, so that a subscriber gets all of it."""
    go = threading.Event()

    def blocks():
        lead_in = Block.of(np.full((1, len(recording.profile.channels)), 400.0))
        while not go.wait(0.02):
            yield lead_in
        yield recording.block

    return blocks(), go


def assert_delivers(device, go, recording, dawdle=0.0):
    reaches(device, "streaming")
    subscription, expected = device.subscribe(), recording.block
    go.set()
    blocks = []

    def read():
        blocks.append(subscription.read(0.1))
        time.sleep(dawdle)

    until(lambda: blocks and np.array_equal(Block.join(blocks).samples[-20:], expected.samples[-20:]), read)
    played = Block.join(blocks)[-len(expected) :]
    assert np.array_equal(played.samples, expected.samples, equal_nan=True)
    assert np.array_equal(played.poor_signal, expected.poor_signal)
    assert gap_rows(played) == gap_rows(expected)


@pytest.mark.parametrize(("speed", "seconds"), [(0.1, 0.1), (1, 0.3), (30, 6), (1000, 300)])
@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_any_speed_delivers_every_sample_even_to_a_slow_subscriber(
    monkeypatch, start, headset, speed, seconds
):
    # A busy machine can make a slow subscriber look like one that has gone.
    monkeypatch.setattr("drivers.ring._ABANDONED_SECONDS", PATIENCE_SECONDS)
    simulated = simulate(headset, 1, seconds, seed=1)
    recording = Recording(simulated.profile, simulated.block[: 20 if speed < 1 else None])
    recording.block.gaps[len(recording.block) // 2] = True
    assert speed < 1000 or len(recording.block) > RING_ROWS
    blocks, go = after_lead_in(recording)
    connect = partial(read_played, blocks, recording.profile, speed)
    device = start(Device("replay", "replay", connect, synthetic="replay"))
    assert_delivers(device, go, recording, dawdle=0.4 if speed == 1000 else 0)


def test_a_real_capture_on_a_pty_reads_as_its_file(start, samples, tmp_path):
    recording = read_recording(samples / "thinkgear-mobile2.bin")
    blocks, go = after_lead_in(recording)
    with ThinkGearPlayer(blocks, recording.profile, 200, link=tmp_path / "port"):
        assert_delivers(start(ThinkGearConfig(port=str(tmp_path / "port"))), go, recording)
    assert not (tmp_path / "port").is_symlink()


def test_a_real_muse_file_on_an_outlet_reads_as_its_file(start, samples):
    recording = read_recording(samples / "muse-muselsl.csv")
    blocks, go = after_lead_in(recording)
    with LslPlayer(blocks, recording.profile, 100) as player:
        assert_delivers(start(LslConfig(source_id=player.source_id)), go, recording)


def test_a_replay_keeps_to_its_speed(start):
    began = time.monotonic()  # before the start, so that a busy machine can only make it longer
    device = start(SimulatedConfig(speed=4))
    reaches(device, "streaming")
    take(device.subscribe(), 4 * 512)
    assert time.monotonic() - began > 0.9


@pytest.fixture
def edf(tmp_path):
    write_edf(tmp_path / "short.edf", simulate("mindwave", 1, 2, seed=1))
    return tmp_path / "short.edf"


def test_a_loop_has_a_gap_at_each_return(start, edf):
    device = start(ReplayConfig(file=edf, speed=50, loop=True))
    reaches(device, "streaming")
    assert set(np.diff(gap_rows(take(device.subscribe(), 4096)))) == {1024}
    assert device.synthetic == "replay"


def test_a_replay_without_a_loop_ends_once(start, edf):
    device = start(ReplayConfig(file=edf, speed=50))
    reaches(device, "streaming")
    assert "has ended" in ending(device.subscribe())[0]
    assert device.status().samples == 1024


def test_a_muse_replay_ends_after_its_last_sample():
    recording = simulate("muse", 1, 2, seed=1)
    connection, threads = read_played([recording.block], recording.profile, 50), set(threading.enumerate())
    assert next(connection) == recording.profile
    for player in set(threading.enumerate()) - threads:
        player.join()  # so that it has finished before anything is read
    assert np.array_equal(Block.join(list(connection)).samples, recording.block.samples)


def test_an_unreadable_replay_names_its_file(start, tmp_path):
    assert "lost.edf" in reaches(start(ReplayConfig(file=tmp_path / "lost.edf")), "failed").detail


@pytest.mark.parametrize(("player", "headset"), [(ThinkGearPlayer, "muse"), (LslPlayer, "mindwave")])
def test_a_player_refuses_the_other_headset(player, headset):
    recording = simulate(headset, 1, 1)
    with pytest.raises(DeviceError, match="cannot be played"):
        player(recording_blocks(recording, loop=False), recording.profile)


@pytest.mark.parametrize("rate", [250, 1000])
def test_another_rate_is_resampled_faithfully(rate):
    def tone(rate):
        return np.sin(2 * np.pi * 31 * np.arange(8 * rate) / rate)[:, None]

    source = replace(Block.of(tone(rate)), gaps=np.arange(8 * rate) == 4 * rate)
    block = Block.join(list(resampled([source], rate, 512)))
    assert block.samples[50:-50] == pytest.approx(tone(512)[50:-50], abs=0.005)
    assert gap_rows(block) == [4 * 512]


def test_a_simulated_headset_comes_off_without_a_reconnection(start):
    device = start(SimulatedConfig(speed=20))
    reaches(device, "streaming")
    subscription = device.subscribe()
    assert not take(subscription, 512).poor_signal.any()
    device.wear(None)
    until(lambda: NO_CONTACT in subscription.read(0.1).poor_signal)
    assert device.status().reconnects == 0


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_simulated_wearers_are_repeatable_plausible_and_distinct(headset):
    def spectrum(person, seed):
        recording = simulate(headset, person, 20, seed=seed)
        assert (recording.block.samples.std(axis=0) > 2).all()
        assert np.abs(recording.block.samples).max() < 300
        seconds = recording.block.samples.reshape(20, round(recording.profile.rate_hz), -1)
        return np.log((np.abs(np.fft.rfft(seconds, axis=1)[:, 2:45]) ** 2).mean(axis=0)).ravel()

    assert np.array_equal(spectrum("ann", 1), spectrum("ann", 1))
    first, second = (np.array([spectrum(person, seed) for person in range(20)]) for seed in (1, 2))
    distances = np.linalg.norm(first[:, None] - second, axis=2)
    assert (
        0 < distances.diagonal().min() < distances.diagonal().max() < distances[~np.eye(20, dtype=bool)].min()
    )
