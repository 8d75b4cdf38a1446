"""This machine's Bluetooth, as BlueZ shows it on the system bus. Importing this loads bleak."""

import asyncio
import threading
from collections.abc import AsyncIterator, Coroutine
from concurrent.futures import Future
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakDBusError
from dbus_fast import BusType, Message, MessageType, unpack_variants
from dbus_fast.aio import MessageBus

from drivers.bluez_faults import FAULTS, why_no_scan, why_no_service
from drivers.errors import DeviceError

_Result = TypeVar("_Result")
_ANSWER_SECONDS = 5.0

_starting = threading.Lock()
_loop: asyncio.AbstractEventLoop | None = None
_scanning = asyncio.Lock()  # BlueZ refuses a second scan from one program


@dataclass(frozen=True)
class KnownDevice:
    address: str
    name: str
    is_paired: bool
    is_connected: bool
    has_listener: bool  # some program on this machine takes its notifications
    handle: BLEDevice


def in_background(work: Coroutine[Any, Any, _Result]) -> Future[_Result]:
    """On the one event loop of the whole process, which is how bleak is meant to be used."""
    global _loop
    with _starting:
        if _loop is None:
            _loop = asyncio.new_event_loop()
            threading.Thread(target=_loop.run_forever, name="bluetooth", daemon=True).start()
    return asyncio.run_coroutine_threadsafe(work, _loop)


async def known_devices() -> list[KnownDevice]:
    """Those paired, connected or lately seen. A connected device does not advertise, so no scan finds it."""
    objects = await _managed_objects()
    notifying = [
        path
        for path, each in objects.items()
        if each.get("org.bluez.GattCharacteristic1", {}).get("Notifying")
    ]
    devices = {
        path: each["org.bluez.Device1"] for path, each in objects.items() if "org.bluez.Device1" in each
    }
    return [
        KnownDevice(
            facts["Address"].upper(),
            facts.get("Name") or facts.get("Alias", ""),
            bool(facts.get("Paired")),
            bool(facts.get("Connected")),
            any(each.startswith(f"{path}/") for each in notifying),
            BLEDevice(facts["Address"], facts.get("Name"), {"path": path, "props": facts}),
        )
        for path, facts in devices.items()
    ]


async def find(address: str, seconds: float) -> BLEDevice | None:
    async with _scanning_for(seconds):
        return await BleakScanner.find_device_by_address(address, timeout=seconds)


async def scan(seconds: float) -> list[BLEDevice]:
    async with _scanning_for(seconds):
        return await BleakScanner.discover(seconds)


@asynccontextmanager
async def _scanning_for(seconds: float) -> AsyncIterator[None]:
    try:
        async with _scanning, asyncio.timeout(seconds + _ANSWER_SECONDS):
            yield
    except FAULTS as error:
        raise DeviceError(why_no_scan(error)) from None


async def _managed_objects() -> dict[str, dict[str, dict[str, Any]]]:
    """Asked afresh, since bleak's own copy outlives a BlueZ that has crashed."""
    request = Message("org.bluez", "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
    try:
        bus = MessageBus(bus_type=BusType.SYSTEM)
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                await bus.connect()
                reply = await bus.call(request)
        finally:
            bus.disconnect()
    except FAULTS as error:
        raise DeviceError(why_no_service(error)) from None
    if reply.message_type == MessageType.ERROR:
        raise DeviceError(why_no_service(BleakDBusError(str(reply.error_name), reply.body)))
    return dict(unpack_variants(reply.body[0]))
