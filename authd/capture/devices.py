"""Choosing a configured device, and reading one without the daemon."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from authd.errors import DeviceUnavailableError, InvalidRequestError
from drivers.config import DeviceConfig
from drivers.device import Device
from drivers.registry import create_device

# Long enough for a Bluetooth connection, or for a dongle to find its headset.
CONNECT_SECONDS = 15


def choose_device(names: Collection[str], name: str | None) -> str:
    if name is None and not names:
        raise DeviceUnavailableError("No headset is configured; `eeg-authd setup` adds one to the settings.")
    if name is None and len(names) == 1:
        return next(iter(names))
    if name is None or name not in names:
        problem = "Several devices are configured" if name is None else f"There is no device {name!r}"
        raise InvalidRequestError(
            f"{problem}; set `device` (--device) to one of: {', '.join(names) or '(none)'}."
        )
    return name


@contextmanager
def running(name: str, config: DeviceConfig) -> Iterator[Device]:
    device = create_device(name, config)
    device.start()
    try:
        yield device
    finally:
        device.stop()


def await_streaming(device: Device) -> None:
    deadline = time.monotonic() + CONNECT_SECONDS
    while (status := device.status()).state != "streaming":
        if status.state == "failed" or time.monotonic() > deadline:
            raise DeviceUnavailableError(f"Device {device.name} is unavailable: {status.detail}")
        time.sleep(0.02)
