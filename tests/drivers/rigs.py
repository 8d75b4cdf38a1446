"""The far ends of a driver: ptys and LSL outlets that a test writes to by hand."""

import io
import os
import select
import termios
import time
import tty
import uuid
import zipfile
from contextlib import suppress

import numpy as np

from drivers.errors import DeviceError
from drivers.lsl.library import load_pylsl
from drivers.signal import MICROVOLTS_PER_COUNT, Block
from drivers.thinkgear.encoder import packet
from tests.waiting import PATIENCE_SECONDS

COUNT = MICROVOLTS_PER_COUNT["mindwave"]
ELECTRODES = ["TP9", "AF7", "AF8", "TP10"]


def raw(*counts):
    return b"".join(packet(b"\x80\x02" + int(count).to_bytes(2, signed=True)) for count in counts)


def summary(poor_signal=0):
    return packet(bytes([2, poor_signal, 0x83, 24, *bytes(24), 4, 50, 5, 50]))


def counts_of(block):
    return np.round(block.samples[:, 0] / COUNT).astype(int).tolist()


def gap_rows(block):
    return np.flatnonzero(block.gaps).tolist()


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def captured(file):
    """The notifications in a log of an Athena, each with its characteristic."""
    lines = (line.split("\t") for line in file.read_text().splitlines())
    return [(uuid, bytes.fromhex(digits)) for _, uuid, digits in lines]


def until(condition, meanwhile=lambda: None):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        meanwhile()
        time.sleep(0.02)


def reaches(device, state, words="", meanwhile=lambda: None):
    seen = []

    def is_there():
        seen.append(device.status())
        return seen[-1].state == state and words in seen[-1].detail

    try:
        until(is_there, meanwhile)
    except AssertionError:
        raise AssertionError(f"never {state} with {words!r}, but {seen[-1]}") from None
    return seen[-1]


def take(subscription, rows):
    blocks = [subscription.read(0)]
    until(lambda: sum(map(len, blocks)) >= rows, lambda: blocks.append(subscription.read(0.1)))
    return Block.join(blocks)


def ending(subscription):
    """Why a subscription ends, and what it brings until then."""
    blocks, deadline = [], time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            blocks.append(subscription.read(0.1))
        except DeviceError as error:
            return str(error), blocks
    raise AssertionError("the subscription never ended")


class Pty:
    def __init__(self, link):
        self.port = str(link)
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(self._slave))

    def send(self, data):
        while data:
            data = data[os.write(self._master, data) :]

    def baud(self):
        return termios.tcgetattr(self._slave)[4]

    def received(self):
        return os.read(self._master, 100) if select.select([self._master], [], [], 0)[0] else b""

    def subscribe(self, device):
        reaches(device, "streaming", meanwhile=lambda: self.send(raw(0)))
        return device.subscribe()

    def unplug(self):
        if self._master is not None:
            with suppress(FileNotFoundError):  # another test may be given the same pty next
                os.unlink(self.port)
            os.close(self._master)
            os.close(self._slave)
            self._master = None


class Outlet:
    """Stamps run on evenly from `clock`, in units of `tick` seconds."""

    def __init__(
        self,
        labels=ELECTRODES,
        rate=256,
        *,
        name="Muse",
        source_id=None,
        kind="EEG",
        unit="microvolts",
        format="float32",
        clock=7e4,
        tick=1.0,
    ):
        pylsl = load_pylsl()
        self.source_id = source_id or f"Muse{uuid.uuid4().hex}"
        self.width, self._rate, self.clock, self._tick = len(labels), rate, clock, tick
        info = pylsl.StreamInfo(name, kind, len(labels), rate, format, self.source_id)
        if any(labels):
            channels = info.desc().append_child("channels")
            for label in labels:
                channel = channels.append_child("channel").append_child_value("label", label)
                if unit:
                    channel.append_child_value("unit", unit)
        self._outlet = pylsl.StreamOutlet(info)

    def send(self, rows):
        stamps = self.clock + np.arange(1, len(rows) + 1) / self._rate
        self.clock = stamps[-1]
        self._outlet.push_chunk(rows.tolist(), (stamps / self._tick).tolist())

    def subscribe(self, device):
        until(self._outlet.have_consumers)
        self.send(np.full((12, self.width), 5.0))
        until(lambda: device.status().state == "streaming" and len(device.latest(1)) >= 12)
        return device.subscribe()

    def vanish(self):
        self._outlet = None


def muse_rows(count, width=4, seed=0):
    """Values that a 32-bit float holds exactly, none of which looks like a filler."""
    return np.random.default_rng(seed).integers(-200, 200, (count, width)) / 2 + 0.25
