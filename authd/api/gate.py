"""Checks made on every request before any route sees it."""

import asyncio
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from authd.addresses import is_loopback
from authd.api import limits
from authd.api.problems import problem_for
from authd.errors import AuthdError, ForbiddenError, RequestTimeoutError, TooLargeError
from authd.settings import ServerSettings

_UPLOAD_PATHS = ("/enroll", "/verify", "/identify")
_POLICY = (
    "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def is_multipart(headers: Headers) -> bool:
    return headers.get("content-type", "").lower().startswith("multipart/form-data")


class Gate:
    def __init__(self, app: ASGIApp, server: ServerSettings) -> None:
        self._app = app
        self._hosts = {host.lower() for host in server.allowed_hosts}
        self._any_host = not self._hosts and not is_loopback(server.host)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        limit = (
            limits.UPLOAD_BYTES
            if is_multipart(headers) and scope["path"] in _UPLOAD_PATHS
            else limits.JSON_BYTES
        )
        try:
            self._refuse_other_sites(headers)
            _check_size(int(headers.get("content-length", 0)), limit)
        except AuthdError as error:
            return await problem_for(error)(scope, receive, send_protected)
        # Route on the path as sent, so that an escaped slash stays inside its user id.
        scope["path"] = scope["raw_path"].decode("latin-1")
        return await self._app(scope, _limited(receive, limit), send_protected)

    def _refuse_other_sites(self, headers: Headers) -> None:
        host = headers.get("host", "").lower()
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        # Another site can point its own name at 127.0.0.1, and would then count as our origin.
        if not (self._any_host or is_loopback(name) or name in self._hosts):
            raise ForbiddenError("This host name is not the daemon's; add it to server.allowed_hosts.")
        if headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
            raise ForbiddenError("Requests from another site's pages are refused.")


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise TooLargeError(f"The request body is over the limit of {limit // 1024} KiB; send less.")


def _limited(receive: Receive, limit: int) -> Receive:
    """Also bounds a body of undeclared length, and one that trickles."""
    received, complete = 0, False
    deadline: float | None = None

    async def receive_limited() -> Message:
        nonlocal received, complete, deadline
        deadline = deadline or asyncio.get_running_loop().time() + limits.BODY_WAIT_SECONDS
        try:
            async with asyncio.timeout_at(None if complete else deadline):
                message = await receive()
        except TimeoutError:
            raise RequestTimeoutError(f"The body took over {limits.BODY_WAIT_SECONDS} s to arrive.") from None
        received += len(message.get("body", b""))
        complete = not message.get("more_body", False)
        _check_size(received, limit)
        return message

    return receive_limited
