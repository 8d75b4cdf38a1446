"""The Muse driver, through unchanged bleak, against a stand-in for BlueZ."""

import asyncio
import itertools
import queue
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from benchmarks.standins.bluez import Peripheral
from benchmarks.standins.muse import ADDRESS, CONTROL, StandInMuse
from drivers import source
from drivers.config import MuseConfig, ThinkGearConfig
from drivers.discovery import discover
from drivers.muse import link
from drivers.signal import Block
from tests.drivers.rigs import ending, gap_rows, reaches, take, until

CONFIG = MuseConfig(address=ADDRESS.lower())
ROWS = np.random.default_rng(0).integers(-1000, 1000, (240, 4)) * 0.48828125


@pytest.fixture(autouse=True)
def fresh_bleak(monkeypatch):
    """bleak keeps its bus for as long as the event loop lives, and each test has a bus of its own."""
    monkeypatch.setattr("drivers.bluez._loop", None)
    monkeypatch.setattr("drivers.bluez._scanning", asyncio.Lock())
    monkeypatch.setattr(link, "SCAN_SECONDS", 0.5)
    monkeypatch.setattr("drivers.discovery._SCAN_SECONDS", 1.0)


@pytest.fixture
def switch_on():
    with ExitStack() as playing:

        def switch_on(bluez, blocks=None, **options):
            blocks = blocks or itertools.repeat(Block.of(ROWS))
            return playing.enter_context(StandInMuse(bluez, blocks, 2, **options))

        yield switch_on


@pytest.mark.parametrize("athena", [False, True], ids=["classic", "athena"])
def test_a_muse_streams_and_reports_its_losses_and_battery(monkeypatch, bluez, switch_on, start, athena):
    monkeypatch.setattr(link, "BATTERY_SECONDS", 0.2)
    monkeypatch.setattr(source, "SILENCE_SECONDS", 30.0)
    blocks = queue.SimpleQueue()
    muse, device = switch_on(bluez, iter(blocks.get, None), athena=athena), start(CONFIG)
    blocks.put(Block.of(ROWS[:12]))
    assert reaches(device, "streaming").profile.channels == ("TP9", "AF7", "AF8", "TP10")
    subscription, rows = device.subscribe(), ROWS.copy()
    rows[24:36, slice(4) if athena else 2] = np.nan
    blocks.put(Block.join([Block.of(rows[:120]), Block.of(rows[120:]).after_gap()]))
    block = take(subscription, 240)
    assert block.samples == pytest.approx(rows, abs=0.05, nan_ok=True)
    assert (gap_rows(block), device.status().samples_lost) == ([120], 12 + 120)
    until(lambda: device.status().battery_percent == 87)
    muse.battery_percent = 9
    until(lambda: device.status().battery_percent == 9)

    device.stop()
    until(lambda: not muse.peripheral.is_connected)
    assert "p21" in muse.commands
    assert muse.commands[-1] == "h"
    blocks.put(None)


def test_a_lost_link_ends_the_capture_and_is_made_again(bluez, switch_on, start):
    muse, device = switch_on(bluez), start(CONFIG)
    reaches(device, "streaming")
    subscription = device.subscribe()
    muse.peripheral.is_on = False
    bluez.drop_link(muse.peripheral)
    assert "was disconnected" in ending(subscription)[0]
    assert reaches(device, "searching", "is not found").battery_percent is None
    muse.peripheral.is_on = True
    assert reaches(device, "streaming").reconnects == 1


def test_a_link_is_in_use_while_its_reader_lives_and_taken_over_when_that_is_killed(bluez, switch_on, start):
    muse = switch_on(bluez)
    script = f"""
import time
from drivers.config import MuseConfig
from drivers.registry import create_device
create_device("other", MuseConfig(address="{ADDRESS}")).start()
time.sleep(100)
"""
    with subprocess.Popen([sys.executable, "-c", script]) as other:
        try:
            until(lambda: muse.samples_sent)
            device = start(CONFIG)
            reaches(device, "failed", "in use by another eeg-authd")
            assert muse.commands.count("h") == 1
        finally:
            other.kill()
    assert muse.peripheral.is_connected
    reaches(device, "streaming")


def test_another_programs_link_is_named_before_it_is_taken_over(monkeypatch, bluez, switch_on, start):
    muse = switch_on(bluez)
    until(lambda: bluez.peripherals)
    muse.peripheral.is_connected = True
    muse.peripheral.listeners.add((muse.peripheral.path_of(CONTROL), ":1.999"))
    device = start(CONFIG)
    reaches(device, "failed", "in use by another program")
    device.stop()
    assert (muse.peripheral.is_connected, muse.commands) == (True, [])
    monkeypatch.setattr(link, "TAKE_OVER_SECONDS", 0.1)
    reaches(start(CONFIG), "streaming")


def test_losses_too_many_to_bridge_show_in_the_devices_state(bluez, switch_on, start):
    rows = ROWS.copy()
    rows[np.arange(len(rows)) // 12 % 2 == 0, 0] = np.nan
    switch_on(bluez, itertools.repeat(Block.of(rows)))
    reaches(start(CONFIG), "streaming", "samples are being lost")


def test_a_bluez_that_never_starts_the_scan_is_named(monkeypatch, bluez):
    async def never(*_):
        await asyncio.Event().wait()

    monkeypatch.setattr("drivers.bluez._ANSWER_SECONDS", 2.0)
    monkeypatch.setattr("bleak.BleakScanner.start", never)
    faults = []
    discover(seconds=0.1, on_fault=faults.append)
    assert faults == ["BlueZ does not answer; restart bluetooth.service."]


@pytest.mark.parametrize(
    ("adapter", "words"),
    [({"has_adapter": False}, "no Bluetooth adapter"), ({"is_powered": False}, "adapter is off")],
    ids=["none", "off"],
)
def test_a_fault_of_the_adapter_is_named_and_needs_no_restart(new_bluez, switch_on, start, adapter, words):
    bluez = new_bluez(**adapter)
    device = start(CONFIG)
    reaches(device, "failed", words)
    faults = []
    discover(seconds=0.1, on_fault=faults.append)
    assert faults == [device.status().detail]
    bluez.power_on()
    switch_on(bluez)
    reaches(device, "streaming")


def test_a_machine_without_bluez_is_named(start):
    reaches(start(CONFIG), "failed", "start bluetooth.service")


@pytest.mark.parametrize(
    ("refusal", "words"),
    [
        ("org.bluez.Error.InProgress", "in use by another program"),
        ("org.bluez.Error.Failed", "Cannot connect"),
    ],
)
def test_a_refused_connection_is_named_and_tried_again(bluez, switch_on, start, refusal, words):
    muse = switch_on(bluez)
    muse.peripheral.refusal = refusal
    device = start(CONFIG)
    reaches(device, "failed", words)
    muse.peripheral.refusal = None
    reaches(device, "streaming")


def test_something_that_offers_no_eeg_is_named_and_sent_no_start(bluez, switch_on, start):
    muse = StandInMuse(bluez, [])
    muse.peripheral.characteristics = {CONTROL: 0x0D}
    bluez.add(muse.peripheral)
    reaches(start(CONFIG), "failed", "offers no Muse EEG")
    assert set(muse.commands) <= {"h"}


def test_a_silent_muse_is_never_streaming(monkeypatch, bluez, switch_on, start):
    monkeypatch.setattr(source, "SILENCE_SECONDS", 0.1)
    switch_on(bluez, [Block.of(ROWS[:0])])
    assert reaches(start(CONFIG), "failed", "is silent").samples == 0


def test_two_muses_stream_side_by_side(bluez, switch_on, start):
    devices = {}
    for level, address in ((125, ADDRESS), (250, "00:55:DA:B0:00:02")):
        switch_on(bluez, itertools.repeat(Block.of(np.full((12, 4), level))), address=address)
        devices[level] = start(MuseConfig(address=address))
    for level, device in devices.items():
        reaches(device, "streaming")
        assert (take(device.subscribe(), 24).samples == level).all()


def test_muses_and_paired_mindwaves_are_found_without_connecting(bluez, switch_on):
    advertising = switch_on(bluez)
    bluez.add(Peripheral("00:55:DA:B0:00:02", "MuseS-0002", is_connected=True))
    bluez.add(Peripheral("00:55:DA:B0:00:03", "Muse-0003", is_on=False))
    bluez.add(Peripheral("20:68:9D:00:00:01", "MindWave Mobile", is_paired=True, is_on=False))
    bluez.add(Peripheral("20:68:9D:00:00:02", "Keyboard", is_paired=True))
    expected = [CONFIG, MuseConfig(address="00:55:DA:B0:00:02"), ThinkGearConfig(address="20:68:9D:00:00:01")]
    found = [each.settings for each in discover(seconds=0.1) if "address" in each.settings]
    assert found == [each.model_dump(include={"driver", "address"}) for each in expected]
    assert not advertising.peripheral.is_connected
