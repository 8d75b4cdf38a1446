"""Lets `doctor` have the daemon check a headset, which a second reader would take away from it.

`doctor` has no token, so it asks over a Unix socket, at which only root and the daemon's own account get an
answer. The socket has no file. Its name is random, so that nobody can take it first, and is kept in the state
folder. A request is a device's name on one line, and the answer is a `Checkup` as JSON, never the signal.
"""

import json
import os
import socket
import struct
import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from authd.capture.checkup import LISTENING_SECONDS, Checkup, check_up
from authd.capture.devices import CONNECT_SECONDS
from authd.service.state_files import StateFile
from authd.settings import Settings
from drivers.device import Device
from models.methods.base import Method

_STATE_FILE = "checkups"
_LONGEST_REQUEST = 1024
_RETRY_SECONDS = 0.1
_PATIENCE_SECONDS = 2 * (CONNECT_SECONDS + LISTENING_SECONDS)
_CREDENTIALS = struct.Struct("iII")  # a caller's process, user and group, as the kernel states them


class Checkups:
    """Answers requests for a checkup, from `start` until `stop`."""

    def __init__(self, settings: Settings, devices: Sequence[Device], judge: Method[Any]) -> None:
        self._file = StateFile(settings, _STATE_FILE)
        self._judge = judge
        self._devices = {device.name: device for device in devices}
        self._listener: socket.socket | None = None

    def start(self) -> None:
        if not self._devices:
            return
        name = f"eeg-authd-checkups-{uuid.uuid4().hex}"
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(f"\0{name}")
        self._listener.listen()
        threading.Thread(target=self._serve, args=(self._listener,), name="checkups", daemon=True).start()
        self._file.write({"socket": name})

    def stop(self) -> None:
        listener, self._listener = self._listener, None
        if listener is not None:
            self._file.write({})
            listener.shutdown(socket.SHUT_RDWR)  # wakes the thread
            listener.close()

    def _serve(self, listener: socket.socket) -> None:
        while self._listener is listener:
            try:
                caller, _ = listener.accept()
            except OSError:  # it was stopped, or the process has no descriptor to spare for now
                time.sleep(_RETRY_SECONDS)
                continue
            if _user_of(caller) in (0, os.geteuid()):
                threading.Thread(target=self._answer, args=(caller,), name="checkup", daemon=True).start()
            else:
                caller.close()

    def _answer(self, caller: socket.socket) -> None:
        caller.settimeout(_PATIENCE_SECONDS)
        with suppress(OSError), caller, caller.makefile("rb") as lines:
            name = lines.readline(_LONGEST_REQUEST).decode(errors="replace").removesuffix("\n")
            if name in self._devices:
                checkup = check_up(self._devices[name], self._judge)
                caller.sendall(json.dumps(asdict(checkup)).encode())


def ask_for_checkup(settings: Settings, name: str) -> Checkup | None:
    """Have the running daemon check a device. Return None if it does not answer, as an older one does not."""
    address = StateFile(settings, _STATE_FILE).read().get("socket")
    if address is None:
        return None
    with suppress(OSError, ValueError), socket.socket(socket.AF_UNIX) as daemon:
        daemon.settimeout(_PATIENCE_SECONDS)
        daemon.connect(f"\0{address}")
        daemon.sendall(f"{name}\n".encode())
        with daemon.makefile("rb") as answer:
            return Checkup(**json.load(answer))
    return None


def _user_of(caller: socket.socket) -> int:
    _, user, _ = _CREDENTIALS.unpack(
        caller.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    )
    return int(user)
