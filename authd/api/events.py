"""Server-sent event streams, limited in number and ended with their token or the daemon."""

import asyncio
import itertools
import json
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, NamedTuple

from fastapi.encoders import jsonable_encoder
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from authd.api import limits
from authd.api.problems import problem_for
from authd.errors import DamagedRecordError, RateLimitedError, StoreError
from authd.service.core import Service
from authd.store import tokens
from authd.store.tokens import Token

DOCUMENTED: dict[int | str, dict[str, Any]] = {200: {"content": {"text/event-stream": {}}}}
ENDED = "ended"
_TICK_SECONDS = 0.2
_RECHECK_SECONDS = 1.0
_MOST_UNSENT = 64
_HEARTBEAT = ":\n\n"  # a comment, which shows that a quiet stream is alive


class Event(NamedTuple):
    name: str
    data: Any
    id: int | None = None

    def encoded(self) -> str:
        position = "" if self.id is None else f"id: {self.id}\n"
        return f"{position}event: {self.name}\ndata: {json.dumps(self.data, default=jsonable_encoder)}\n\n"


class EventStream(StreamingResponse):
    """Sends what `poll` returns, five times a second, until an `ended` event. It holds `during` open."""

    def __init__(
        self,
        service: Service,
        token: Token,
        poll: Callable[[], list[Event]],
        *,
        has_heartbeat: bool = False,
        during: AbstractContextManager[None] | None = None,
    ) -> None:
        super().__init__(self._events(), media_type="text/event-stream")
        self._service = service
        self._token = token
        self._poll = poll
        self._has_heartbeat = has_heartbeat
        self._during = during or nullcontext()
        self._checked_at = time.monotonic()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        open_streams: set[EventStream] = scope["app"].state.event_streams
        if len(open_streams) >= limits.EVENT_STREAMS:
            refusal = RateLimitedError(
                f"{limits.EVENT_STREAMS} event streams are open; close one.", retry_after=5
            )
            return await problem_for(refusal)(scope, receive, send)
        open_streams.add(self)
        try:
            # From before the headers, so that a client that has them misses nothing.
            with self._during:
                return await super().__call__(scope, receive, send)
        finally:
            open_streams.remove(self)

    async def _events(self) -> AsyncIterator[str]:
        for tick in itertools.count():
            if self._has_heartbeat and tick % round(_RECHECK_SECONDS / _TICK_SECONDS) == 0:
                yield _HEARTBEAT
            for event in await run_in_threadpool(self._next):
                yield event.encoded()
                if event.name == ENDED:
                    return
            await asyncio.sleep(_TICK_SECONDS)

    def _next(self) -> list[Event]:
        if self._service.stopping.is_set():
            return _ending("daemon_stopping")
        try:
            return self._poll() if self._token_is_live() else _ending("token_revoked")
        except (StoreError, DamagedRecordError) as error:
            return _ending(error.code)

    def _token_is_live(self) -> bool:
        if time.monotonic() - self._checked_at < _RECHECK_SECONDS:
            return True
        self._checked_at = time.monotonic()
        with self._service.store.read() as transaction:
            return tokens.is_live(transaction, self._token)


class PushedStream(EventStream):
    """Sends what `listening` hands over, at once, and a heartbeat each second."""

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
        while not (ending := await run_in_threadpool(self._next)):
            yield _HEARTBEAT
            with suppress(TimeoutError):
                await asyncio.wait_for(self._arrived.wait(), _RECHECK_SECONDS)
            self._arrived.clear()
            while self._unsent:
                yield self._unsent.popleft().encoded()
        yield ending[0].encoded()


def _ending(reason: str) -> list[Event]:
    return [Event(ENDED, {"reason": reason})]
