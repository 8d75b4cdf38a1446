"""A request that listens to a wearer: who makes it, and which device it means."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from authd.capture.devices import choose_device
from authd.service.core import Service
from authd.service.devices.managed import ManagedDevice
from authd.store.tokens import Token
from drivers.signal import Recording

# Where a response's signal really came from.
Source = Annotated[str | None, Field(description="headset, replay, simulated or upload.")]


@dataclass(frozen=True)
class Call:
    """Who asks, and for signal from where: a device by name, or uploaded recordings."""

    token: Token
    # True once the client has left or the daemon is stopping. Raises `UnauthorizedError` for a lapsed token.
    is_cancelled: Callable[[], bool]
    device: str | None = None
    recordings: Sequence[Recording] = ()
    on_page: bool = False  # whether the kiosk page at that device should show it


def device_for(service: Service, call: Call) -> ManagedDevice:
    """Return the device that the call names, or else the token's own, or else the site's only one.

    Raises `ForbiddenError` if the token is tied to another device.
    """
    name = call.device or call.token.device
    call.token.require_device(name)
    return service.devices[choose_device(service.devices, name)]


def source_of(service: Service, call: Call) -> tuple[ManagedDevice | None, str]:
    """Return the call's device, which is None for an upload, and where the signal really comes from."""
    if call.recordings:
        call.token.require_device(None)
        return None, "upload"
    device = device_for(service, call)
    return device, device.source
