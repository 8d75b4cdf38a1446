"""One Bluetooth link to a Muse, from the search for it until it is lost or closed."""

import asyncio
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakDBusError, BleakError
from dbus_fast import DBusFastError

from drivers import bluez
from drivers.electrodes import listing
from drivers.errors import DeviceError
from drivers.muse.athena import AthenaDecoder
from drivers.muse.classic import ClassicDecoder
from drivers.muse.protocol import CONTROL, Decoder, command
from drivers.source import Searching, StillSearchingError

SCAN_SECONDS = 4.0
BATTERY_SECONDS = 60.0
TAKE_OVER_SECONDS = 5.0
_CONNECT_SECONDS = 15.0
_COMMAND_SECONDS = 0.2  # the pause that other programs leave between commands
_CLOSE_SECONDS = 5.0
_MOST_WAITING = 50_000  # notifications; the packet counters show any that overflow
_BUSY_ERRORS = ("InProgress", "AlreadyConnected", "Busy", "NotPermitted")
_FAULTS = (BleakError, DBusFastError, OSError, EOFError)


class Link:
    """Runs in the background. `decoder` is set once the headset has been told to start."""

    def __init__(self, address: str) -> None:
        self.progress = Searching(f"Connecting to the Muse {address}; wait a moment.", "connecting")
        self.decoder: Decoder | None = None
        self._address = address
        self._arrived: deque[tuple[str, bytes]] = deque(maxlen=_MOST_WAITING)
        self._has_let_go = threading.Event()
        self._work = bluez.in_background(self._run())

    def check(self) -> None:
        """Raises whatever ended the link."""
        if self._work.done():
            self._work.result()

    def notifications(self) -> Iterator[tuple[str, bytes]]:
        return (self._arrived.popleft() for _ in range(len(self._arrived)))

    def close(self) -> None:
        self._work.cancel()
        self._has_let_go.wait(_CLOSE_SECONDS)

    async def _run(self) -> None:
        try:
            await self._hold(await self._find())
        except _FAULTS as error:
            raise self._explained(error) from None
        finally:
            self._has_let_go.set()

    async def _find(self) -> BLEDevice:
        connecting, has_warned = self.progress, False
        while True:
            held = await self._held_by_bluez()
            if held and held.has_listener and not has_warned:
                # A command gives up at this fault. The daemon is the headset's owner, and outlasts it.
                self.progress, has_warned = Searching(self._in_use(), "failed"), True
                await asyncio.sleep(TAKE_OVER_SECONDS)
                continue
            found = held.handle if held else await bluez.find(self._address, SCAN_SECONDS)
            if found:
                self.progress = connecting
                return found
            self.progress = Searching(
                f"The Muse {self._address} is not found; switch it on, check `address`, and see that it is "
                "not in use by a phone or another computer."
            )

    async def _held_by_bluez(self) -> bluez.KnownDevice | None:
        known = await bluez.known_devices()
        return next((each for each in known if each.address == self._address and each.is_connected), None)

    def _in_use(self) -> str:
        return f"The Muse {self._address} is in use by another program; stop that one."

    async def _hold(self, device: BLEDevice) -> None:
        lost = asyncio.Event()
        client = BleakClient(device, lambda _: lost.set(), timeout=_CONNECT_SECONDS)
        await client.connect()
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                self.decoder = await self._start(client)
            while not await _is_set_within(lost, BATTERY_SECONDS):
                await _send(client, "s")
            raise StillSearchingError(
                f"The Muse {self._address} was disconnected; switch it on and bring it closer."
            )
        finally:
            with suppress(*_FAULTS):
                async with asyncio.timeout(1):
                    await _send(client, "h")
            with suppress(*_FAULTS):
                await client.disconnect()

    async def _start(self, client: BleakClient) -> Decoder:
        offered = {each.uuid for each in client.services.characteristics.values()}
        decoders: list[Decoder] = [AthenaDecoder(), ClassicDecoder()]
        decoder = next((each for each in decoders if offered.issuperset([CONTROL, *each.sources])), None)
        if decoder is None:
            raise DeviceError(
                f"{self._address} offers no Muse EEG; check `address`, or connect the maker's app to it once."
            )
        for source in (CONTROL, *decoder.sources):
            await client.start_notify(source, partial(self._receive, source))
        for text in decoder.opening:
            await asyncio.sleep(_COMMAND_SECONDS)
            await _send(client, text)
        return decoder

    def _receive(self, source: str, _: object, data: bytearray) -> None:
        self._arrived.append((source, bytes(data)))

    def _explained(self, error: Exception) -> DeviceError:
        if isinstance(error, BleakDBusError) and any(
            word.casefold() in str(error).casefold().replace(" ", "") for word in _BUSY_ERRORS
        ):
            return DeviceError(self._in_use())
        cause = (
            "no answer" if isinstance(error, TimeoutError) else listing([str(error) or type(error).__name__])
        )
        return DeviceError(
            f"Cannot connect to the Muse {self._address} ({cause}); switch it off and on again."
        )


async def _send(client: BleakClient, text: str) -> None:
    await client.write_gatt_char(CONTROL, command(text), response=False)


async def _is_set_within(event: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
    return event.is_set()
