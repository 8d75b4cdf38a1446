"""Headsets that this machine may be able to read. Nothing is opened or written to."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from serial.tools import list_ports

from drivers.electrodes import listing
from drivers.errors import DeviceError
from drivers.kinds import MINDWAVE, MUSE
from drivers.lsl.library import has_liblsl, load_pylsl
from drivers.lsl.resolver import streams_within
from drivers.lsl.search import is_headset_stream
from drivers.lsl.streams import bridge_of

NOTHING_FOUND = "No headset found. Switch the Muse on, pair the MindWave or plug in its dongle."
_DONGLE_LINK = "/dev/mindwave"  # from the udev rule; unlike ttyUSB0, it outlasts a change of socket
_DONGLE_USB_ID = (0x1A86, 0x7523)  # a CH340, which many other products use too
_SCAN_SECONDS = 3.0
_TERMINALS = Path("/sys/class/tty")


@dataclass(frozen=True)
class Candidate:
    driver: str
    description: str
    settings: dict[str, str]  # a whole [devices.NAME] table, `driver` included
    is_likely: bool = True  # False for a port that may as well be a lock or a badge reader
    needs_dongle_id: bool = False


def discover(
    *, seconds: float = 1.0, bluetooth: bool = True, on_fault: Callable[[str], None] = lambda _: None
) -> list[Candidate]:
    """`seconds` is how long to listen for LSL streams. A Bluetooth scan takes three more.

    `on_fault` is told why Bluetooth could not be searched.
    """
    return [*serial_ports(), *(_bluetooth_headsets(on_fault) if bluetooth else []), *_lsl_streams(seconds)]


def _candidate(driver: str, description: str, **settings: str) -> Candidate:
    return Candidate(driver, description, {"driver": driver, **{k: v for k, v in settings.items() if v}})


def serial_ports() -> list[Candidate]:
    found = []
    for port in sorted(list_ports.comports()):
        if (port.vid, port.pid) == _DONGLE_USB_ID:
            description = "USB serial chip of the kind in a MindWave RF dongle"
            path = _DONGLE_LINK if os.path.realpath(_DONGLE_LINK) == port.device else port.device
            found.append(replace(_candidate("thinkgear", description, port=path), needs_dongle_id=True))
        elif "rfcomm" in port.device:
            found.append(_candidate("thinkgear", "Bluetooth serial port", port=port.device))
        elif port.vid is not None:
            description = f"USB serial port ({listing([port.description])})"
            found.append(replace(_candidate("thinkgear", description, port=port.device), is_likely=False))
    return found


def bound_address(port: str) -> str | None:
    """The Bluetooth address behind a port that `rfcomm bind` made."""
    try:
        return (_TERMINALS / Path(os.path.realpath(port)).name / "address").read_text().strip().upper()
    except OSError:
        return None


def _bluetooth_headsets(on_fault: Callable[[str], None]) -> list[Candidate]:
    from drivers import bluez

    known, advertising = [], []
    try:
        known = bluez.in_background(bluez.known_devices()).result()
        advertising = bluez.in_background(bluez.scan(_SCAN_SECONDS)).result()
    except DeviceError as error:
        on_fault(str(error))
    nearby = {each.address: each.name for each in known if each.is_connected}
    nearby |= {each.address.upper(): each.name or "" for each in advertising}
    muses = [(MUSE.driver, *each) for each in sorted(nearby.items()) if each[1].startswith("Muse")]
    paired = [(MINDWAVE.driver, each.address, each.name) for each in known if each.is_paired]
    mindwaves = [each for each in paired if "mind" in each[2].casefold()]
    return [
        _candidate(driver, f"{listing([name])} over Bluetooth", address=address)
        for driver, address, name in (*muses, *mindwaves)
    ]


def _lsl_streams(seconds: float) -> list[Candidate]:
    streams = streams_within(seconds) if has_liblsl() else []
    return [
        _candidate(
            "lsl",
            f"LSL stream of {stream.channel_count()} channels at {stream.nominal_srate():g} Hz "
            f"({bridge_of(stream.name(), stream.source_id())})",
            name=stream.name(),
            source_id=stream.source_id(),
        )
        for stream in streams
        if is_headset_stream(stream) and _has_samples(stream)
    ]


def _has_samples(stream: Any) -> bool:
    is_text = stream.channel_format() == load_pylsl().cf_string
    return bool(stream.channel_count() and stream.nominal_srate() and not is_text)
