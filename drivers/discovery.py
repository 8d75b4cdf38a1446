"""Headsets that this machine may be able to read. Nothing is opened or written to."""

from dataclasses import dataclass

from serial.tools import list_ports

from drivers.electrodes import listing
from drivers.errors import DeviceError
from drivers.lsl.library import load_pylsl
from drivers.lsl.source import is_headset_stream
from drivers.lsl.streams import bridge_of

_DONGLE_USB_ID = (0x1A86, 0x7523)  # a CH340, which many other products use too
_INQUIRY_UNITS = 4  # of 1.28 s


@dataclass(frozen=True)
class Candidate:
    driver: str
    description: str
    settings: dict[str, str]  # a whole [devices.NAME] table, `driver` included


def discover(*, seconds: float = 1.0, bluetooth: bool = True) -> list[Candidate]:
    """`seconds` is how long to listen for LSL streams. A Bluetooth inquiry takes about five more."""
    return [*_serial_ports(), *(_bluetooth_headsets() if bluetooth else []), *_lsl_streams(seconds)]


def _candidate(driver: str, description: str, **settings: str) -> Candidate:
    return Candidate(driver, description, {"driver": driver, **{k: v for k, v in settings.items() if v}})


def _serial_ports() -> list[Candidate]:
    found = []
    for port in sorted(list_ports.comports()):
        if (port.vid, port.pid) == _DONGLE_USB_ID:
            description = "USB serial chip of the kind in a MindWave RF dongle; add the headset's dongle_id"
        elif "rfcomm" in port.device:
            description = "Bluetooth serial port"
        elif port.vid is not None:
            description = f"USB serial port ({listing([port.description])})"
        else:
            continue
        found.append(_candidate("thinkgear", description, port=port.device))
    return found


def _bluetooth_headsets() -> list[Candidate]:
    try:
        import bluetooth

        nearby = bluetooth.discover_devices(duration=_INQUIRY_UNITS, lookup_names=True)
    except (ImportError, AttributeError, OSError, SystemError):  # no PyBluez, a broken one, or no adapter
        return []
    return [
        _candidate("thinkgear", f"{listing([name])} over Bluetooth", address=address)
        for address, name in nearby
        if "mind" in (name or "").casefold()
    ]


def _lsl_streams(seconds: float) -> list[Candidate]:
    try:
        streams = load_pylsl().resolve_streams(wait_time=seconds)
    except DeviceError:
        return []
    return [
        _candidate(
            "lsl",
            f"LSL stream of {stream.channel_count()} channels at {stream.nominal_srate():g} Hz "
            f"({bridge_of(stream.name(), stream.source_id())})",
            name=stream.name(),
            source_id=stream.source_id(),
        )
        for stream in streams
        if is_headset_stream(stream)
    ]
