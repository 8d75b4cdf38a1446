"""One connection to a Muse over Bluetooth LE."""

import errno
import hashlib
import os
import socket
from contextlib import closing
from functools import partial

from drivers.config import MuseConfig
from drivers.device import Device
from drivers.errors import DeviceError
from drivers.muse.protocol import CONTROL, PROFILE, BatteryReader
from drivers.source import Battery, Connection, Lost, Silence


def muse_device(name: str, config: MuseConfig) -> Device:
    return Device(name, config.driver, partial(read_muse, config.address), counts_loss=True)


def read_muse(address: str) -> Connection:
    from drivers.muse.link import Link  # a kiosk with no Muse is spared bleak's memory

    with _claim(address), closing(Link(address)) as link:
        while (decoder := link.decoder) is None:
            link.check()
            yield link.progress
        yield PROFILE
        battery, silence = BatteryReader(), Silence()
        while True:
            link.check()
            for source, notification in link.notifications():
                if source != CONTROL:
                    decoder.feed(source, notification)
                elif (percent := battery.feed(notification)) is not None:
                    yield Battery(percent)
            block, left_out = decoder.take()
            if left_out:
                yield Lost(left_out)
            if len(block):
                silence.renew()
            elif silence.passed():
                raise DeviceError(
                    f"The Muse {address} is silent: no data arrives; charge it and bring it closer."
                )
            yield block


def _claim(address: str) -> socket.socket:
    """Keeps a second eeg-authd off the link, which BlueZ would let it halt. It ends with the process."""
    headset = f"{os.environ.get('DBUS_SYSTEM_BUS_ADDRESS', '')} {address}"
    claim = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        claim.bind(f"\0eeg-authd-muse-{hashlib.sha256(headset.encode()).hexdigest()[:16]}")
    except OSError as error:
        claim.close()
        if error.errno != errno.EADDRINUSE:
            raise
        raise DeviceError(
            f"The Muse {address} is in use by another eeg-authd, or by another device in the settings; "
            "stop that one."
        ) from None
    return claim
