"""Dependencies that give a route the service and prove its caller."""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from authd.api.callers import Caller, callers_of
from authd.errors import ForbiddenError, StoreError, UnauthorizedError
from authd.service.core import Service
from authd.store import tokens
from authd.store.tokens import Token

_bearer = HTTPBearer(auto_error=False, description="A token from `eeg-authd token create`.")


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]


@contextmanager
def hiding_store_details() -> Iterator[None]:
    """A caller who has proved nothing is not told the store's path or address."""
    try:
        yield
    except StoreError:
        raise StoreError("The store is unavailable; the daemon's log has the cause.") from None


async def _credential(bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]) -> str:
    if bearer is None:
        raise UnauthorizedError("Send `Authorization: Bearer TOKEN`; `eeg-authd token create` makes one.")
    return bearer.credentials


Credential = Annotated[str, Depends(_credential)]


async def _strangers_turn(request: Request) -> AsyncIterator[None]:
    async with callers_of(request.scope).strangers_turns.taken(request.scope):
        yield


# For the `dependencies` of a route that needs no token.
AS_A_STRANGER = Depends(_strangers_turn, scope="function")


def _authenticate(service: Service, credential: str) -> Token:
    with hiding_store_details(), service.store.read() as transaction:
        token = tokens.authenticate(transaction, credential)
    if token is None:
        raise UnauthorizedError(
            "The token is unknown, revoked or expired; `eeg-authd token create` makes a new one."
        )
    return token


async def _caller(request: Request, service: Service, credential: str) -> Caller:
    """Return the share of the token that was sent. On its first use, it must prove itself as a stranger."""
    callers = callers_of(request.scope)
    if caller := callers.find(credential):
        return caller
    async with callers.strangers_turns.taken(request.scope):
        return callers.add(credential, await run_in_threadpool(_authenticate, service, credential))


def _admin_or(*roles: str) -> Any:
    async def allowed_token(
        request: Request, service: TheService, credential: Credential
    ) -> AsyncIterator[Token]:
        caller = await _caller(request, service, credential)
        async with caller.turns.taken(request.scope):
            # Only now, since the token may have been revoked during the wait.
            token = await run_in_threadpool(_authenticate, service, credential)
            caller.note_authenticated()
            if not (token.is_admin or token.role in roles):
                raise ForbiddenError(f"This needs an {' or '.join(['admin', *roles])} token.")
            yield token

    # The turn ends when the route returns, so a stream or an unread answer holds none.
    return Depends(allowed_token, scope="function")


AdminToken = Annotated[Token, _admin_or()]
VerifyToken = Annotated[Token, _admin_or("verify")]
EnrollToken = Annotated[Token, _admin_or("enroll")]
ObserveToken = Annotated[Token, _admin_or("observe")]
AnyToken = Annotated[Token, _admin_or("verify", "enroll", "observe")]
HeadsetToken = Annotated[Token, _admin_or("verify", "enroll")]
