"""Answers that go on for long: server-sent events and exports. Each ends with its token or the daemon."""

import asyncio
import json
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, NamedTuple

import anyio
from fastapi.encoders import jsonable_encoder
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from authd.api.callers import callers_of
from authd.api.connections import connection_of
from authd.errors import DamagedRecordError, StoreError
from authd.service.core import Service
from authd.store.tokens import Token

DOCUMENTED: dict[int | str, dict[str, Any]] = {200: {"content": {"text/event-stream": {}}}}
ENDED = "ended"
_TICK_SECONDS = 0.2
_HEARTBEAT_SECONDS = 1.0
_CATCH_UP_REST_SECONDS = 0.015
_MOST_UNSENT = 64
_HEARTBEAT = ":\n\n"  # a comment, which shows that a quiet stream is alive


class Event(NamedTuple):
    name: str
    data: Any
    id: int | None = None

    def encoded(self) -> str:
        position = "" if self.id is None else f"id: {self.id}\n"
        return f"{position}event: {self.name}\ndata: {json.dumps(self.data, default=jsonable_encoder)}\n\n"


class _WatchedStream(StreamingResponse):
    """Sends pieces of text until they run out, the token lapses or the daemon stops.

    A second task watches for those, so a client that does not read cannot put off the end, and the sending
    never waits for the store.
    """

    def __init__(
        self,
        service: Service,
        token: Token,
        pieces: AsyncIterator[str],
        media_type: str,
        headers: Mapping[str, str],
    ) -> None:
        super().__init__(pieces, headers=headers, media_type=media_type)
        self._service = service
        self._token = token
        self._reason = ""  # why it must end early

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._connection = connection_of(scope)
        self._callers = callers_of(scope)
        self._caller = self._callers.of(self._token)
        with self._callers.counting_stream(self._caller):
            await super().__call__(scope, receive, send)

    async def stream_response(self, send: Send) -> None:
        is_complete = False
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self._watch, tasks.cancel_scope)
            await super().stream_response(send)
            is_complete = True
            tasks.cancel_scope.cancel()
        if not is_complete:
            await self._end_early(self._reason, send)

    async def _watch(self, sending: anyio.CancelScope) -> None:
        while not self._reason:
            await asyncio.sleep(_TICK_SECONDS)
            if self._service.stopping.is_set():
                self._reason = "daemon_stopping"
            else:
                self._reason = await self._caller.lapse() or ""
        sending.cancel()

    async def _end_early(self, reason: str, send: Send) -> None:
        """Break the connection, so that the client cannot take a part of the answer for all of it."""
        self._connection.reset()


class Export(_WatchedStream):
    """Sends the pages of a long file, and makes each only when the client has room for it."""

    def __init__(
        self,
        service: Service,
        token: Token,
        pages: Iterator[str],
        media_type: str,
        headers: Mapping[str, str],
    ) -> None:
        super().__init__(service, token, self._made_in_turn(pages), media_type, headers)

    async def _made_in_turn(self, pages: Iterator[str]) -> AsyncIterator[str]:
        while page := await self._caller.run(lambda: next(pages, "")):
            yield page


class EventStream(_WatchedStream):
    """Sends what `poll` returns, five times a second, until an `ended` event. It holds `during` open.

    While `has_backlog` is true, it takes turns with all other such streams instead.
    """

    def __init__(
        self,
        service: Service,
        token: Token,
        poll: Callable[[], list[Event]],
        *,
        has_heartbeat: bool = False,
        has_backlog: Callable[[], bool] = lambda: False,
        during: AbstractContextManager[None] | None = None,
    ) -> None:
        super().__init__(service, token, self._events(), "text/event-stream", {"Connection": "close"})
        self._poll = poll
        self._has_heartbeat = has_heartbeat
        self._has_backlog = has_backlog
        self._during = during or nullcontext()
        self._has_ended = False

    async def stream_response(self, send: Send) -> None:
        self._connection.end_if_unread()
        # From before the headers, so that a client that has them misses nothing.
        with self._during:
            await super().stream_response(send)

    async def _events(self) -> AsyncIterator[str]:
        beat_at = -_HEARTBEAT_SECONDS
        while not self._has_ended:
            if self._has_heartbeat and time.monotonic() - beat_at >= _HEARTBEAT_SECONDS:
                beat_at = time.monotonic()
                yield _HEARTBEAT
            if text := await self._next_in_turn():
                yield text
            if not (self._has_ended or self._has_backlog()):
                await asyncio.sleep(_TICK_SECONDS)

    async def _next_in_turn(self) -> str:
        if not self._has_backlog():
            return await self._caller.run(self._next)
        # One reader at a time, with a rest, so that however many catch up they leave time for a challenge.
        async with self._callers.catching_up:
            await asyncio.sleep(_CATCH_UP_REST_SECONDS)
            return await self._caller.run(self._next)

    def _next(self) -> str:
        """Poll, and encode the events here, since that would hold up the event loop and so the cues."""
        try:
            events = self._poll()
        except (StoreError, DamagedRecordError) as error:
            events = [_ending(error.code)]
        self._has_ended = any(event.name == ENDED for event in events)
        return "".join(event.encoded() for event in events)

    async def _end_early(self, reason: str, send: Send) -> None:
        """Say why the stream ends, unless the client would have to read its way there first."""
        if self._connection.is_behind:
            self._connection.reset()
        else:
            await send({"type": "http.response.body", "body": _ending(reason).encoded().encode()})
            self._connection.drop_soon()


class PushedStream(EventStream):
    """Sends what `listening` hands over, at once, and a heartbeat each second. It waits for no thread."""

    def __init__(
        self,
        service: Service,
        token: Token,
        name: str,
        listening: Callable[[Callable[[Any], None]], AbstractContextManager[None]],
    ) -> None:
        super().__init__(service, token, list, during=listening(self._hand_over))
        self._name = name
        self._unsent: deque[Event] = deque(maxlen=_MOST_UNSENT)
        self._arrived = asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._loop = asyncio.get_running_loop()
        await super().__call__(scope, receive, send)

    def _hand_over(self, data: Any) -> None:
        self._unsent.append(Event(self._name, data))
        self._loop.call_soon_threadsafe(self._arrived.set)

    async def _events(self) -> AsyncIterator[str]:
        while True:
            yield _HEARTBEAT
            with suppress(TimeoutError):
                async with asyncio.timeout(_HEARTBEAT_SECONDS):
                    await self._arrived.wait()
            self._arrived.clear()
            while self._unsent:
                yield self._unsent.popleft().encoded()


def _ending(reason: str) -> Event:
    return Event(ENDED, {"reason": reason})
