"""Dependencies that give a route the service and prove its caller."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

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


async def _credential(bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]) -> str:
    if bearer is None:
        raise UnauthorizedError("Send `Authorization: Bearer TOKEN`; `eeg-authd token create` makes one.")
    return bearer.credentials


Credential = Annotated[str, Depends(_credential)]


def _admin_or(*roles: str) -> Any:
    def allowed_token(service: TheService, credential: Credential) -> Token:
        with hiding_store_details(), service.store.read() as transaction:
            token = tokens.authenticate(transaction, credential)
        if token is None:
            raise UnauthorizedError(
                "The token is unknown, revoked or expired; `eeg-authd token create` makes a new one."
            )
        if not (token.is_admin or token.role in roles):
            raise ForbiddenError(f"This needs an {' or '.join(['admin', *roles])} token.")
        return token

    return Depends(allowed_token)


AdminToken = Annotated[Token, _admin_or()]
VerifyToken = Annotated[Token, _admin_or("verify")]
EnrollToken = Annotated[Token, _admin_or("enroll")]
ObserveToken = Annotated[Token, _admin_or("observe")]
AnyToken = Annotated[Token, _admin_or("verify", "enroll", "observe")]
HeadsetToken = Annotated[Token, _admin_or("verify", "enroll")]
