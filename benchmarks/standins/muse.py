"""A stand-in Muse, which sends recordings as the headset's own notifications.

It is written from the protocol, and shares no code with the decoders that it is there to test.
"""

import threading
from collections.abc import Iterable

import numpy as np

from benchmarks.standins.bluez import BlueZ, Peripheral
from drivers.players import Player
from drivers.signal import Block
from models.windows import Array

ADDRESS = "00:55:DA:B0:00:01"
Notification = tuple[str, bytes]
_SERVICE = "0000fe8d-0000-1000-8000-00805f9b34fb"
_PACKET_SAMPLES = 12
_PACKETS_IN_A_GAP = 10


def uuid_of(number: int) -> str:
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


CONTROL, SENSORS = uuid_of(0x01), uuid_of(0x13)
# muselsl tells the four electrodes and the auxiliary input apart by their handles.
_CLASSIC = {CONTROL: 0x0D} | {uuid_of(3 + column): 0x1F + 3 * column for column in range(5)}
_ATHENA = {CONTROL: 0x0D, SENSORS: 0x1F, uuid_of(0x14): 0x22}


def classic_group(counter: int, microvolts: Array) -> list[Notification]:
    """Twelve rows, in a headset's order of sending. An electrode with a lost value sends nothing."""
    columns = np.column_stack([microvolts, np.zeros(_PACKET_SAMPLES)]).T
    group = []
    for column in (4, 3, 2, 0, 1):
        if np.isfinite(columns[column]).all():
            counts = np.round(columns[column] / 0.48828125 + 2048).clip(0, 4095).astype(int)
            digits = f"{counter % 0x10000:04x}" + "".join(f"{count:03x}" for count in counts)
            group.append((uuid_of(3 + column), bytes.fromhex(digits)))
    return group


def athena_packet(counter: int, microvolts: Array) -> list[Notification]:
    """Twelve rows as three blocks, or nothing if a value is lost."""
    if not np.isfinite(microvolts).all():
        return []
    counts = np.round(microvolts * 16383 / 1450 + 8192).clip(0, 16383).astype(int).reshape(3, 16)
    body = (counter % 0x10000).to_bytes(2, "little") + bytes(6)
    for number, values in enumerate(counts.tolist()):
        bits = sum(value << 14 * place for place, value in enumerate(values))
        body += bytes([0x11, (3 * counter + number) % 256, 0, 0, 0]) + bits.to_bytes(28, "little")
    return [(SENSORS, bytes([len(body) + 1]) + body)]


class StandInMuse(Player):
    """Plays while it is told to. A gap in the blocks skips some packets and starts a new one.

    One that is `in_bootloader` offers only the control characteristic, until `*1` restarts it.
    """

    def __init__(
        self,
        bluez: BlueZ,
        blocks: Iterable[Block],
        speed: float = 1.0,
        *,
        athena: bool = False,
        address: str = ADDRESS,
        in_bootloader: bool = False,
    ) -> None:
        super().__init__(blocks, 256, speed)
        self._characteristics = _ATHENA if athena else _CLASSIC
        offered = {CONTROL: 0x0D} if in_bootloader else dict(self._characteristics)
        self.peripheral = Peripheral(address, "Muse-0001", _SERVICE, offered, self._obey, self._halt)
        self.commands: list[str] = []
        self.battery_percent = 87
        self.samples_sent = 0
        self._bluez, self._encode = bluez, athena_packet if athena else classic_group
        self._start_commands = ["dc001", "dc001"] if athena else ["d"]
        self._is_started = False
        self._unsent, self._counter = np.empty((0, 4)), 0xFF00  # soon wraps

    def _obey(self, written: bytes) -> None:
        if written[0] != len(written) - 1 or not written.endswith(b"\n"):
            return
        self.commands.append(command := written[1:-1].decode())
        if self.commands[-len(self._start_commands) :] == self._start_commands:
            self._is_started = True
        elif command == "h":
            self._halt()
        elif command == "*1":
            self.peripheral.characteristics = dict(self._characteristics)
            self._bluez.restart(self.peripheral)
        elif command == "s":
            text = f'{{"hn":"Muse-0001","sn":"1031-TZRW-0001","bp":{self.battery_percent},"rc":0}}'.encode()
            parts = (text[at : at + 19] for at in range(0, len(text), 19))
            reply = [(CONTROL, bytes([len(part)]) + part.ljust(19, b"7")) for part in parts]
            threading.Thread(target=self._bluez.notify, args=(self.peripheral, reply), daemon=True).start()

    def _halt(self) -> None:
        self._is_started = False

    def _open(self) -> None:
        self._bluez.add(self.peripheral)

    def _has_reader(self) -> bool:
        return self._is_started

    def _send(self, block: Block) -> None:
        notifications = []
        for number, run in enumerate(np.split(block.samples, np.flatnonzero(block.gaps))):
            if number:
                self._unsent, self._counter = run[:0], self._counter + _PACKETS_IN_A_GAP
            self._unsent = np.concatenate([self._unsent, run])
            while len(self._unsent) >= _PACKET_SAMPLES:
                rows, self._unsent = np.split(self._unsent, [_PACKET_SAMPLES])
                notifications += self._encode(self._counter, rows)
                self._counter += 1
                self.samples_sent += _PACKET_SAMPLES
        if notifications:
            self._bluez.notify(self.peripheral, notifications)

    def _close(self) -> None:
        self.peripheral.is_on = False
        self._bluez.drop_link(self.peripheral)
