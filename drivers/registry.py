"""Every driver, by the name that the settings give it."""

from collections.abc import Callable
from typing import Any

from drivers.config import DeviceConfig
from drivers.device import Device
from drivers.lsl.source import lsl_device
from drivers.muse.source import muse_device
from drivers.replay import ReplayDevice
from drivers.simulated import SimulatedDevice
from drivers.thinkgear.source import thinkgear_device

_DRIVERS: dict[str, Callable[[str, Any], Device]] = {
    "thinkgear": thinkgear_device,
    "muse": muse_device,
    "lsl": lsl_device,
    "replay": ReplayDevice,
    "simulated": SimulatedDevice,
}


def create_device(name: str, config: DeviceConfig) -> Device:
    """Return the device that these settings describe. It opens nothing until it is started."""
    return _DRIVERS[config.driver](name, config)
