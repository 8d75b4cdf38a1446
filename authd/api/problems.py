"""Every error as an RFC 9457 problem document."""

from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from authd.errors import AuthdError, CancelledError, InvalidRequestError
from authd.service.error_codes import EXPECTED, classify
from authd.settings import describe_invalid

MEDIA_TYPE = "application/problem+json"
_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    code: str
    detail: str


DOCUMENTED: dict[int | str, dict[str, Any]] = {
    status: {"description": "A problem", "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
    for status in ("4XX", "503")
}


def problem_for(error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        error = InvalidRequestError(f"{describe_invalid(error.errors())}.")
    elif isinstance(error, ClientDisconnect):
        error = CancelledError("The client left.")
    status, code = classify(error)
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    if isinstance(error, AuthdError) and error.retry_after:
        headers["Retry-After"] = str(error.retry_after)
    detail = str(error) if isinstance(error, EXPECTED) else "The daemon hit a fault; its log has the cause."
    return _response(status, code, detail, headers)


def install(app: FastAPI) -> None:
    for kind in (*EXPECTED, RequestValidationError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _handle)
    app.add_exception_handler(HTTPException, _handle_framework_error)


async def _handle(_request: Request, error: Exception) -> JSONResponse:
    return problem_for(error)


async def _handle_framework_error(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, HTTPException)
    if error.status_code == 400:
        cause = error.__cause__
        return problem_for(
            cause if isinstance(cause, AuthdError) else InvalidRequestError(f"{error.detail}.")
        )
    headers = {"Allow": _allowed(request)} if error.status_code == 405 else {}
    code = HTTPStatus(error.status_code).name.lower()
    return _response(error.status_code, code, f"{error.detail}. The routes are listed at /docs.", headers)


def _allowed(request: Request) -> str:
    """Starlette would name the methods of the first route on this path only."""
    return ", ".join(
        method
        for method in _METHODS
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    )


def _response(status: int, code: str, detail: str, headers: dict[str, str]) -> JSONResponse:
    printable = detail.encode(errors="replace").decode()
    problem = Problem(title=HTTPStatus(status).phrase, status=status, code=code, detail=printable)
    return JSONResponse(problem.model_dump(), status, headers, MEDIA_TYPE)
