"""HTTP connections that a stalled client cannot keep from everyone else."""

import asyncio
import fcntl
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import anyio
from starlette.types import Scope
from uvicorn.protocols.http.h11_impl import H11Protocol

from authd.api import limits
from authd.errors import CancelledError

_SIOCOUTQNSD = 0x894B  # asks Linux how many bytes a socket has not yet sent
_NO_LINGER = struct.pack("ii", 1, 0)
_GOODBYE_SECONDS = 0.5


class Connection(H11Protocol):
    """uvicorn's own waits for a request for ever. Nothing here limits the time that an answer takes."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        # Unlike uvicorn's set, this one also has those whose TLS handshake is unfinished.
        self._all: set[Connection] = self.app_state.setdefault("connections", set())
        # asyncio makes a protocol in the task that then awaits the handshake, and gives no other hold on it.
        self._handshake = asyncio.current_task()
        self._heard_at = self._asked_at = self.loop.time()
        self._timer = self.loop.call_later(limits.HEADER_WAIT_SECONDS, self._time_out)
        self._queued: anyio.CancelScope | None = None
        self._make_room()
        self._all.add(self)

    @contextmanager
    def queueing(self) -> Iterator[None]:
        """Mark a wait for a turn, during which this connection may have to make room for another.

        Raises `CancelledError` once the connection is gone, or abandoned requests could pile up without end.
        """
        with anyio.CancelScope() as wait:
            if self.transport.is_closing():
                wait.cancel()
            self._queued = wait
            try:
                yield
            finally:
                self._queued = None
        if wait.cancelled_caught:
            raise CancelledError("The client left.")

    def end_if_unread(self) -> None:
        """Have the kernel end the connection once the client has taken nothing for long.

        Only the kernel can tell, since it accepts megabytes for a client that never reads.
        """
        if not self.transport.is_closing():
            milliseconds = round(limits.UNREAD_STREAM_SECONDS * 1000)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)

    @property
    def is_behind(self) -> bool:
        """Whether some of the answer is still here, because the client has had no room for it."""
        if self.transport.is_closing() or self.flow.write_paused:
            return True
        return any(fcntl.ioctl(self._socket.fileno(), _SIOCOUTQNSD, bytes(4)))

    def reset(self) -> None:
        """End the connection at once. After a plain close, the kernel would go on offering what it holds."""
        if not self.transport.is_closing():
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        self.cycle.disconnected = True
        self._drop()

    def drop_soon(self) -> None:
        """Do not wait long for a close to finish. Under TLS, it would wait for the client's own goodbye."""
        self._timer.cancel()
        self._timer = self.loop.call_later(_GOODBYE_SECONDS, self._drop)

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._handshake = None
        self._socket: socket.socket = transport.get_extra_info("socket")
        super().connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._forget()
        if self._queued:
            self._queued.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._heard_at = self.loop.time()
        super().data_received(data)

    def resume_writing(self) -> None:
        self._heard_at = self.loop.time()
        super().resume_writing()

    def handle_events(self) -> None:
        previous = self.cycle
        super().handle_events()
        if self.cycle is not previous:
            self.scope["state"]["connection"] = self
            self._asked_at = self.loop.time()
            self._timer.cancel()

    def on_response_complete(self) -> None:
        self._heard_at = start = self.loop.time()
        if self.cycle.more_body:
            # Most clients read an early refusal only once they have sent the whole body.
            start = max(start, self._asked_at + limits.BODY_WAIT_SECONDS)
        self._timer.cancel()
        self._timer = self.loop.call_at(start + limits.HEADER_WAIT_SECONDS, self._time_out)
        super().on_response_complete()

    def _time_out(self) -> None:
        if self._handshake:
            self._drop()
        elif not self.transport.is_closing():
            self.transport.close()  # which still sends the rest of the last answer

    def _make_room(self) -> None:
        """Deadlines alone would not do, as a client can stall again as fast as it is cut off."""
        if len(self._all) >= limits.CONNECTIONS:
            stalled = [each for each in self._all if each._queued or each._waits_for_client()]
            if stalled:
                min(stalled, key=lambda each: each._heard_at)._drop()
            else:
                self.limit_concurrency = 0  # so that uvicorn answers 503

    def _waits_for_client(self) -> bool:
        cycle = self.cycle
        return cycle is None or cycle.response_complete or cycle.more_body or self.flow.write_paused

    def _drop(self) -> None:
        self._forget()
        if self._handshake:
            self._handshake.cancel()
        else:
            self.transport.abort()

    def _forget(self) -> None:
        self._timer.cancel()
        self._all.discard(self)
        self.connections.discard(self)


def connection_of(scope: Scope) -> Connection:
    connection: Connection = scope["state"]["connection"]
    return connection
