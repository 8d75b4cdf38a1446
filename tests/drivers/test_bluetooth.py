"""No adapter is at hand, so a socket pair stands in for the link and only `connect` is faked."""

import errno
import socket
import sys
import threading
import types

import pytest

from drivers.device import Device
from drivers.errors import DeviceError
from drivers.thinkgear.ports import bluetooth_socket, open_rfcomm
from drivers.thinkgear.source import read_thinkgear
from tests.drivers.rigs import ending, raw, reaches, until
from tests.waiting import PATIENCE_SECONDS

ADDRESS = "00:11:22:33:44:55"


class Link:
    def __init__(self, failure=None, delay=0.0):
        self.near, self.far = socket.socketpair()
        self.fileno, self.close = self.near.fileno, self.near.close
        self.targets, self._failure, self._delay = [], failure, delay
        self._shut = threading.Event()

    def connect(self, target):
        self.targets.append(target)
        self._shut.wait(self._delay)
        if self._failure:
            raise self._failure

    def shutdown(self, how):
        self._shut.set()

    @property
    def closed(self):
        return self.near.fileno() == -1


def headset_over(links):
    new_socket = iter(links).__next__
    return Device("desk", "thinkgear", lambda: read_thinkgear(lambda: open_rfcomm(ADDRESS, 1, new_socket)))


def test_each_attempt_has_a_new_socket(start):
    failing, working = Link(OSError(errno.EHOSTDOWN, "Host is down")), Link()
    working.far.sendall(raw(1))
    reaches(start(headset_over([failing, working])), "streaming")
    assert failing.closed
    assert failing.targets == working.targets == [(ADDRESS, 1)]


@pytest.mark.parametrize(
    ("mishap", "words"),
    [(lambda far: far.sendall(raw(2)[:5]), "silent"), (lambda far: far.close(), "disconnected")],
    ids=["stall", "close"],
)
def test_a_dead_link_ends_the_capture_and_is_made_again(start, mishap, words):
    first, second = Link(), Link()
    first.far.sendall(raw(1))
    second.far.sendall(raw(1))
    headset = start(headset_over([first, second]))
    reaches(headset, "streaming")
    subscription = headset.subscribe()
    mishap(first.far)
    assert words in ending(subscription)[0]
    until(lambda: headset.status().reconnects == 1)
    assert first.closed


@pytest.mark.parametrize(
    "refusal",
    [OSError(errno.ECONNREFUSED, "Connection refused"), OSError("(111, 'Connection refused')")],
    ids=["standard library", "PyBluez"],
)
def test_a_refusal_says_how_to_pair(refusal):
    with pytest.raises(DeviceError, match=r"pairing.*PIN 0000"):
        open_rfcomm(ADDRESS, 1, lambda: Link(refusal))


def test_a_slow_connect_succeeds_and_an_endless_one_is_closed():
    open_rfcomm(ADDRESS, 1, lambda: Link(delay=0.2), limit_s=PATIENCE_SECONDS).close()
    endless = Link(delay=None)  # whose connect returns only when it is shut down
    with pytest.raises(DeviceError, match="no answer"):
        open_rfcomm(ADDRESS, 1, lambda: endless, limit_s=0.1)
    assert endless.closed


def test_a_python_without_bluetooth_falls_back_on_pybluez_and_then_on_advice(monkeypatch):
    monkeypatch.delattr(socket, "AF_BLUETOOTH", raising=False)
    pybluez = types.SimpleNamespace(RFCOMM=3, BluetoothSocket=lambda protocol: f"socket {protocol}")
    monkeypatch.setitem(sys.modules, "bluetooth", pybluez)
    assert bluetooth_socket() == "socket 3"
    monkeypatch.setitem(sys.modules, "bluetooth", None)
    with pytest.raises(DeviceError, match="/dev/rfcomm0"):
        open_rfcomm(ADDRESS, 1)
