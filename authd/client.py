"""A small typed client for the daemon. Later releases keep the names in `__all__` compatible."""

import json
import socket
import ssl
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, fields
from datetime import datetime
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal, Self, TypeVar
from urllib.parse import quote

import httpx

from authd.addresses import is_address
from authd.errors import AuthdError

__all__ = ["Client", "ClientError", "Cue", "Decision", "Enrolment", "Event", "Identification", "Verdict"]

_Result = TypeVar("_Result", "Cue", "Decision", "Enrolment", "Verdict", "Identification")
_Json = dict[str, Any]
_PAGE_ITEMS = 500
# The daemon ends every capture itself; this only bounds the wait for one that has hung. An hour outlasts
# any challenge, as it holds 15 whole decks at the slowest pace.
_CAPTURE_TIMEOUT = httpx.Timeout(10, read=3600, write=120)
_EVENT_TIMEOUT = httpx.Timeout(10, read=3)
_RECONNECT_SECONDS = 0.5
_POSITION = "Last-Event-ID"


class ClientError(AuthdError):
    """A request failed. It has the daemon's `status` and `code`, or status 0 and code `unreachable`."""

    def __init__(self, message: str, status: int, code: str, retry_after: float | None = None) -> None:
        super().__init__(message, retry_after=retry_after)
        self.status = status
        self.code = code


class CuesLostError(ClientError):
    """The cues of a challenge were refused or broke off, through no fault of the wearer or the token."""


@dataclass(frozen=True)
class Enrolment:
    """What `enroll` stored. The `warnings` are for an administrator, and did not stop it."""

    user_id: str
    headset: str
    task: str
    visits: int
    seconds_used: float
    source: str | None
    quality: list[_Json]
    warnings: Sequence[str] = ()
    created: bool | None = None


@dataclass(frozen=True)
class Verdict:
    """The answer to `verify`. It is true only after an accept."""

    decision: Literal["accept", "reject"]
    factors: list[str]
    reason: str
    attempt_id: str
    seconds_used: float
    source: str | None
    score: float | None = None
    threshold: float | None = None
    display_name: str | None = None

    @property
    def accepted(self) -> bool:
        return self.decision == "accept"

    def __bool__(self) -> bool:
        """Return whether it is an accept, so that `if client.verify(...)` cannot let everyone in."""
        return self.accepted


@dataclass(frozen=True)
class Decision:
    """One decision from the feed. Keep its `id` to go on from there later."""

    id: str
    attempt_id: str
    user_id: str
    decision: Literal["accept", "reject"]
    factors: list[str]
    device: str | None
    source: str | None
    kiosk: str
    time: datetime

    @property
    def accepted(self) -> bool:
        return self.decision == "accept"

    def __bool__(self) -> bool:
        return self.accepted


@dataclass(frozen=True)
class Identification:
    """The answer to `identify`. Its `user_id` is None if nobody matches."""

    user_id: str | None
    reason: str
    attempt_id: str
    seconds_used: float
    source: str | None
    score: float | None
    threshold: float | None


@dataclass(frozen=True)
class Cue:
    """Show `picture` at once, for `seconds`. It is `number` of `count` in its round; later rounds repeat.

    Never show a cue with `practice` as a sign-in's, since whoever began the practice learns the answers.
    """

    picture: str
    number: int
    count: int
    round: int
    seconds: float
    practice: bool = False


@dataclass(frozen=True)
class Event:
    """One server-sent event, with its JSON data decoded."""

    name: str
    data: _Json
    id: str | None = None


class _Line:
    """The connection of one request, on which another thread may hang up. httpx has no way to do that."""

    def __init__(self) -> None:
        self.fault: Exception | None = None
        self.is_closed = False
        self._socket: socket.socket | None = None
        self._lock = threading.Lock()

    def trace(self, step: str, details: _Json) -> None:
        """Note the socket. httpx calls this at each step of the request."""
        if step == "connection.connect_tcp.complete":
            with self._lock:
                # A copy, since TLS takes the original over.
                self._socket = details["return_value"].get_extra_info("socket").dup()
            if self.fault:
                self.hang_up(self.fault)

    def hang_up(self, fault: Exception) -> None:
        with self._lock, suppress(OSError):
            self.fault = fault
            if self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        with self._lock:
            self.is_closed = True
            if self._socket:
                self._socket.close()


class Client:
    """Calls the daemon at `url` with a token. Every failure is a `ClientError`.

    `ca_file` is a certificate to trust for an https address.
    """

    def __init__(self, url: str, token: str, *, ca_file: Path | None = None) -> None:
        if not (token.isascii() and token.isprintable() and token.strip()):
            raise ClientError("That is not a token; `eeg-authd token create` makes one.", 401, "unauthorized")
        if not is_address(url):
            raise ClientError(f"{url!r} is not an address like http://127.0.0.1:8750.", 0, "unreachable")
        self._url = url
        # Loading the system's certificates is slow, and plain HTTP has no use for them.
        secure = url.lower().startswith("https")
        trust = (
            ssl.create_default_context(cafile=ca_file) if secure else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        )
        headers = {"Authorization": f"Bearer {token.strip()}"}
        # A proxy from the environment must never see a token or a PIN.
        self._new_http = partial(
            httpx.Client, base_url=url, headers=headers, verify=trust, timeout=30, trust_env=False
        )
        with self._reachable():
            self._http = self._new_http()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def enroll(
        self,
        user_id: str,
        *,
        device: str | None = None,
        task: str | None = None,
        pin: str | None = None,
        mode: Literal["new", "add", "replace"] = "new",
        consent: bool = False,
        display_name: str | None = None,
        recordings: Sequence[Path] = (),
        headset: str | None = None,
        rate: float | None = None,
    ) -> Enrolment:
        """Enrol the wearer of a headset, or the person in `recordings`, as this user."""
        body = {"user_id": user_id, "task": task, "pin": pin, "mode": mode, "consent": consent}
        body |= {"display_name": display_name}
        return self._capture(
            "/enroll", Enrolment, recordings, device=device, headset=headset, rate=rate, **body
        )

    def verify(
        self,
        user_id: str,
        *,
        device: str | None = None,
        pin: str | None = None,
        attempt_id: str | None = None,
        pin_only: bool = False,
        recordings: Sequence[Path] = (),
        headset: str | None = None,
        rate: float | None = None,
        challenge: bool = False,
        on_cue: Callable[[Cue], None] | None = None,
        on_page: bool = True,
        picture_seconds: float | None = None,
    ) -> Verdict:
        """Ask whether the wearer is this user. A rejection is returned, and not raised.

        `on_cue` is called on another thread with each cue, if the attempt is a picture challenge. It never
        gets the cues of a practice. `picture_seconds` goes before the user's pace and the site's.

        If the cues are refused or break off, or `on_cue` raises, this hangs up at once and raises, since
        going on would blame the wearer for pictures that they never saw.
        """

        def show_unless_practice(cue: Cue) -> None:
            # Somebody else may be running a practice at this headset, to learn the wearer's pictures.
            if on_cue and not cue.practice:
                on_cue(cue)

        body: _Json = {"user_id": user_id, "pin": pin, "attempt_id": attempt_id, "pin_only": pin_only}
        body |= {"challenge": challenge or None, "device": device, "on_page": None if on_page else False}
        body |= {"picture_seconds": picture_seconds}
        if on_cue and not (recordings or attempt_id or pin_only):
            chosen = self._only_device(device)
            # A daemon of an earlier release does not say, so it may run a challenge unasked.
            if chosen and (challenge or chosen.get("challenge_required", True)):
                given = {name: value for name, value in body.items() if value is not None}
                answer = self._post_showing_cues("/verify", given, chosen["name"], show_unless_practice)
                return _known_fields(Verdict, answer)
        return self._capture("/verify", Verdict, recordings, headset=headset, rate=rate, **body)

    def identify(
        self,
        *,
        device: str | None = None,
        recordings: Sequence[Path] = (),
        headset: str | None = None,
        rate: float | None = None,
    ) -> Identification:
        """Suggest which enrolled user the wearer is. This authenticates nobody."""
        return self._capture(
            "/identify", Identification, recordings, device=device, headset=headset, rate=rate
        )

    def practise(
        self,
        device: str,
        pictures: Sequence[str],
        *,
        on_cue: Callable[[Cue], None],
        picture_seconds: float | None = None,
    ) -> _Json:
        """Run a challenge in which the wearer is to answer `pictures`, and return how it was read.

        It is nobody's attempt. `on_cue` is called on another thread with each cue, and never a sign-in's.
        It raises if the cues broke off, as the result would blame the wearer for those that never came.
        """

        def show_if_practice(cue: Cue) -> None:
            if cue.practice:
                on_cue(cue)

        path = _path("devices", device, "practice")
        body = {"pictures": list(pictures), "picture_seconds": picture_seconds}
        return self._post_showing_cues(path, body, device, show_if_practice)

    def users(self, *, search: str | None = None) -> Iterator[_Json]:
        return self._pages("/users", {"search": search} if search else {})

    def user(self, user_id: str) -> _Json:
        return dict(self.request("GET", _path("users", user_id)))

    def update_user(self, user_id: str, **changes: str | float | bool | None) -> _Json:
        """Change a user, and return them as they now are.

        It takes `locked`, `suspended`, `pin`, `display_name`, `threshold`, `target_far` and
        `picture_seconds`. None clears any of the last five.
        """
        return dict(self.request("PATCH", _path("users", user_id), changes))

    def delete_user(self, user_id: str) -> None:
        self.request("DELETE", _path("users", user_id))

    def deal_pictures(self, user_id: str) -> list[str]:
        """Deal the user new pictures and return them. They cannot be asked for again."""
        return list(self.replace_pictures(user_id)["pictures"])

    def replace_pictures(self, user_id: str) -> _Json:
        """Deal as `deal_pictures` does, and return the `pictures` with the number of `visits_dropped`."""
        return dict(self.request("POST", _path("users", user_id, "pictures")))

    def remove_pictures(self, user_id: str) -> None:
        self.request("DELETE", _path("users", user_id, "pictures"))

    def visits(self, user_id: str) -> list[_Json]:
        return list(self.request("GET", _path("users", user_id, "visits")))

    def remove_visit(self, user_id: str, visit_id: str) -> None:
        self.request("DELETE", _path("users", user_id, "visits", visit_id))

    def attempts(self, *, user_id: str | None = None) -> Iterator[_Json]:
        """Yield the entries of the audit trail, newest first."""
        return self._pages("/attempts", {} if user_id is None else {"user_id": user_id})

    def devices(self) -> list[_Json]:
        return list(self.request("GET", "/devices"))

    def device_events(self, name: str) -> Iterator[Event]:
        return self._events(_path("devices", name, "events"))

    def presence(self, attempt_id: str) -> Iterator[Event]:
        """Yield `present` events, then one `ended`. A broken or silent stream raises: treat that as ended."""
        return self._events(_path("attempts", attempt_id, "presence"))

    def decisions(self, *, after: str | None = None) -> Iterator[Decision]:
        """Yield each decision from this call on, or from after the one with that `id`, for ever.

        Once the daemon has answered, outages are waited out and nothing is missed. A refusal raises.
        """
        headers = {} if after is None else {_POSITION: quote(str(after), errors="replace")}
        with self._stream("/decisions", headers) as response:
            return self._decisions_after(response.headers[_POSITION])

    def request(self, method: str, path: str, body: Mapping[str, Any] | None = None) -> Any:
        """Call any JSON route, such as one that has no method here, and return its answer."""
        return self._send(method, path, json=body)

    def _capture(self, path: str, kind: type[_Result], recordings: Sequence[Path], **body: Any) -> _Result:
        body = {name: value for name, value in body.items() if value is not None}
        with ExitStack() as stack:
            files = [
                ("recording", ("recording", stack.enter_context(each.open("rb")))) for each in recordings
            ]
            content: _Json = {"data": body, "files": files} if files else {"json": body}
            return _known_fields(kind, self._send("POST", path, timeout=_CAPTURE_TIMEOUT, **content))

    def _only_device(self, name: str | None) -> _Json | None:
        """Return the device that an attempt would use, or None if the attempt will ask which is meant."""
        devices = [each for each in self.devices() if name in (None, each["name"])]
        return devices[0] if len(devices) == 1 else None

    def _post_showing_cues(self, path: str, body: _Json, device: str, on_cue: Callable[[Cue], None]) -> _Json:
        """Run a challenge and return its answer. Hang up and raise as soon as its cues cannot be shown."""
        events = self._open_cues(device)
        # A new pool, so that the request makes a connection of its own for the line to note.
        with closing(_Line()) as line, self._new_http() as http:
            threading.Thread(target=self._hand_over_cues, args=(events, on_cue, line), daemon=True).start()
            try:
                with self._reachable():
                    extensions = {"trace": line.trace}
                    response = http.post(path, json=body, timeout=_CAPTURE_TIMEOUT, extensions=extensions)
                    _raise_problem(response)
                    answer = dict(response.json())
            except ClientError as error:
                if line.fault and error.code == "unreachable":
                    raise line.fault from None
                raise
            if line.fault and answer.get("decision") != "accept":
                raise line.fault
            return answer

    def _open_cues(self, device: str) -> Generator[Event, None, None]:
        events = self._events(_path("devices", device, "cues"), heartbeats=True)
        try:
            first = next(events, None)  # from the first heartbeat on, no cue is missed
        except ClientError as error:
            if error.status != 429:
                raise
            message = f"The pictures cannot be shown: {error}"
            raise CuesLostError(message, error.status, error.code, error.retry_after) from None
        if first is None or first.name == "ended":
            events.close()
            raise self._why_cues_ended(first.data["reason"] if first else None)
        return events

    def _hand_over_cues(
        self, events: Generator[Event, None, None], on_cue: Callable[[Cue], None], line: _Line
    ) -> None:
        """Call `on_cue` with each cue until the line is closed, and hang up if that cannot go on."""
        reason = None
        try:
            with suppress(ClientError), closing(events):
                for event in takewhile(lambda _: not line.is_closed, events):
                    if event.name == "cue":
                        on_cue(_known_fields(Cue, event.data))
                    elif event.name == "ended":
                        reason = event.data["reason"]
        except Exception as error:
            line.hang_up(error)
        else:
            if reason != "daemon_stopping":  # it then ends the challenge itself, and says so
                line.hang_up(self._why_cues_ended(reason))

    def _why_cues_ended(self, reason: str | None) -> ClientError:
        if reason == "token_revoked":
            return ClientError("The token was revoked or expired during the challenge.", 401, "unauthorized")
        message = f"The pictures stopped coming from {self._url}, so there is no result. Try again."
        return CuesLostError(message, 0, "unreachable")

    def _decisions_after(self, position: str) -> Iterator[Decision]:
        while not self._http.is_closed:
            try:
                for event in self._events("/decisions", headers={_POSITION: position}):
                    if event.name == "decision" and event.id:
                        position, moment = event.id, datetime.fromisoformat(event.data["time"])
                        yield _known_fields(Decision, event.data | {"id": position, "time": moment})
            except ClientError as error:
                if error.status not in (0, 429) and error.status < 500:
                    raise
            time.sleep(_RECONNECT_SECONDS)

    def _pages(self, path: str, query: _Json) -> Iterator[_Json]:
        offset, query = 0, query | {"limit": _PAGE_ITEMS}
        while items := self._send("GET", path, params=query | {"offset": offset})["items"]:
            yield from items
            offset += len(items)

    @contextmanager
    def _stream(self, path: str, headers: dict[str, str] | None) -> Iterator[httpx.Response]:
        stream = self._http.stream("GET", path, headers=headers, timeout=_EVENT_TIMEOUT)
        with self._reachable(), stream as response:
            _raise_problem(response)
            yield response

    def _events(
        self, path: str, heartbeats: bool = False, headers: dict[str, str] | None = None
    ) -> Generator[Event, None, None]:
        with self._stream(path, headers) as response:
            earlier: dict[str, str] = {}
            for line in response.iter_lines():
                field, _, value = line.partition(": ")
                if field in ("event", "id"):
                    earlier[field] = value
                elif field == "data":
                    yield Event(earlier.pop("event", ""), _parsed(value), earlier.pop("id", None))
                elif heartbeats and line.startswith(":"):
                    yield Event("", {})

    def _send(self, method: str, path: str, **options: Any) -> Any:
        with self._reachable():
            response = self._http.request(method, path, **options)
            _raise_problem(response)
            return _parsed(response.content) if response.content else None

    @contextmanager
    def _reachable(self) -> Iterator[None]:
        try:
            yield
        except (httpx.HTTPError, httpx.InvalidURL, json.JSONDecodeError) as error:
            message = f"No answer from {self._url} ({error}). Check the address, and that eeg-authd runs."
            raise ClientError(message, 0, "unreachable") from error
        except UnicodeEncodeError:
            raise ClientError(
                "The text is not valid Unicode; check the locale.", 422, "invalid_request"
            ) from None


def _parsed(text: str | bytes) -> Any:
    """Parse JSON. Raises `json.JSONDecodeError` for every fault, where Python would raise three kinds."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise json.JSONDecodeError("what came is not readable as JSON", "", 0) from error


def _known_fields(kind: type[_Result], answer: _Json) -> _Result:
    """Build a result from the fields that it knows, since a newer daemon may add others."""
    return kind(**{field.name: answer[field.name] for field in fields(kind) if field.name in answer})


def _path(*segments: str) -> str:
    # Dots are escaped too, or a user id of ".." would climb the path.
    return "".join(
        "/" + quote(segment, safe="", errors="replace").replace(".", "%2E") for segment in segments
    )


def _raise_problem(response: httpx.Response) -> None:
    if response.is_success:
        return
    response.read()
    is_problem = response.headers.get("content-type") == "application/problem+json"
    problem = _parsed(response.content) if is_problem else None
    if not (isinstance(problem, dict) and {"detail", "code"} <= problem.keys()):
        raise ClientError(f"The server answered {response.status_code}.", response.status_code, "unexpected")
    wait = response.headers.get("retry-after")
    raise ClientError(problem["detail"], response.status_code, problem["code"], float(wait) if wait else None)
