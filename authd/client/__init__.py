"""A small typed client for the daemon. Later releases keep the names in `__all__` compatible.

Import them from here. The modules beside this one are internal.
"""

import json
import ssl
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import quote

import httpx

from authd.addresses import is_address
from authd.client.errors import ClientError, CuesLostError, parsed, raise_problem
from authd.client.line import Line
from authd.client.results import (
    Cue,
    Decision,
    Enrolment,
    Event,
    Identification,
    Json,
    Result,
    Verdict,
    known_fields,
)

__all__ = ["Client", "ClientError", "Cue", "Decision", "Enrolment", "Event", "Identification", "Verdict"]

_PAGE_ITEMS = 500
# The daemon ends every capture itself; this only bounds the wait for one that has hung. An hour outlasts
# any challenge, as it holds 15 whole decks at the slowest pace.
_CAPTURE_TIMEOUT = httpx.Timeout(10, read=3600, write=120)
_EVENT_TIMEOUT = httpx.Timeout(10, read=3)
_RECONNECT_SECONDS = 0.5
_POSITION = "Last-Event-ID"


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

        body: Json = {"user_id": user_id, "pin": pin, "attempt_id": attempt_id, "pin_only": pin_only}
        body |= {"challenge": challenge or None, "device": device, "on_page": None if on_page else False}
        body |= {"picture_seconds": picture_seconds}
        if on_cue and not (recordings or attempt_id or pin_only):
            chosen = self._only_device(device)
            # A daemon of an earlier release does not say, so it may run a challenge unasked.
            if chosen and (challenge or chosen.get("challenge_required", True)):
                given = {name: value for name, value in body.items() if value is not None}
                answer = self._post_showing_cues("/verify", given, chosen["name"], show_unless_practice)
                return known_fields(Verdict, answer)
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
    ) -> Json:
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

    def users(self, *, search: str | None = None) -> Iterator[Json]:
        return self._pages("/users", {"search": search} if search else {})

    def user(self, user_id: str) -> Json:
        return dict(self.request("GET", _path("users", user_id)))

    def update_user(self, user_id: str, **changes: str | float | bool | None) -> Json:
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

    def replace_pictures(self, user_id: str) -> Json:
        """Deal as `deal_pictures` does, and return the `pictures` with the number of `visits_dropped`."""
        return dict(self.request("POST", _path("users", user_id, "pictures")))

    def remove_pictures(self, user_id: str) -> None:
        self.request("DELETE", _path("users", user_id, "pictures"))

    def visits(self, user_id: str) -> list[Json]:
        return list(self.request("GET", _path("users", user_id, "visits")))

    def remove_visit(self, user_id: str, visit_id: str) -> None:
        self.request("DELETE", _path("users", user_id, "visits", visit_id))

    def attempts(self, *, user_id: str | None = None) -> Iterator[Json]:
        """Yield the entries of the audit trail, newest first."""
        return self._pages("/attempts", {} if user_id is None else {"user_id": user_id})

    def devices(self) -> list[Json]:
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

    def _capture(self, path: str, kind: type[Result], recordings: Sequence[Path], **body: Any) -> Result:
        body = {name: value for name, value in body.items() if value is not None}
        with ExitStack() as stack:
            files = [
                ("recording", ("recording", stack.enter_context(each.open("rb")))) for each in recordings
            ]
            content: Json = {"data": body, "files": files} if files else {"json": body}
            return known_fields(kind, self._send("POST", path, timeout=_CAPTURE_TIMEOUT, **content))

    def _only_device(self, name: str | None) -> Json | None:
        """Return the device that an attempt would use, or None if the attempt will ask which is meant."""
        devices = [each for each in self.devices() if name in (None, each["name"])]
        return devices[0] if len(devices) == 1 else None

    def _post_showing_cues(self, path: str, body: Json, device: str, on_cue: Callable[[Cue], None]) -> Json:
        """Run a challenge and return its answer. Hang up and raise as soon as its cues cannot be shown."""
        events = self._open_cues(device)
        # A new pool, so that the request makes a connection of its own for the line to note.
        with closing(Line()) as line, self._new_http() as http:
            threading.Thread(target=self._hand_over_cues, args=(events, on_cue, line), daemon=True).start()
            try:
                with self._reachable():
                    extensions = {"trace": line.trace}
                    response = http.post(path, json=body, timeout=_CAPTURE_TIMEOUT, extensions=extensions)
                    raise_problem(response)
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
        self, events: Generator[Event, None, None], on_cue: Callable[[Cue], None], line: Line
    ) -> None:
        """Call `on_cue` with each cue until the line is closed, and hang up if that cannot go on."""
        reason = None
        try:
            with suppress(ClientError), closing(events):
                for event in takewhile(lambda _: not line.is_closed, events):
                    if event.name == "cue":
                        on_cue(known_fields(Cue, event.data))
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
                        yield known_fields(Decision, event.data | {"id": position, "time": moment})
            except ClientError as error:
                if error.status not in (0, 429) and error.status < 500:
                    raise
            time.sleep(_RECONNECT_SECONDS)

    def _pages(self, path: str, query: Json) -> Iterator[Json]:
        offset, query = 0, query | {"limit": _PAGE_ITEMS}
        while items := self._send("GET", path, params=query | {"offset": offset})["items"]:
            yield from items
            offset += len(items)

    @contextmanager
    def _stream(self, path: str, headers: dict[str, str] | None) -> Iterator[httpx.Response]:
        stream = self._http.stream("GET", path, headers=headers, timeout=_EVENT_TIMEOUT)
        with self._reachable(), stream as response:
            raise_problem(response)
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
                    yield Event(earlier.pop("event", ""), parsed(value), earlier.pop("id", None))
                elif heartbeats and line.startswith(":"):
                    yield Event("", {})

    def _send(self, method: str, path: str, **options: Any) -> Any:
        with self._reachable():
            response = self._http.request(method, path, **options)
            raise_problem(response)
            return parsed(response.content) if response.content else None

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


def _path(*segments: str) -> str:
    # Dots are escaped too, or a user id of ".." would climb the path.
    return "".join(
        "/" + quote(segment, safe="", errors="replace").replace(".", "%2E") for segment in segments
    )
