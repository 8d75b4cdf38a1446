"""HTTP connections that a stalled client cannot keep from everyone else."""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

from authd.api import limits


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
        self._make_room()
        self._all.add(self)

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._handshake = None
        super().connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._forget()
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
            stalled = [each for each in self._all if each._waits_for_client()]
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
