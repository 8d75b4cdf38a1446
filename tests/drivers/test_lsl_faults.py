"""Streams that misbehave, and searches that must go on working."""

import logging
import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from glob import glob

import numpy as np
import pytest

from drivers.config import LslConfig
from drivers.lsl.stamps import RateCheck
from tests.conftest import require
from tests.drivers.rigs import ending, muse_rows, reaches, until
from tests.sockets import listening
from tests.waiting import PATIENCE_SECONDS

PORTS = range(16572, 16572 + 64)


def rate_found(arrivals):
    check = RateCheck(256)
    for end in arrivals:
        check.count(1.7e9 + end - np.arange(12)[::-1] / 256)
    return check.excessive_hz


@pytest.mark.parametrize("rate", [300, 512, 768])
def test_a_rate_above_the_declared_one_is_measured(rate):
    assert rate_found(np.arange(400) * 12 / rate) == pytest.approx(rate, rel=0.02)


def test_the_burst_after_a_stall_is_no_excessive_rate():
    arrivals = np.arange(400) * 12 / 257
    arrivals[300:330] = arrivals[330]
    assert not any(rate_found(arrivals[:length]) for length in range(300, 400, 5))


def test_a_stream_that_sends_each_packet_twice_is_refused_until_it_stops(start, publish):
    outlet = publish()
    device = start(LslConfig(source_id=outlet.source_id))
    subscription = outlet.subscribe(device)
    for packet in muse_rows(2400).reshape(-1, 12, 4):
        outlet.send(packet)
        outlet.clock -= 12 / 256
        outlet.send(packet)
    assert "samples a second, but declares a rate of 256" in ending(subscription)[0]
    reaches(device, "streaming", meanwhile=lambda: outlet.send(muse_rows(48)))


def test_a_stream_that_falls_to_a_trickle_ends_the_capture(start, publish, monkeypatch):
    monkeypatch.setattr("drivers.source.SILENCE_SECONDS", PATIENCE_SECONDS)
    outlet = publish()
    device = start(LslConfig(source_id=outlet.source_id))
    subscription = outlet.subscribe(device)
    reaches(device, "failed", "Most of the samples", lambda: (outlet.send(muse_rows(1)), time.sleep(0.08)))
    assert "being lost" in ending(subscription)[0]


def test_unfit_streams_are_skipped_and_logged_once(start, publish, caplog):
    caplog.set_level(logging.INFO)
    name = uuid.uuid4().hex
    for unfit in ({"format": "string"}, {"rate": 0}, {"labels": []}):
        publish(name=name, **unfit)
    device = start(LslConfig(name=name))
    until(lambda: caplog.text.count("Skipped") == 3)
    reaches(device, "failed", name)
    good = publish(name=name)
    good.subscribe(device)
    good.vanish()
    publish(name=name).subscribe(device)
    assert caplog.text.count("Skipped") == 3


def test_four_searches_take_none_of_the_bridges_ports(start, publish):
    before, names = listening(os.getpid()), [uuid.uuid4().hex for _ in range(4)]
    devices = [start(LslConfig(name=name)) for name in names]
    for device in devices:
        reaches(device, "searching")
    ports = [port for _, _, port in listening(os.getpid()) - before]
    assert len(ports) == 4
    assert not set(ports) & set(PORTS)
    for name, device in zip(names, devices, strict=True):
        publish(name=name).subscribe(device)


def listening_as_a_peer(host):
    peer = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    peer.settimeout(PATIENCE_SECONDS)
    for port in reversed(PORTS):
        with suppress(OSError):
            peer.bind((host, port))
            return peer
    raise AssertionError("no port is free")


def test_a_peers_name_is_looked_up_again(tmp_path):
    """The name is served from a file. It starts with a wrong address, as an unknown one would go to DNS."""
    require(wrappers := glob("/usr/lib/*/libnss_wrapper.so"), "libnss-wrapper is not installed")
    hosts = tmp_path / "hosts"
    hosts.write_text("127.0.0.3 bridge.test\n")
    script = """
import time
from drivers.config import LslConfig
from drivers.lsl import search
from drivers.registry import create_device
search.LOOK_UP_SECONDS = 0.5
create_device("far", LslConfig(name="nothing", peers=["bridge.test"])).start()
time.sleep(100)
"""
    environment = os.environ | {"LD_PRELOAD": wrappers[0], "NSS_WRAPPER_HOSTS": str(hosts)}
    with (
        listening_as_a_peer("127.0.0.3") as wrong,
        listening_as_a_peer("127.0.0.2") as right,
        subprocess.Popen([sys.executable, "-c", script], env=environment) as daemon,
    ):
        try:
            assert wrong.recv(1000).startswith(b"LSL:shortinfo")
            hosts.write_text("127.0.0.2 bridge.test\n")
            os.utime(hosts, (1, 1))  # the file is read again when its time changes by a second or more
            assert right.recv(1000).startswith(b"LSL:shortinfo")
        finally:
            daemon.kill()
