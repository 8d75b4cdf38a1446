"""A stand-in for BlueZ on a bus of its own.

Like the real one, it keeps a link after the program that made it dies, and a connected device is in no scan.
"""

import asyncio
import subprocess
import tempfile
import threading
from collections.abc import Callable, Coroutine
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

_ADAPTER = "/org/bluez/hci0"
_DEVICE, _CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
_ADVERTISING_SECONDS = 0.1
# dbus-fast leaves the bus when its socket is full, which takes a few hundred messages.
_MOST_UNREAD = 50
_SIGNATURES = {bool: "b", str: "s", int: "n", list: "as", bytes: "ay"}
_OBJECT_PATHS = ("Adapter", "Device", "Service")
_BUS_SETTINGS = """<busconfig><listen>unix:path={socket}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
</busconfig>"""


@dataclass(eq=False)
class Peripheral:
    address: str
    name: str
    service: str = ""
    characteristics: dict[str, int] = field(default_factory=dict)  # each UUID's handle
    on_write: Callable[[bytes], None] = lambda _: None
    on_disconnect: Callable[[], None] = lambda: None
    is_paired: bool = False
    is_on: bool = True
    refusal: str | None = None  # the D-Bus error with which it answers a connection, and then any details
    is_connected: bool = False
    listeners: set[tuple[str, str]] = field(default_factory=set)  # a characteristic's path, and a program

    @property
    def path(self) -> str:
        return f"{_ADAPTER}/dev_{self.address.replace(':', '_')}"

    def path_of(self, uuid: str) -> str:
        return f"{self.path}/service000c/char{self.characteristics[uuid]:04x}"


class BlueZ:
    """A program uses it when its `DBUS_SYSTEM_BUS_ADDRESS` is `address`."""

    def __init__(self, *, has_adapter: bool = True, is_powered: bool = True) -> None:
        self.peripherals: list[Peripheral] = []
        self.scan_refusal: str | None = None  # as a peripheral's `refusal`, for each scan
        self.scans_asked = 0
        self._has_adapter, self._is_powered = has_adapter, is_powered
        self._scanners: set[str] = set()
        self._notified = 0
        self._open = ExitStack()
        self._loop = asyncio.new_event_loop()

    def __enter__(self) -> Self:
        folder = Path(self._open.enter_context(tempfile.TemporaryDirectory()))
        (folder / "bus.conf").write_text(_BUS_SETTINGS.format(socket=folder / "bus"))
        command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={folder / 'bus.conf'}"]
        daemon = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        self.bus_process = self._open.enter_context(daemon)
        self._open.callback(daemon.terminate)
        assert daemon.stdout is not None
        self.address = daemon.stdout.readline().strip()
        thread = threading.Thread(target=self._loop.run_forever, name="stand-in-bluez", daemon=True)
        thread.start()
        self._open.callback(thread.join)
        self._open.callback(self._loop.call_soon_threadsafe, self._loop.stop)
        self._run(self._join_bus())
        self._open.callback(self._loop.call_soon_threadsafe, self._bus.disconnect)
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def power_on(self) -> None:
        self._has_adapter = self._is_powered = True
        self._soon(self._announce, _ADAPTER)

    def add(self, peripheral: Peripheral) -> None:
        self.peripherals.append(peripheral)
        self._soon(self._announce, peripheral.path)

    def drop_link(self, peripheral: Peripheral) -> None:
        self._soon(self._set_connected, peripheral, False)

    def restart(self, peripheral: Peripheral) -> None:
        """Drop its link, and make known the characteristics that it has from now on."""
        self.drop_link(peripheral)
        self._soon(self._announce, peripheral.path)

    def notify(self, peripheral: Peripheral, notifications: list[tuple[str, bytes]]) -> None:
        """Waits for the bus to read them, so that a fast headset cannot outrun it."""

        async def send() -> None:
            heard = {path for path, _ in peripheral.listeners}
            for uuid, value in notifications:
                if (path := peripheral.path_of(uuid)) in heard:
                    await self._changed(path, _CHARACTERISTIC, Value=value)
                    self._notified += 1
                    if self._notified % _MOST_UNREAD == 0:
                        await self._ask_bus("GetId")  # its answer comes after it has read the rest

        self._run(send())

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result(60)

    def _soon(self, action: Callable[..., object], *arguments: object) -> None:
        self._loop.call_soon_threadsafe(action, *arguments)

    async def _join_bus(self) -> None:
        self._bus = await MessageBus(self.address).connect()
        self._bus.add_message_handler(self._receive)
        await self._bus.request_name("org.bluez")
        await self._ask_bus("AddMatch", "member=NameOwnerChanged")
        self._advertise()

    async def _ask_bus(self, call: str, *texts: str) -> None:
        bus = "org.freedesktop.DBus"
        await self._bus.call(Message(bus, "/", bus, call, signature="s" * len(texts), body=list(texts)))

    def _advertise(self) -> None:
        for peripheral in self.peripherals:
            if self._scanners and peripheral.is_on and not peripheral.is_connected:
                self._changed(peripheral.path, _DEVICE, RSSI=-50)
        self._loop.call_later(_ADVERTISING_SECONDS, self._advertise)

    def _receive(self, message: Message) -> Message | None:
        if message.member == "NameOwnerChanged" and not message.body[2]:
            self._scanners.discard(message.body[0])
            for each in self.peripherals:
                each.listeners = {one for one in each.listeners if one[1] != message.body[0]}
        if message.message_type != MessageType.METHOD_CALL:
            return None
        if message.member == "GetManagedObjects":
            return Message.new_method_return(message, "a{oa{sa{sv}}}", [self._objects()])
        if error := self._obey(str(message.member), str(message.path), str(message.sender), message.body):
            name, _, details = error.partition(" ")
            return Message.new_error(message, name, details or name.rpartition(".")[2])
        return Message.new_method_return(message)

    def _obey(self, call: str, path: str, caller: str, arguments: list[Any]) -> str | None:
        """The error, if any."""
        peripheral = next((each for each in self.peripherals if path.startswith(each.path)), None)
        if call == "StartDiscovery":
            self.scans_asked += 1
            if self.scan_refusal:
                return self.scan_refusal
            self._scanners.add(caller)
        elif call == "StopDiscovery":
            self._scanners.discard(caller)
        elif peripheral is None:
            return None if call == "SetDiscoveryFilter" else "org.freedesktop.DBus.Error.UnknownMethod"
        elif call == "Connect" and (peripheral.refusal or not peripheral.is_on):
            return peripheral.refusal or "org.bluez.Error.Failed"
        elif call in ("Connect", "Disconnect"):
            self._set_connected(peripheral, call == "Connect")
        elif not peripheral.is_connected:
            return "org.bluez.Error.NotConnected"
        elif call == "WriteValue":
            peripheral.on_write(bytes(arguments[0]))
        elif call in ("StartNotify", "StopNotify"):
            change = peripheral.listeners.add if call == "StartNotify" else peripheral.listeners.discard
            change((path, caller))
        else:
            return "org.freedesktop.DBus.Error.UnknownMethod"
        return None

    def _set_connected(self, peripheral: Peripheral, is_connected: bool) -> None:
        peripheral.is_connected = is_connected
        if not is_connected:
            peripheral.listeners = set()
            peripheral.on_disconnect()
        self._changed(peripheral.path, _DEVICE, Connected=is_connected, ServicesResolved=is_connected)

    def _changed(self, path: str, interface: str, **values: object) -> "asyncio.Future[None]":
        body = [interface, _variants(values), []]
        properties = "org.freedesktop.DBus.Properties"
        return self._bus.send(Message.new_signal(path, properties, "PropertiesChanged", "sa{sv}as", body))

    def _announce(self, top: str) -> None:
        manager = "org.freedesktop.DBus.ObjectManager"
        for path, interfaces in self._objects().items():
            if path.startswith(top):
                body = [path, interfaces]
                self._bus.send(Message.new_signal("/", manager, "InterfacesAdded", "oa{sa{sv}}", body))

    def _objects(self) -> dict[str, dict[str, dict[str, Variant]]]:
        if not self._has_adapter:
            return {}
        adapter = {"Address": "00:00:00:00:00:01", "Powered": self._is_powered, "Roles": ["central"]}
        objects: dict[str, tuple[str, dict[str, Any]]] = {_ADAPTER: ("org.bluez.Adapter1", adapter)}
        for peripheral in self.peripherals:
            objects |= _objects_of(peripheral)
        return {path: {interface: _variants(values)} for path, (interface, values) in objects.items()}


def _objects_of(peripheral: Peripheral) -> dict[str, tuple[str, dict[str, Any]]]:
    device: dict[str, Any] = {
        "Address": peripheral.address,
        "Adapter": _ADAPTER,
        "Paired": peripheral.is_paired,
    }
    device |= dict.fromkeys(["Name", "Alias"], peripheral.name)
    device |= dict.fromkeys(["Connected", "ServicesResolved"], peripheral.is_connected)
    objects, service = {peripheral.path: (_DEVICE, device)}, f"{peripheral.path}/service000c"
    if peripheral.service:
        facts = {"UUID": peripheral.service, "Device": peripheral.path, "Primary": True}
        objects[service] = "org.bluez.GattService1", facts
    for uuid in peripheral.characteristics:
        path = peripheral.path_of(uuid)
        facts = {"UUID": uuid, "Service": service, "Flags": ["notify", "write-without-response"]}
        facts["Notifying"] = any(heard == path for heard, _ in peripheral.listeners)
        objects[path] = _CHARACTERISTIC, facts
    return objects


def _variants(values: dict[str, Any]) -> dict[str, Variant]:
    return {
        name: Variant("o" if name in _OBJECT_PATHS else _SIGNATURES[type(value)], value)
        for name, value in values.items()
    }
