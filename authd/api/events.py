"""Server-sent event streams, limited in number and ended with their token or the daemon."""

import asyncio
import json
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, suppress
from typing import Any

from fastapi.encoders import jsonable_encoder
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from authd.api import limits
from authd.api.problems import problem_for
from authd.errors import RateLimitedError, StoreError
from authd.service.core import Service
from authd.store import tokens
from authd.store.tokens import Token

DOCUMENTED: dict[int | str, dict[str, Any]] = {200: {"content": {"text/event-stream": {}}}}
ENDED = "ended"
_TICK_SECONDS = 0.2
_RECHECK_SECONDS = 1.0
_MOST_UNSENT = 64

Event = tuple[str, Any]


class EventStream(StreamingResponse):
    """Sends what `poll` returns, five times a second, until an `ended` event."""

    def __init__(self, service: Service, token: Token, poll: Callable[[], Event | None]) -> None:
        super().__init__(self._events(), media_type="text/event-stream")
        self._service = service
        self._token = token
        self._poll = poll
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
            return await super().__call__(scope, receive, send)
        finally:
            open_streams.remove(self)

    async def _events(self) -> AsyncIterator[str]:
        while True:
            if event := await run_in_threadpool(self._next):
                yield _encoded(*event)
                if event[0] == ENDED:
                    return
            await asyncio.sleep(_TICK_SECONDS)

    def _next(self) -> Event | None:
        if self._service.stopping.is_set():
            return ENDED, {"reason": "daemon_stopping"}
        try:
            return self._poll() if self._token_is_live() else (ENDED, {"reason": "token_revoked"})
        except StoreError as error:
            return ENDED, {"reason": error.code}

    def _token_is_live(self) -> bool:
        if time.monotonic() - self._checked_at < _RECHECK_SECONDS:
            return True
        self._checked_at = time.monotonic()
        with self._service.store.read() as transaction:
            return tokens.is_live(transaction, self._token)


class PushedStream(EventStream):
    """Sends what `listening` hands over, at once. A comment each second shows that the stream is alive."""

    def __init__(
        self,
        service: Service,
        token: Token,
        name: str,
        listening: Callable[[Callable[[Any], None]], AbstractContextManager[None]],
    ) -> None:
        super().__init__(service, token, lambda: None)
        self._name, self._listening = name, listening
        self._unsent: deque[Any] = deque(maxlen=_MOST_UNSENT)
        self._arrived = asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        loop = asyncio.get_running_loop()

        def hand_over(data: Any) -> None:
            self._unsent.append(data)
            loop.call_soon_threadsafe(self._arrived.set)

        # From before the headers, so that a client that has them misses nothing.
        with self._listening(hand_over):
            await super().__call__(scope, receive, send)

    async def _events(self) -> AsyncIterator[str]:
        while not (ending := await run_in_threadpool(self._next)):
            yield ":\n\n"
            with suppress(TimeoutError):
                await asyncio.wait_for(self._arrived.wait(), _RECHECK_SECONDS)
            self._arrived.clear()
            while self._unsent:
                yield _encoded(self._name, self._unsent.popleft())
        yield _encoded(*ending)


def _encoded(name: str, data: Any) -> str:
    return f"event: {name}\ndata: {json.dumps(data, default=jsonable_encoder)}\n\n"
