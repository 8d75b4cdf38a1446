"""Requests that lead to a capture: JSON for a headset, or multipart with recordings."""

import asyncio
import json
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import Field, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from authd.api import limits
from authd.api.callers import TOKEN_REVOKED, callers_of
from authd.api.fields import Body, Name
from authd.api.gate import is_multipart
from authd.errors import ForbiddenError, InvalidRequestError, TooLargeError, UnauthorizedError
from authd.service.calls import Call
from authd.service.core import Service
from authd.store.tokens import Token
from drivers.errors import RecordingError
from drivers.files import read_recording
from drivers.kinds import Headset
from drivers.signal import Recording

_FILE_FIELD = "recording"
_FILE_HINTS = ("headset", "rate")
_WATCH_SECONDS = 0.2


class Submission(Body):
    device: Name | None = Field(default=None, description="May be left out when only one is configured.")


class _FileHints(Body):
    headset: Headset | None = Field(default=None, description="The kind, if the files do not say.")
    rate: float | None = Field(
        default=None, gt=0, allow_inf_nan=False, description="The sample rate in hertz, likewise."
    )


Fields = TypeVar("Fields", bound=Submission)
Model = TypeVar("Model", bound=Body)
Result = TypeVar("Result")


class _InMemoryParser(MultiPartParser):
    spool_max_size = limits.UPLOAD_BYTES  # raw EEG must not reach a temporary file


def documented_body(model: type[Submission]) -> dict[str, Any]:
    """FastAPI cannot describe one route that takes either form."""
    schema = model.model_json_schema()
    files = {"type": "array", "items": {"type": "string", "format": "binary"}, "minItems": 1}
    files["description"] = (
        "One or more files in place of the headset. Send them and the other fields as a multipart form. "
        "Only `/enroll` takes files while `policy.allow_uploads` is off."
    )
    fields = schema["properties"] | _FileHints.model_json_schema()["properties"] | {_FILE_FIELD: files}
    form = schema | {"properties": fields, "required": [*schema.get("required", []), _FILE_FIELD]}
    content = {"application/json": {"schema": schema}, "multipart/form-data": {"schema": form}}
    return {"requestBody": {"required": "required" in schema, "content": content}}


async def until_client_leaves(
    request: Request, service: Service, token: Token, job: Callable[[Callable[[], bool]], Result]
) -> Result:
    """Run `job` on a thread, with a way to ask whether the client has left or the daemon is stopping.

    Asking raises `UnauthorizedError` once the token is revoked or has expired, which frees the headset.
    """
    caller = callers_of(request.scope).of(token)
    has_left, is_revoked = threading.Event(), threading.Event()

    async def watch_client() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        has_left.set()

    async def watch_token() -> None:
        while await caller.lapse() != TOKEN_REVOKED:
            await asyncio.sleep(_WATCH_SECONDS)
        is_revoked.set()

    def is_cancelled() -> bool:
        if is_revoked.is_set():
            raise UnauthorizedError("The token was revoked or expired during the attempt.")
        return has_left.is_set() or service.stopping.is_set()

    watchers = [asyncio.create_task(watch_client()), asyncio.create_task(watch_token())]
    try:
        return await run_in_threadpool(job, is_cancelled)
    finally:
        for watcher in watchers:
            watcher.cancel()


async def handle(
    request: Request,
    service: Service,
    token: Token,
    model: type[Fields],
    work: Callable[[Call, Fields], Result],
    *,
    is_enrolment: bool = False,
) -> Result:
    """Read the request, and run `work` on it."""

    async def run(fields: Fields, recordings: Callable[[], list[Recording]]) -> Result:
        return await until_client_leaves(
            request, service, token, lambda left: work(Call(token, left, fields.device, recordings()), fields)
        )

    if not is_multipart(request.headers):
        fields = _validated(model, _json(await request.body()))
        return await run(fields, list)
    if not (is_enrolment or service.policy.allow_uploads):
        raise ForbiddenError("Recordings cannot stand in for the headset unless policy.allow_uploads is set.")
    callers = callers_of(request.scope)
    async with callers.of(token).upload_turns.taken(request.scope), callers.upload_turns.taken(request.scope):
        form = await _form(request)
        try:
            texts = {name: value for name, value in form.multi_items() if name != _FILE_FIELD and value != ""}
            hints = _validated(_FileHints, {name: texts.pop(name) for name in _FILE_HINTS if name in texts})
            fields = _validated(model, texts)
            return await run(fields, lambda: _recordings(form, hints))
        finally:
            await form.close()


def _json(body: bytes) -> Any:
    try:
        values = json.loads(body or b"{}")
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise InvalidRequestError("The body is not a JSON object; send one, or multipart/form-data.")
    return values


def _validated(model: type[Model], values: Any) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise RequestValidationError(error.errors(include_input=False)) from None


async def _form(request: Request) -> FormData:
    parser = _InMemoryParser(
        request.headers,
        request.stream(),
        max_files=limits.UPLOAD_FILES,
        max_fields=16,
        max_part_size=limits.JSON_BYTES,
    )
    try:
        return await parser.parse()
    except (MultiPartException, ValueError) as error:
        raise InvalidRequestError(f"The multipart body cannot be read: {error}") from None


def _recordings(form: FormData, hints: _FileHints) -> list[Recording]:
    parts = form.getlist(_FILE_FIELD)
    files = [part for part in parts if isinstance(part, UploadFile)]
    if not files or len(files) < len(parts):
        raise InvalidRequestError(
            f"A multipart request needs files in `{_FILE_FIELD}`; for a headset, send JSON."
        )
    recordings: list[Recording] = []
    for number, upload in enumerate(files, 1):
        try:
            recordings.append(
                read_recording(
                    upload.file.read(),
                    headset=hints.headset,
                    rate_hz=hints.rate,
                    max_bytes=limits.UPLOAD_BYTES,
                    max_seconds=limits.UPLOAD_SECONDS,
                )
            )
        except RecordingError as error:
            as_fields = " In a form, the fields are `headset` and `rate`." if error.advises_option else ""
            raise type(error)(f"Recording {number}: {error}{as_fields}") from None
        if sum(recording.seconds for recording in recordings) > limits.UPLOAD_SECONDS:
            raise TooLargeError(f"The recordings last over {limits.UPLOAD_SECONDS // 60} minutes; send less.")
    return recordings
