"""One Bluetooth link to a Muse, from the search for it until it is lost or closed."""

import asyncio
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakDeviceNotFoundError

from drivers import bluez
from drivers.bluez_faults import FAULTS, why_no_link
from drivers.errors import DeviceError
from drivers.muse.athena import AthenaDecoder
from drivers.muse.classic import ClassicDecoder
from drivers.muse.protocol import CONTROL, WAKE, Decoder, command
from drivers.source import Searching, StillSearchingError

SCAN_SECONDS = 4.0
# Between scans, which take the radio from other devices and can wear an adapter into a stuck state. The pause
# doubles each time. Someone who switches the headset on waits for the rest of it.
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 1.0, 8.0
REBOOT_SECONDS = 2.0  # for a headset that is being woken to drop its link
BATTERY_SECONDS = 60.0
TAKE_OVER_SECONDS = 5.0
_CONNECT_SECONDS = 15.0
_COMMAND_SECONDS = 0.2  # the pause that other programs leave between commands
_CLOSE_SECONDS = 5.0
_MOST_WAITING = 50_000  # notifications; the packet counters show any that overflow
_MOST_WAKINGS = 3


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
            for _ in range(_MOST_WAKINGS):
                await self._connect(await self._find())
            raise DeviceError(
                f"The Muse {self._address} stays in its bootloader, and offers no EEG; take it off its "
                "charger and switch it off and on again, or connect the maker's app to it once."
            )
        except BleakDeviceNotFoundError:  # BlueZ has forgotten it since the scan
            raise StillSearchingError(self._not_found()) from None
        except FAULTS as error:
            raise DeviceError(why_no_link(error, self._address)) from None
        finally:
            self._has_let_go.set()

    async def _find(self) -> BLEDevice:
        """Wait until the headset is in reach, and meanwhile say in `progress` why it is not."""
        connecting, has_warned = self.progress, False
        pause = FIRST_PAUSE_SECONDS
        while True:
            held = await self._held_by_bluez()
            if held and held.has_listener and not has_warned:
                # A command gives up at this fault. The daemon is the headset's owner, and outlasts it.
                self.progress, has_warned = Searching(self._in_use(), "failed"), True
                await asyncio.sleep(TAKE_OVER_SECONDS)
                continue
            found = held.handle if held else await self._scan()
            if found:
                self.progress = connecting
                return found
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)

    async def _scan(self) -> BLEDevice | None:
        """Scan once. A fault of the adapter is shown and not raised, so that it too is tried ever less."""
        try:
            found = await bluez.find(self._address, SCAN_SECONDS)
        except DeviceError as error:
            self.progress = Searching(str(error), "failed")
            return None
        if found is None:
            self.progress = Searching(self._not_found())
        return found

    async def _held_by_bluez(self) -> bluez.KnownDevice | None:
        known = await bluez.known_devices()
        return next((each for each in known if each.address == self._address and each.is_connected), None)

    def _in_use(self) -> str:
        return f"The Muse {self._address} is in use by another program; stop that one."

    def _not_found(self) -> str:
        return (
            f"The Muse {self._address} is not found; switch it on, check `address`, and see that it is "
            "not in use by a phone or another computer."
        )

    async def _connect(self, device: BLEDevice) -> None:
        """Read the headset until the link is lost, which raises. It returns only after waking the headset."""
        lost = asyncio.Event()
        client = BleakClient(device, lambda _: lost.set(), timeout=_CONNECT_SECONDS)
        await client.connect()
        try:
            decoder = self._decoder_for(client)
            if decoder is None:
                await self._wake(client, lost)
                return
            await self._read(client, decoder, lost)
        except FAULTS:
            if not lost.is_set():  # or else the error is merely what a lost link looks like to a command
                raise
        finally:
            with suppress(*FAULTS):
                await client.disconnect()
        raise StillSearchingError(
            f"The Muse {self._address} was disconnected; switch it on and bring it closer."
        )

    def _decoder_for(self, client: BleakClient) -> Decoder | None:
        """Return the decoder for this model, or None for a Muse that takes commands but offers no EEG."""
        offered = {each.uuid for each in client.services.characteristics.values()}
        if CONTROL not in offered:
            raise DeviceError(
                f"{self._address} offers no Muse EEG; check `address`, or connect the maker's app to it once."
            )
        decoders: list[Decoder] = [AthenaDecoder(), ClassicDecoder()]
        return next((each for each in decoders if offered.issuperset(each.sources)), None)

    async def _wake(self, client: BleakClient, lost: asyncio.Event) -> None:
        """Restart a headset that a charge has left in its bootloader. It drops the link as it does so."""
        self.progress = Searching(
            f"Waking the Muse {self._address} from its bootloader; wait a moment.", "connecting"
        )
        with suppress(*FAULTS):  # the link may go before the command is acknowledged
            async with asyncio.timeout(_CONNECT_SECONDS):
                await _send(client, WAKE)
        await _is_set_within(lost, REBOOT_SECONDS)

    async def _read(self, client: BleakClient, decoder: Decoder, lost: asyncio.Event) -> None:
        """Start the headset, and ask for its charge now and then until the link is lost."""
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                await self._start(client, decoder)
            self.decoder = decoder
            while not await _is_set_within(lost, BATTERY_SECONDS):
                await _send(client, "s")
        finally:
            with suppress(*FAULTS):
                async with asyncio.timeout(1):
                    await _send(client, "h")

    async def _start(self, client: BleakClient, decoder: Decoder) -> None:
        for source in (CONTROL, *decoder.sources):
            await client.start_notify(source, partial(self._receive, source))
        for text in decoder.opening:
            await asyncio.sleep(_COMMAND_SECONDS)
            await _send(client, text)

    def _receive(self, source: str, _: object, data: bytearray) -> None:
        self._arrived.append((source, bytes(data)))


async def _send(client: BleakClient, text: str) -> None:
    await client.write_gatt_char(CONTROL, command(text), response=False)


async def _is_set_within(event: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
    return event.is_set()
