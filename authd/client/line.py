"""Lets one thread end a request for which another is waiting."""

import socket
import threading
from contextlib import suppress
from typing import Any


class Line:
    """The connection of one request, on which another thread may hang up. httpx has no way to do that."""

    def __init__(self) -> None:
        self.fault: Exception | None = None
        self.is_closed = False
        self._socket: socket.socket | None = None
        self._lock = threading.Lock()

    def trace(self, step: str, details: dict[str, Any]) -> None:
        """Note the socket. httpx calls this at each step of the request."""
        if step == "connection.connect_tcp.complete":
            with self._lock:
                # A copy, since TLS takes the original over.
                self._socket = details["return_value"].get_extra_info("socket").dup()
            if self.fault:
                self.hang_up(self.fault)

    def hang_up(self, fault: Exception) -> None:
        with self._lock, suppress(OSError):
            self.fault = fault
            if self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        with self._lock:
            self.is_closed = True
            if self._socket:
                self._socket.close()
