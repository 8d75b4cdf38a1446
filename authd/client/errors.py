"""The client's errors, and the reading of the daemon's answers that can raise them."""

import json
from typing import Any

import httpx

from authd.errors import AuthdError


class ClientError(AuthdError):
    """A request failed. It has the daemon's `status` and `code`, or status 0 and code `unreachable`."""

    def __init__(self, message: str, status: int, code: str, retry_after: float | None = None) -> None:
        super().__init__(message, retry_after=retry_after)
        self.status = status
        self.code = code


class CuesLostError(ClientError):
    """The cues of a challenge were refused or broke off, through no fault of the wearer or the token."""


def raise_problem(response: httpx.Response) -> None:
    """Raise the `ClientError` that a response describes, unless it is a success."""
    if response.is_success:
        return
    response.read()
    is_problem = response.headers.get("content-type") == "application/problem+json"
    problem = parsed(response.content) if is_problem else None
    if not (isinstance(problem, dict) and {"detail", "code"} <= problem.keys()):
        raise ClientError(f"The server answered {response.status_code}.", response.status_code, "unexpected")
    wait = response.headers.get("retry-after")
    raise ClientError(problem["detail"], response.status_code, problem["code"], float(wait) if wait else None)


def parsed(text: str | bytes) -> Any:
    """Parse JSON. Raises `json.JSONDecodeError` for every fault, where Python would raise three kinds."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise json.JSONDecodeError("what came is not readable as JSON", "", 0) from error
