"""Serial ports and Bluetooth sockets, opened with a remedy for each way that can fail."""

import errno
import fcntl
import os
import re
import select
import socket
import stat
import termios
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import serial

from drivers.errors import DeviceError

CONNECT_SECONDS = 10.0
_READ_BYTES = 4096
_MOST_READS = 32  # so that a flood cannot hold the reader for ever
_BUSY = "another program is using it; stop that one (a running eeg-authd, or ModemManager on a new port)"
_SERIAL_REMEDIES = {
    errno.ENOENT: "it does not exist; plug the headset's dongle in or bind it with rfcomm, and check `port`",
    errno.EACCES: "permission denied; add the service's user to the dialout group",
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
}
_BLUETOOTH_REMEDIES = {
    errno.ECONNREFUSED: "refused; complete pairing first with bluetoothctl (PIN 0000), and check `channel`",
    errno.EACCES: "not authorised; complete pairing first with bluetoothctl (PIN 0000)",
    errno.EHOSTDOWN: "no answer; switch the headset on and bring it closer",
    errno.EHOSTUNREACH: "unreachable; power the Bluetooth adapter on with bluetoothctl",
    errno.EAFNOSUPPORT: "this machine has no Bluetooth; attach an adapter and start bluetooth.service",
    errno.EBUSY: _BUSY,
}


class Handle(Protocol):
    def fileno(self) -> int: ...
    def close(self) -> None: ...


class Port:
    """An open link that never blocks."""

    def __init__(self, name: str, handle: Handle) -> None:
        self.name = name
        self.close = handle.close
        self._descriptor = handle.fileno()
        os.set_blocking(self._descriptor, False)
        self._readable = select.poll()
        self._readable.register(self._descriptor, select.POLLIN)

    def read(self) -> bytes:
        """Everything that has arrived."""
        data = b""
        for _ in range(_MOST_READS):
            if not self._readable.poll(0):
                break
            try:
                more = os.read(self._descriptor, _READ_BYTES)
            except BlockingIOError:
                break
            except OSError:
                more = b""
            if not more:
                if data:
                    break
                raise self._gone()
            data += more
        return data

    def write(self, command: bytes) -> None:
        try:
            os.write(self._descriptor, command)
        except OSError:
            raise self._gone() from None

    def _gone(self) -> DeviceError:
        return DeviceError(f"{self.name} was disconnected; plug it back in or switch the headset on.")


class _ExclusiveSerial:
    """pyserial's lock binds only programs that ask for it. The kernel's keeps out all but root."""

    def __init__(self, path: str, baud: int) -> None:
        self._serial = serial.Serial(path, baud, timeout=0, exclusive=True)
        with suppress(OSError):
            fcntl.ioctl(self.fileno(), termios.TIOCEXCL)

    def fileno(self) -> int:
        return self._serial.fileno()

    def close(self) -> None:
        with suppress(OSError):
            fcntl.ioctl(self.fileno(), termios.TIOCNXCL)
        self._serial.close()


def open_serial(path: str, baud: int) -> Port:
    try:
        if not stat.S_ISCHR(os.stat(path).st_mode):
            raise DeviceError(f"{path} is not a serial port; set `port` to a device such as /dev/rfcomm0.")
        return Port(path, _ExclusiveSerial(path, baud))
    except (OSError, ValueError, termios.error) as error:
        cause = _remedy(
            error, _SERIAL_REMEDIES, "check that `port` is the headset and that it is switched on"
        )
        raise DeviceError(f"Cannot open {path}: {cause}.") from None


def bluetooth_socket() -> Any:
    family, protocol = getattr(socket, "AF_BLUETOOTH", None), getattr(socket, "BTPROTO_RFCOMM", None)
    if family is not None and protocol is not None:
        return socket.socket(family, socket.SOCK_STREAM, protocol)
    try:
        import bluetooth

        return bluetooth.BluetoothSocket(bluetooth.RFCOMM)
    except (ImportError, AttributeError, SystemError):
        raise DeviceError(
            "This Python was built without Bluetooth; bind the headset to a serial port with `rfcomm bind` "
            'and set port = "/dev/rfcomm0" in place of address.'
        ) from None


def open_rfcomm(
    address: str,
    channel: int,
    new_socket: Callable[[], Any] = bluetooth_socket,
    limit_s: float = CONNECT_SECONDS,
) -> Port:
    """Each attempt has a socket of its own, since one that has failed never connects again."""
    link = None
    try:
        link = new_socket()
        _connect(link, (address, channel), limit_s)
        return Port(address, link)
    except (OSError, SystemError) as error:
        if link is not None:
            with suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)  # ends a connect that is still waiting
            link.close()
        cause = _remedy(error, _BLUETOOTH_REMEDIES, "check that the headset is paired and switched on")
        raise DeviceError(f"Cannot connect to {address}: {cause}.") from None


def _connect(link: Any, target: tuple[str, int], limit_s: float) -> None:
    """Waits on a thread, because a timeout set on a PyBluez socket makes every connect fail."""
    failures: list[Exception] = []

    def attempt() -> None:
        try:
            link.connect(target)
        except (OSError, SystemError) as error:
            failures.append(error)

    thread = threading.Thread(target=attempt, name="rfcomm-connect", daemon=True)
    thread.start()
    thread.join(limit_s)
    if thread.is_alive():
        raise OSError(errno.EHOSTDOWN, "timed out")
    if failures:
        raise failures[0]


def _remedy(error: Exception, remedies: dict[int, str], otherwise: str) -> str:
    number = getattr(error, "errno", None)
    if number is None and (stated := re.match(r"\((\d+),", str(error))):  # PyBluez gives it only as text
        number = int(stated[1])
    return remedies.get(number or 0) or f"{os.strerror(number) if number else error}; {otherwise}"
