"""Dependencies that give a route the service and prove its caller."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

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


def _any_token(
    service: TheService, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Token:
    if credentials is None:
        raise UnauthorizedError("Send `Authorization: Bearer TOKEN`; `eeg-authd token create` makes one.")
    with hiding_store_details(), service.store.read() as transaction:
        token = tokens.authenticate(transaction, credentials.credentials)
    if token is None:
        raise UnauthorizedError("The token is unknown or revoked; `eeg-authd token create` makes a new one.")
    return token


AnyToken = Annotated[Token, Depends(_any_token)]


async def _admin_token(token: AnyToken) -> Token:
    if not token.is_admin:
        raise ForbiddenError("This needs an admin token.")
    return token


AdminToken = Annotated[Token, Depends(_admin_token)]
