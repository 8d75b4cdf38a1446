import os
import random
import subprocess
import sys
import termios
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from drivers import source
from drivers.config import ThinkGearConfig
from drivers.device import Device
from drivers.errors import DeviceError
from drivers.thinkgear.encoder import packet
from drivers.thinkgear.ports import open_serial
from drivers.thinkgear.source import read_thinkgear
from tests.drivers.rigs import counts_of, ending, gap_rows, raw, reaches, summary, take, until

SCANNING, IDLE = packet(b"\xd4\x01\x01"), packet(b"\xd4\x01\x00")


@pytest.fixture
def headset(start, pty):
    return start(ThinkGearConfig(port=pty.port))


def test_bytes_that_a_terminal_would_alter_arrive_unchanged(pty, headset):
    subscription = pty.subscribe(headset)
    counts = [0x0A0D, 0x0D0A, 0x1113, 0x0304, 0x7F1A, -200]
    pty.send(raw(*counts))
    assert counts_of(take(subscription, 6)) == counts
    assert pty.received() == b""


def test_blinks_and_contact_come_through_with_no_blink_row(pty, headset):
    subscription = pty.subscribe(headset)
    pty.send(raw(20, 1500, -900) + summary(200) + raw(20))
    block = take(subscription, 4)
    assert (counts_of(block), block.poor_signal.tolist()) == ([20, 1500, -900, 20], [0, 0, 0, 200])


def test_damaged_packets_are_counted_and_reading_goes_on(pty, headset):
    subscription = pty.subscribe(headset)
    pty.send(raw(1) + bytes.fromhex("AAAA038002017C AAAA048002006B13") + raw(2))
    block = take(subscription, 2)
    assert (counts_of(block), gap_rows(block)) == ([1, 2], [1])
    assert (headset.status().samples_lost, headset.status().reconnects) == (1, 0)


def test_samples_from_before_a_subscription_never_reach_it(pty, headset):
    pty.subscribe(headset)
    pty.send(raw(*[1] * 300))
    subscription = headset.subscribe()
    pty.send(raw(2, 3))
    assert counts_of(take(subscription, 2)) == [2, 3]


@pytest.mark.parametrize(
    ("chatter", "words"),
    [(summary(), "no raw data"), (random.Random(1).randbytes(400), "garbage"), (b"", "silent")],
    ids=["summaries", "garbage", "silence"],
)
def test_a_port_without_samples_is_told_apart_and_recovers(monkeypatch, start, pty, chatter, words):
    monkeypatch.setattr(source, "SILENCE_SECONDS", 0.3)
    headset = start(ThinkGearConfig(port=pty.port))
    reaches(headset, "failed", words, lambda: pty.send(chatter))
    with pytest.raises(DeviceError, match=pty.port):
        headset.subscribe()
    reaches(headset, "streaming", meanwhile=lambda: pty.send(raw(1)))


def test_unplugging_ends_a_capture_and_a_new_port_is_taken_up(plug_in, pty, headset):
    subscription = pty.subscribe(headset)
    pty.unplug()
    assert "disconnected" in ending(subscription)[0]
    again = plug_in()
    later = again.subscribe(headset)
    again.send(raw(7))
    assert counts_of(take(later, 1)) == [7]
    assert headset.status().reconnects == 1
    with pytest.raises(DeviceError):
        subscription.read(0)


def test_a_suspend_voids_the_capture_and_the_next_one_works(start, plug_in, pty):
    asleep = [0.0]

    def connect():
        return read_thinkgear(lambda: open_serial(pty.port, 57600))

    headset = start(Device("desk", "thinkgear", connect, suspended=lambda: asleep[0]))
    subscription = pty.subscribe(headset)
    asleep[0] = 3600.0
    pty.send(raw(1))
    reason, blocks = ending(subscription)
    assert "suspended" in reason
    assert not any(map(len, blocks))
    pty.unplug()
    again = plug_in()
    later = again.subscribe(headset)
    again.send(raw(7))
    assert counts_of(take(later, 1)) == [7]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (str, "does not exist"),
        (os.mkdir, "not a serial port"),
        (lambda path: path.touch(), "not a serial port"),
    ],
    ids=["missing", "directory", "file"],
)
def test_a_path_that_is_no_port_is_named(start, tmp_path, make, words):
    make(tmp_path / "port")
    status = reaches(start(ThinkGearConfig(port=str(tmp_path / "port"))), "failed", words)
    assert str(tmp_path / "port") in status.detail


def test_a_busy_port_is_reported_quietly_and_taken_once_free(start, pty, capfd):
    other_program = open_serial(pty.port, 57600)
    headset = start(ThinkGearConfig(port=pty.port))
    reaches(headset, "failed", "another program")
    other_program.close()
    pty.subscribe(headset)
    assert capfd.readouterr() == ("", "")


def commands(pty, count):
    received = bytearray()
    until(lambda: len(received) >= count, lambda: received.extend(pty.received()))
    return received.hex(" ")


@pytest.mark.parametrize("farewell", [packet(b"\xd2\x02\x0a\x0d"), IDLE], ids=["disconnected", "idle"])
def test_a_dongle_is_asked_for_its_own_headset_and_again_when_that_leaves(start, pty, farewell):
    dongle = start(ThinkGearConfig(port=pty.port, dongle_id="0A0D"))
    assert commands(pty, 4) == "c1 c0 0a 0d"
    pty.send(SCANNING + packet(b"\xd0\x02\x0a\x0d"))
    subscription = pty.subscribe(dongle)
    pty.send(farewell)
    assert "searching" in ending(subscription)[0]
    assert commands(pty, 1).startswith("c1")


@pytest.mark.parametrize("reply", [b"\xd0\x02\x05\x05", b"\xd1\x00"], ids=["a neighbour's", "not found"])
def test_a_dongle_without_the_right_headset_never_streams(start, pty, reply):
    dongle = start(ThinkGearConfig(port=pty.port, dongle_id="0A0D"))
    commands(pty, 4)
    pty.send(packet(reply) + raw(1, 2, 3))
    assert commands(pty, 1).startswith("c1")
    status = reaches(dongle, "searching", "0A0D")
    assert status.samples == 0


def test_a_scanning_dongle_with_no_id_set_asks_for_one(pty, headset):
    assert reaches(headset, "searching", "dongle_id", lambda: pty.send(SCANNING)).samples == 0


def test_a_mindwave_needs_neither_liblsl_nor_pybluez(tmp_path):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('liblsl library was not found')")
    (tmp_path / "bluetooth.py").write_text("raise ImportError")
    script = """
from drivers.config import LslConfig, SimulatedConfig
from drivers.discovery import discover
from drivers.registry import create_device
from tests.drivers.rigs import reaches
mindwave, muse = create_device("a", SimulatedConfig()), create_device("b", LslConfig())
mindwave.start(), muse.start()
reaches(mindwave, "streaming")
assert all(candidate.driver != "lsl" for candidate in discover())
print(reaches(muse, "failed").detail)
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    result = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert "PYLSL_LIB" in result.stdout


def test_a_port_that_is_slow_to_connect_is_waited_for(monkeypatch, start, pty):
    now, opened = [0.0], []
    monkeypatch.setattr(source, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def open_port():
        opened.append(Mock(wraps=open_serial(pty.port, 57600)))
        return opened[-1]

    headset = start(Device("desk", "thinkgear", lambda: read_thinkgear(open_port)))
    until(lambda: opened and opened[0].read.called)
    now[0], reads = 1.5 * source.SILENCE_SECONDS, opened[0].read.call_count
    until(lambda: opened[0].read.call_count > reads + 1 or len(opened) > 1)
    assert headset.status().state == "connecting"
    pty.subscribe(headset)
    assert len(opened) == 1


@pytest.mark.parametrize("baud", [termios.B57600, termios.B115200])
def test_a_dongle_is_found_at_either_speed(monkeypatch, start, pty, baud):
    monkeypatch.setattr(source, "SILENCE_SECONDS", 0.5)

    def answer():
        pty.send(packet(b"\xd0\x02\x0a\x0d") + raw(1) if pty.baud() == baud else b"\x00\xf8\x80" * 9)

    reaches(start(ThinkGearConfig(port=pty.port, dongle_id="0A0D")), "streaming", meanwhile=answer)


def test_a_dongle_at_another_speed_than_the_one_set_has_the_speed_named(monkeypatch, start, pty):
    monkeypatch.setattr(source, "SILENCE_SECONDS", 0.5)
    dongle = start(ThinkGearConfig(port=pty.port, dongle_id="0A0D", baud=57600))
    status = reaches(dongle, "failed", "at 57600 baud", lambda: pty.send(b"\x00\xf8\x80" * 9))
    assert "dongle_id" not in status.detail


def test_a_program_that_takes_no_lock_is_kept_off_the_port_until_we_let_go(pty, headset):
    def opens_for_another_program():
        # Root may open anything, so this is asked as an ordinary user.
        account = {"user": 65534} if os.geteuid() == 0 else {}
        return subprocess.run(["sh", "-c", f"exec 2>&-; : <{port}"], **account).returncode == 0

    os.chmod(port := os.path.realpath(pty.port), 0o666)
    pty.subscribe(headset)
    assert not opens_for_another_program()
    headset.stop()
    until(opens_for_another_program)


def test_a_reader_that_was_there_first_is_named_as_a_cause(monkeypatch, start, pty):
    monkeypatch.setattr(source, "SILENCE_SECONDS", 0.2)
    with subprocess.Popen(["cat", pty.port], stdout=subprocess.DEVNULL) as thief:
        try:
            headset = start(ThinkGearConfig(port=pty.port))
            reaches(headset, "failed", "other program that reads", lambda: pty.send(raw(1)[:5]))
        finally:
            thief.kill()
