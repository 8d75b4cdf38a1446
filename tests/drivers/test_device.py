import os
import threading
import time
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import device as device_module
from drivers.config import LslConfig, SimulatedConfig, ThinkGearConfig
from drivers.device import Device
from drivers.errors import DeviceError
from drivers.ring import Ring
from drivers.shortfall import ShortfallMeter
from drivers.signal import Block
from drivers.thinkgear.parser import PROFILE
from tests.drivers.rigs import ending, gap_rows, reaches, until
from tests.waiting import PATIENCE_SECONDS


def numbered(start, count):
    return Block.of(np.arange(start, start + count, dtype=float)[:, None])


@given(st.lists(st.tuples(st.integers(0, 40), st.booleans()), max_size=30))
def test_a_ring_gives_every_row_once_or_marks_what_was_overwritten(steps):
    ring = Ring(PROFILE, rows=16)
    subscription, written, unread = ring.subscribe(), 0, 0
    for count, reads in steps:
        ring.write(numbered(written, count))
        written, unread = written + count, unread + count
        if reads:
            block = subscription.read(0)
            assert block.samples[:, 0].tolist() == list(range(written - min(unread, 16), written))
            assert gap_rows(block) == ([0] if unread > 16 else [])
            unread = 0


def test_a_ring_keeps_gaps_and_gives_its_last_rows_before_its_end():
    ring = Ring(PROFILE, rows=8)
    ring.write(numbered(0, 6))
    subscription = ring.subscribe()
    ring.write(numbered(6, 3))
    ring.write(numbered(20, 2).after_gap())
    ring.end("Unplugged.")
    assert gap_rows(subscription.read(PATIENCE_SECONDS, rows=100)) == [3]
    with pytest.raises(DeviceError, match="Unplugged"):
        subscription.read(0)


def test_a_read_waits_for_as_many_rows_as_it_asks():
    ring = Ring(PROFILE)
    subscription = ring.subscribe()
    ring.write(numbered(0, 4))
    threading.Timer(0.05, ring.write, [numbered(4, 7)]).start()
    assert len(subscription.read(PATIENCE_SECONDS, rows=10)) == 11


def test_retries_slow_down(start):
    tries = []

    def refused():
        tries.append(time.monotonic())
        raise DeviceError("Refused.")

    began = time.monotonic()
    start(Device("desk", "test", refused))
    until(lambda: len(tries) >= 4)
    # Counted from before the start, so that a busy machine can only make them longer.
    assert all(np.subtract(tries[1:4], began) >= np.cumsum([0.25, 0.5, 1.0]))


def test_a_crash_in_the_reader_is_reported_and_survived(start, caplog):
    crash = threading.Event()

    def connect():
        yield PROFILE
        while not crash.is_set():
            yield numbered(0, 10)
        crash.clear()
        raise IndexError

    device = start(Device("desk", "test", connect))
    reaches(device, "streaming")
    subscription = device.subscribe()
    crash.set()
    assert "crashed (IndexError)" in ending(subscription)[0]
    assert "Traceback" in caplog.text
    until(lambda: device.status().reconnects == 1)


def test_a_frozen_process_voids_the_capture(monkeypatch, start):
    freeze = threading.Event()

    def connect():
        yield PROFILE
        while not freeze.is_set():
            yield numbered(0, 10)
        monkeypatch.setattr(device_module, "FROZEN_SECONDS", 0.1)
        time.sleep(0.2)
        yield numbered(-10, 10)

    device = start(Device("desk", "test", connect))
    reaches(device, "streaming")
    subscription = device.subscribe()
    freeze.set()
    reason, blocks = ending(subscription)
    assert "suspended" in reason
    assert all((block.samples >= 0).all() for block in blocks)


@pytest.mark.parametrize(
    ("arrival", "share"),
    [
        (lambda due: due, 0),
        (lambda due: due / 0.8, 0.2),
        (lambda due: due / 0.99, 0),
        (lambda due: due / 20, 0),
        (lambda due: np.ceil(due / 0.7) * 0.7, 0),
        (lambda due: due + 1.5 * (due > 10), 0),
    ],
    ids=["on time", "a fifth lost", "slow crystal", "fast", "bursts", "one stall"],
)
def test_only_a_lasting_shortfall_is_taken_for_loss(arrival, share):
    meter, shares = ShortfallMeter(256, 0.0), []
    for packet in range(1, 500):
        meter.count(12, arrival(packet * 12 / 256))
        shares.append(meter.share)
    assert max(shares) == pytest.approx(share, abs=0.03)


def stop_promptly(device):
    """Stop a device, and check how long it was prepared to wait for its thread.

    The time that it really took would say more about the machine's load.
    """
    join, limits = threading.Thread.join, []

    def noting_the_limit(thread, timeout=None):
        if threading.current_thread() is threading.main_thread():
            assert timeout is not None
            limits.append(timeout)
        join(thread, timeout)

    with patch.object(threading.Thread, "join", noting_the_limit):
        device.stop()
    assert 0 < sum(limits) < 2


def test_stopping_does_not_wait_for_a_connect_that_hangs(start):
    entered, release = threading.Event(), threading.Event()

    def hang():
        entered.set()
        release.wait()
        yield PROFILE

    device = start(Device("desk", "test", hang))
    assert entered.wait(PATIENCE_SECONDS)
    stop_promptly(device)
    assert device.status().state == "stopped"
    release.set()


@pytest.mark.parametrize(
    ("settings", "state"),
    [
        (lambda pty: ThinkGearConfig(port=pty.port), "connecting"),
        (lambda pty: ThinkGearConfig(port=pty.port, dongle_id=1), "connecting"),
        (lambda pty: ThinkGearConfig(port=pty.port + "-missing"), "failed"),
        (lambda pty: LslConfig(name=pty.port), "searching"),
        (lambda pty: SimulatedConfig(), "streaming"),
        (lambda pty: SimulatedConfig(headset="muse", speed=1000), "streaming"),
    ],
    ids=["silent", "dongle", "missing", "no stream", "pty", "outlet"],
)
def test_stopping_is_prompt_in_any_state_and_leaves_no_thread(start, pty, settings, state):
    threads = set(threading.enumerate())
    device = start(settings(pty))
    reaches(device, state)
    stop_promptly(device)
    with pytest.raises(DeviceError, match="stopped"):
        device.subscribe()
    until(lambda: threads.issuperset(threading.enumerate()))


def test_restarts_leak_no_descriptors(start):
    descriptors = len(os.listdir("/proc/self/fd"))
    device = start(SimulatedConfig())
    for _ in range(5):
        device.start()
        reaches(device, "streaming")
        device.stop()
    until(lambda: len(os.listdir("/proc/self/fd")) <= descriptors)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "either port"),
        ({"port": "/dev/x", "address": "00:11:22:33:44:55"}, "either port"),
        ({"address": "00:11:22:33:44:55", "dongle_id": "A05F"}, "go with port"),
        ({"port": "/dev/x", "dongle_id": "XYZ"}, "four hex digits"),
        ({"port": "/dev/x", "baud": 9600}, "57600"),
    ],
)
def test_senseless_links_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        ThinkGearConfig(**settings)
