"""Gives each token its own share of the daemon, so that a caller who asks for too much delays only itself.

Everything here belongs to the event loop, and a request that waits here holds no thread.
"""

import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import TypeVar

import anyio
from starlette.types import Scope

from authd.api import limits
from authd.api.connections import connection_of
from authd.errors import DamagedRecordError, RateLimitedError, StoreError
from authd.service.core import Service
from authd.store import tokens
from authd.store.tokens import Token

TOKEN_REVOKED = "token_revoked"
_RECHECK_SECONDS = 1.0

Result = TypeVar("Result")


class Turns:
    """Lets a few requests be worked on at once, and has the others wait in order."""

    def __init__(self, at_once: int) -> None:
        self._free = anyio.Semaphore(at_once)

    @asynccontextmanager
    async def taken(self, scope: Scope) -> AsyncIterator[None]:
        """Hold a turn during the block. Raises `CancelledError` if the connection ends during the wait."""
        if self._free.value:
            self._free.acquire_nowait()
        else:
            with connection_of(scope).queueing():
                await self._free.acquire()
        try:
            yield
        finally:
            self._free.release()


class Caller:
    """The share of one token."""

    def __init__(self, service: Service, token: Token) -> None:
        self._store = service.store
        self._token = token
        headsets = sum(token.may_use(name) for name in service.devices if token.role != "observe")
        # A capture keeps its turn throughout, so each headset adds one.
        self.turns = Turns(limits.REQUESTS_AT_ONCE + headsets)
        self.upload_turns = Turns(1)
        self.open_streams = 0
        self.own_streams = min(limits.OWN_EVENT_STREAMS * max(headsets, 1), limits.EVENT_STREAMS)
        self._thread = anyio.CapacityLimiter(1)
        self._checking = anyio.Lock()
        self.note_authenticated()

    async def run(self, work: Callable[[], Result]) -> Result:
        """Do a stream's work. All of a token's streams share one thread, apart from its requests."""
        return await anyio.to_thread.run_sync(work, limiter=self._thread)

    def note_authenticated(self) -> None:
        self._lapse: str | None = None
        self._checked_at = time.monotonic()

    async def lapse(self) -> str | None:
        """Return `TOKEN_REVOKED`, or the code of a fault of the store, or None while the token is live.

        The store is asked once a second, however many streams and captures want to know.
        """
        async with self._checking:
            if time.monotonic() - self._checked_at >= _RECHECK_SECONDS:
                self._lapse = await self.run(self._ask_store)
                self._checked_at = time.monotonic()
            return self._lapse

    def _ask_store(self) -> str | None:
        try:
            with self._store.read() as transaction:
                return None if tokens.is_live(transaction, self._token) else TOKEN_REVOKED
        except (StoreError, DamagedRecordError) as error:
            return error.code


class Callers:
    """Holds the share of each token that has been used since the start, and what they all have in common."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._by_digest: dict[str, Caller] = {}
        self._by_token_id: dict[str, Caller] = {}
        self._open_streams = 0
        # Made-up tokens cost nothing, so all who have proved nothing yet get one share between them.
        self.strangers_turns = Turns(limits.REQUESTS_AT_ONCE)
        self.upload_turns = Turns(limits.UPLOADS_AT_ONCE)
        self.catching_up = anyio.Lock()

    def find(self, secret: str) -> Caller | None:
        """Return the caller that has used this secret before. That does not show that it is still good."""
        return self._by_digest.get(tokens.digest_of(secret))

    def add(self, secret: str, token: Token) -> Caller:
        caller = self._by_token_id.setdefault(token.id, Caller(self._service, token))
        self._by_digest[tokens.digest_of(secret)] = caller
        return caller

    def of(self, token: Token) -> Caller:
        return self._by_token_id[token.id]

    @contextmanager
    def counting_stream(self, caller: Caller) -> Iterator[None]:
        """Count a stream or an export during the block. Raises `RateLimitedError` if there is no room for it.

        The first streams go to whoever asks. After those a token still gets a few of its own, so that others
        cannot take the ones that a kiosk needs.
        """
        is_shared_room = self._open_streams < limits.EVENT_STREAMS
        is_own_room = (
            caller.open_streams < caller.own_streams and self._open_streams < limits.ALL_EVENT_STREAMS
        )
        if not (is_shared_room or is_own_room):
            raise RateLimitedError(
                f"{self._open_streams} event streams are open, {caller.open_streams} with this token; "
                "close one.",
                retry_after=5,
            )
        self._open_streams += 1
        caller.open_streams += 1
        try:
            yield
        finally:
            self._open_streams -= 1
            caller.open_streams -= 1


def callers_of(scope: Scope) -> Callers:
    callers: Callers = scope["app"].state.callers
    return callers
