"""The Muse driver, through unchanged bleak, against a stand-in for BlueZ."""

import asyncio
import itertools
import queue
import re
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
from drivers.registry import create_device
from drivers.signal import Block
from tests.drivers.rigs import captured, ending, gap_rows, reaches, take, until

CONFIG = MuseConfig(address=ADDRESS.lower())
ROWS = np.random.default_rng(0).integers(-1000, 1000, (240, 4)) * 0.48828125


@pytest.fixture(autouse=True)
def fresh_bleak(monkeypatch):
    """bleak keeps its bus for as long as the event loop lives, and each test has a bus of its own."""
    monkeypatch.setattr("drivers.bluez._loop", None)
    monkeypatch.setattr("drivers.bluez._scanning", asyncio.Lock())
    monkeypatch.setattr(link, "SCAN_SECONDS", 0.5)
    monkeypatch.setattr(link, "FIRST_PAUSE_SECONDS", 0.05)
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


def test_an_athena_with_later_firmware_loses_nothing(monkeypatch, bluez, field, switch_on, start):
    monkeypatch.setattr(source, "SILENCE_SECONDS", 30.0)
    muse, device = switch_on(bluez, [Block.of(ROWS[:0])], athena=True), start(CONFIG)
    until(lambda: "L1" in muse.commands)
    bluez.notify(muse.peripheral, captured(field / "athena-new-firmware.txt"))
    until(lambda: len(device.latest(30) or ()) == 7088)
    block = device.latest(30)
    assert (device.status().samples_lost, gap_rows(block), np.isnan(block.samples).sum()) == (0, [], 0)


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
        ("org.bluez.Error.InProgress Operation already in progress", "adapter is stuck.*restart bluetooth"),
        ("org.bluez.Error.Failed Operation already in progress", "adapter is stuck"),
        ("org.bluez.Error.NotReady Resource Not Ready", "adapter is off"),
        ("org.bluez.Error.NotSupported", "no Bluetooth adapter that can use Bluetooth LE"),
        ("org.bluez.Error.Failed No discovery started", r"adapter cannot scan \(No discovery started\)"),
        ("org.freedesktop.DBus.Error.AccessDenied", "bluetooth group"),
        ("org.freedesktop.DBus.Error.NoReply", "BlueZ does not answer"),
    ],
)
def test_a_refused_scan_is_blamed_on_this_machine(bluez, start, refusal, words):
    bluez.scan_refusal = refusal
    detail = reaches(start(CONFIG), "failed").detail
    assert re.search(words, detail)
    faults = []
    discover(seconds=0.01, on_fault=faults.append)
    assert faults == [detail]


@pytest.mark.parametrize("is_stuck", [False, True], ids=["headset off", "adapter stuck"])
def test_scans_grow_rarer_until_the_headset_is_found(monkeypatch, bluez, switch_on, start, is_stuck):
    pauses, sleep = [], asyncio.sleep

    async def note_pause(seconds):
        pauses.append(seconds)
        await sleep(0)

    monkeypatch.setattr(link, "SCAN_SECONDS", 0.15)
    monkeypatch.setattr(link, "FIRST_PAUSE_SECONDS", 1)
    monkeypatch.setattr(asyncio, "sleep", note_pause)
    muse = switch_on(bluez)
    muse.peripheral.is_on = is_stuck
    bluez.scan_refusal = "org.bluez.Error.InProgress" if is_stuck else None
    device = start(CONFIG)
    until(lambda: bluez.scans_asked > 5)
    assert [each for each in pauses if each][:5] == [1, 2, 4, 8, 8]
    muse.peripheral.is_on, bluez.scan_refusal = True, None
    reaches(device, "streaming")


@pytest.mark.parametrize(
    ("refusal", "words"),
    [
        ("org.bluez.Error.InProgress", "in use by another program"),
        ("org.bluez.Error.Failed le-connection-busy", "adapter cannot open a connection"),
        ("org.bluez.Error.Failed le-connection-concurrent-connection-limit", "no more connections"),
        ("org.bluez.Error.Failed le-connection-abort-by-remote", "bring it closer"),
        ("org.bluez.Error.Failed br-connection-page-timeout", "check that `address` is a Muse's"),
        ("org.bluez.Error.NotReady le-connection-adapter-not-powered", "adapter is off"),
        ("org.bluez.Error.NotPermitted Not paired", f"bluetoothctl remove {ADDRESS}"),
        ("org.freedesktop.DBus.Error.AccessDenied", "bluetooth group"),
    ],
)
def test_a_refused_connection_is_named(bluez, switch_on, start, refusal, words):
    switch_on(bluez).peripheral.refusal = refusal
    assert words in reaches(start(CONFIG), "failed").detail


def test_a_refused_connection_is_tried_again(bluez, switch_on, start):
    muse = switch_on(bluez)
    muse.peripheral.refusal = "org.bluez.Error.Failed"
    device = start(CONFIG)
    reaches(device, "failed", "Cannot connect")
    muse.peripheral.refusal = None
    reaches(device, "streaming")


def test_a_muse_in_its_bootloader_is_woken_without_a_fault(bluez, switch_on, start):
    muse, device = switch_on(bluez, in_bootloader=True), create_device("test", CONFIG)
    states = []
    device.on_change = lambda: states.append(device.status().state)
    start(device)
    until(lambda: {"streaming", "failed"} & set(states))
    assert "failed" not in states  # at which a command would give up
    assert (muse.commands[0], muse.commands.count("*1")) == ("*1", 1)


def test_a_muse_that_stays_in_its_bootloader_is_named(monkeypatch, bluez, start):
    monkeypatch.setattr(link, "REBOOT_SECONDS", 0.01)
    muse, written = StandInMuse(bluez, [], in_bootloader=True), []
    muse.peripheral.on_write = written.append
    bluez.add(muse.peripheral)
    assert "stays in its bootloader" in reaches(start(CONFIG), "failed").detail
    assert set(written) == {bytes.fromhex("03 2a 31 0a")}


def test_something_that_is_no_muse_is_named_and_sent_nothing(bluez, start):
    muse = StandInMuse(bluez, [])
    muse.peripheral.characteristics = {"00002a19-0000-1000-8000-00805f9b34fb": 0x0D}
    bluez.add(muse.peripheral)
    reaches(start(CONFIG), "failed", "offers no Muse EEG")
    assert muse.commands == []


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
