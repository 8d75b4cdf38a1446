"""Reads the shape of what has no schema, such as events and webhooks, by making a daemon send each one."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from prometheus_client.parser import text_string_to_metric_families

from tools.surface.entries import EACH, Place, Surface, stated
from tools.surface.site import WAIT_SECONDS, Site

Events = Iterator[tuple[str, Any]]

_USER = {"user_id": "someone", "pin": "2468"}
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}


def read_messages(site: Site) -> Surface:
    """Take one simulated person from enrolment to deletion, and return the shape of all that is sent."""
    _await_headsets(site)
    site.admin.post("/enroll", json=_USER | {"device": "fast"}).raise_for_status()
    surface = _attempt_on_the_page(site) | _presence(site) | _decisions(site) | _webhooks(site)
    return surface | _status_and_cue(site) | _plain_answers(site)


def shape_of(place: Place, value: Any) -> Surface:
    """Return the entries of a JSON value. A null shows that a field exists, but not which type it has."""
    surface: Surface = {place: {} if value is None else {"gives": [_JSON_TYPES[type(value)]]}}
    if isinstance(value, dict):
        for name, field in value.items():
            surface |= shape_of((*place, name), field)
    elif isinstance(value, list) and value:
        surface |= shape_of((*place, EACH), value[0])
    return surface


def _await_headsets(site: Site) -> None:
    for device in ("fast", "desk"):
        with _following(site, f"/devices/{device}/events") as events:
            _first(events, "status", lambda status: status["device"]["state"] == "streaming")


def _attempt_on_the_page(site: Site) -> Surface:
    """Return what a kiosk page is told of an attempt that ends in a rejection, and of one that fails."""
    place = ("event", "GET /devices/{name}/events?page=true", "status", "attempt")
    wrong_pin = _USER | {"device": "desk", "pin": "0000", "pin_only": True}
    with _following(site, "/devices/desk/events?page=true") as events:
        site.admin.post("/verify", json=wrong_pin).raise_for_status()
        rejected = _first(events, "status", lambda status: status["attempt"])["attempt"]
        site.admin.post("/verify", json=_USER | {"device": "desk", "attempt_id": "unknown"})
        failed = _first(events, "status", lambda status: status["attempt"] != rejected)["attempt"]
    return shape_of(place, rejected) | shape_of(place, failed)


def _presence(site: Site) -> Surface:
    place = ("event", "GET /attempts/{attempt_id}/presence")
    # Now and then simulated signal cannot be measured. The PIN then passes alone, which opens no grant.
    verdicts = (site.admin.post("/verify", json=_USER | {"device": "desk"}).json() for _ in range(10))
    accepted = next(verdict for verdict in verdicts if verdict["seconds_used"])
    with _following(site, f"/attempts/{accepted['attempt_id']}/presence") as events:
        present = _first(events, "present")
        site.admin.delete(f"/users/{_USER['user_id']}").raise_for_status()
        ended = _first(events, "ended")
    return shape_of((*place, "present"), present) | shape_of((*place, "ended"), ended)


def _decisions(site: Site) -> Surface:
    with _following(site, "/decisions", {"Last-Event-ID": "0"}) as events:
        accepted = _first(events, "decision", lambda decision: decision["decision"] == "accept")
    return shape_of(("event", "GET /decisions", "decision"), accepted)


def _webhooks(site: Site) -> Surface:
    """Return the shape of the first rejection's and the first accept's webhook."""
    surface: Surface = {}
    while len({place[1] for place in surface}) < 2:
        webhook = site.webhooks.get(timeout=WAIT_SECONDS)
        place = ("webhook", webhook.body["type"])
        surface |= shape_of(place, webhook.body)
        surface[*place, "headers"] = {"values": [name for name in webhook.headers if "webhook" in name]}
    return surface


def _status_and_cue(site: Site) -> Surface:
    def is_under_way(status: dict[str, Any]) -> bool:
        return bool(status["contact"] and status["capture"] and status["capture"]["goal_seconds"])

    with (
        _following(site, "/devices/desk/events") as events,
        site.unanswered_post("/enroll", {"user_id": "another", "device": "desk"}),
    ):
        status = _first(events, "status", is_under_way)
    with (
        _following(site, "/devices/fast/cues") as events,
        site.unanswered_post("/verify", {"user_id": "nobody", "device": "fast", "challenge": True}),
    ):
        cue = _first(events, "cue")
    surface = shape_of(("event", "GET /devices/{name}/events", "status"), status)
    return surface | shape_of(("event", "GET /devices/{name}/cues", "cue"), cue)


def _plain_answers(site: Site) -> Surface:
    """Return the shape of the answers whose schema says only that they are text, or some object."""
    policy = site.admin.get("/session").json()["policy"]
    surface = shape_of(("route", "GET /session", "200 json", "policy"), policy)
    del surface["route", "GET /session", "200 json", "policy"]  # the schema says more of the whole

    columns = site.admin.get("/attempts?format=csv").text.splitlines()[0].split(",")
    for position, column in enumerate(columns):
        surface["route", "GET /attempts", "200 text/csv", column] = {"position": position}

    for metric in text_string_to_metric_families(site.admin.get("/metrics").text):
        if metric.name.startswith("eeg_authd_") and not metric.name.endswith("_created"):
            labels = sorted({label for sample in metric.samples for label in sample.labels})
            surface["metric", metric.name] = stated(kind=metric.type, keys=labels)

    # A site's own wording file has these tables and keys.
    for table, words in site.admin.get("/wording.json").json().items():
        surface["wording", table] = {"keys": sorted(words)} if isinstance(words, dict) else {}
    return surface


@contextmanager
def _following(site: Site, path: str, headers: dict[str, str] | None = None) -> Iterator[Events]:
    """Open an event stream, and yield its events as names with data."""

    def events(lines: Iterator[str]) -> Events:
        name, deadline = "", time.monotonic() + WAIT_SECONDS
        for line in lines:
            field, _, value = line.partition(": ")
            if field == "event":
                name = value
            elif field == "data":
                yield name, json.loads(value)
            if time.monotonic() > deadline:
                return

    with site.admin.stream("GET", path, headers=headers) as response:
        yield events(response.raise_for_status().iter_lines())


def _first(events: Events, wanted: str, is_suitable: Callable[[Any], object] = bool) -> Any:
    """Return the data of the next suitable event of that name."""
    for name, data in events:
        if name == wanted and is_suitable(data):
            return data
    raise LookupError(f"The daemon sent no suitable `{wanted}` event.")
