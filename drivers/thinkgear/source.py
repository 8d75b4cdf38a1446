"""One connection to a MindWave: the RF dongle's handshake where there is one, then samples."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial

from drivers.config import ThinkGearConfig
from drivers.device import Device
from drivers.errors import DeviceError
from drivers.source import Connection, Deadline, Lost, Searching, Silence, StillSearchingError
from drivers.thinkgear.parser import PROFILE, RAW_PACKET_BYTES, Decoded, ThinkGearParser
from drivers.thinkgear.ports import Port, open_rfcomm, open_serial
from drivers.thinkgear.rows import Code, Row

HEADSET_BAUD = 57600
DONGLE_BAUD = 115200
_CONNECT, _DISCONNECT = b"\xc0", b"\xc1"
_DONGLE_SETTLE_SECONDS = 0.4
_DONGLE_SCAN_SECONDS = 12.0  # the dongle itself gives up after 10
_OTHER_READER = "stop any other program that reads the port"


class _DongleUnheardError(DeviceError):
    """Nothing that came from the dongle was a packet."""


def thinkgear_device(name: str, config: ThinkGearConfig) -> Device:
    if config.address is not None:
        connect = partial(read_thinkgear, partial(open_rfcomm, config.address, config.channel))
    else:
        usual = [HEADSET_BAUD] if config.dongle_id is None else [DONGLE_BAUD, HEADSET_BAUD]
        bauds = deque([config.baud] if config.baud else usual)
        connect = partial(_read_serial, str(config.port), bauds, config.dongle_id)
    return Device(name, config.driver, connect)


def _read_serial(path: str, bauds: deque[int], dongle_id: int | None) -> Connection:
    """Dongles differ in speed, so one that is not understood is tried at the next of `bauds`."""
    try:
        yield from read_thinkgear(partial(open_serial, path, bauds[0]), dongle_id)
    except _DongleUnheardError:
        bauds.rotate()
        raise DeviceError(
            f"No dongle answers on {path} at {' or '.join(map(str, sorted(bauds)))} baud; check `port` and "
            f"`baud`, and {_OTHER_READER}."
        ) from None


def read_thinkgear(open_port: Callable[[], Port], dongle_id: int | None = None) -> Connection:
    with closing(open_port()) as port:
        parser = ThinkGearParser()
        first = None if dongle_id is None else (yield from _pair(port, parser, dongle_id))
        yield PROFILE
        if first is not None:
            yield first.block
        silence = Silence()
        streaming, talking, discarded = False, False, parser.discarded_bytes
        while True:
            block, rows = parser.feed(port.read())
            if len(block):
                if streaming and parser.discarded_bytes > discarded:
                    yield Lost(math.ceil((parser.discarded_bytes - discarded) / RAW_PACKET_BYTES))
                streaming, talking, discarded = True, False, parser.discarded_bytes
                silence.renew()
            elif rows:
                talking = True
            elif silence.passed():
                raise _no_samples(port, talking, parser.discarded_bytes > discarded + RAW_PACKET_BYTES)
            yield block
            if rows:
                _check_dongle(port, rows, dongle_id)
                if silence.passed():
                    raise _no_samples(port, talking, garbled=False)


def _no_samples(port: Port, talking: bool, garbled: bool) -> DeviceError:
    if talking:
        return DeviceError(
            f"{port.name} sends no raw data, only summaries; switch the headset's raw output on."
        )
    if garbled:
        return DeviceError(
            f"{port.name} sends garbage, not ThinkGear packets; check `port` and `baud`, and {_OTHER_READER}."
        )
    return DeviceError(
        f"{port.name} is silent: no data arrives; switch the headset on, check its battery, "
        f"and {_OTHER_READER}."
    )


def _check_dongle(port: Port, rows: list[Row], dongle_id: int | None) -> None:
    """A dongle does not always report a disconnection, so falling idle or scanning counts as one too."""
    if any(row.code in (Code.NOT_FOUND, Code.DISCONNECTED, Code.SCANNING) for row in rows):
        remedy = (
            "set `dongle_id` to the id in its battery compartment" if dongle_id is None else "switch it on"
        )
        raise StillSearchingError(f"The dongle at {port.name} is searching for a headset; {remedy}.")


def _pair(port: Port, parser: ThinkGearParser, dongle_id: int) -> Generator[Searching, None, Decoded]:
    """Asks for one headset by id, since the dongle's "any headset" may pick up a neighbour's."""
    searching = Searching(
        f"The dongle at {port.name} is searching for headset {dongle_id:04X}; "
        "switch it on and check `dongle_id`."
    )
    calling = Searching(f"Calling the dongle at {port.name}; wait a moment.", "connecting")
    port.write(_DISCONNECT)
    time.sleep(_DONGLE_SETTLE_SECONDS)
    is_heard = bool(parser.feed(port.read()).rows)
    port.write(_CONNECT + dongle_id.to_bytes(2))
    scan, answer = Deadline(_DONGLE_SCAN_SECONDS), Deadline()
    while True:
        decoded = parser.feed(port.read())
        if Row(Code.CONNECTED, dongle_id) in decoded.rows:
            return decoded
        is_heard |= bool(decoded.rows)
        if not is_heard and (answer if parser.discarded_bytes else scan).passed():
            raise _DongleUnheardError(f"No dongle answers on {port.name}; check `port` and `baud`.")
        failed = any(row.code in (Code.CONNECTED, Code.NOT_FOUND, Code.REFUSED) for row in decoded.rows)
        if failed or scan.passed():
            raise StillSearchingError(searching.detail)
        yield searching if is_heard else calling
