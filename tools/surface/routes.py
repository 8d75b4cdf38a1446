"""Reads each route: who may call it, what it takes and what it answers."""

import re
from typing import Any

from fastapi.routing import iter_route_contexts

from authd.pictures import DECK
from tools.surface.entries import Place, Surface, stated
from tools.surface.schemas import SchemaReader
from tools.surface.site import Site

ANYONE = "anyone"
_BODIES = {"application/json": "json", "multipart/form-data": "form"}


def read_routes(site: Site) -> Surface:
    """Return the entries of every route, including the pages and others that OpenAPI leaves out."""
    document = site.admin.get("/openapi.json").json()
    surface: Surface = {}
    for route in iter_route_contexts(site.app.routes):
        path = route.path or ""
        for method in sorted(route.methods or ()):
            place = ("route", f"{method} {path}")
            operation = document["paths"].get(path, {}).get(method.lower(), {})
            surface[place] = stated(roles=_roles(site, method, path), about=operation.get("description"))
            surface |= _request(place, operation, document) | _responses(place, operation, document)
    for suffix in ("svg", "ogg"):
        served = [name for name in DECK if site.admin.head(f"/static/pictures/{name}.{suffix}").is_success]
        surface["file", f"/static/pictures/NAME.{suffix}"] = {"values": served}
    return surface


def _roles(site: Site, method: str, path: str) -> list[str]:
    """Return the roles that the daemon lets through, by calling the route with a token of each.

    The call has a blank name in its path and a body that no route takes. It is therefore refused as invalid
    once the token has passed, and changes nothing.
    """

    def is_let_through(token: str | None) -> bool:
        body = None if method in ("GET", "HEAD") else {"no such field": True}
        request = site.admin.build_request(method, re.sub(r"{\w+}", "%20", path), json=body)
        del request.headers["Authorization"]
        if token:
            request.headers["Authorization"] = f"Bearer {token}"
        response = site.admin.send(request, stream=True)
        if "event-stream" not in response.headers.get("content-type", ""):  # which would never end
            response.read()
        response.close()
        return response.status_code not in (401, 403)

    if is_let_through(None):
        return [ANYONE, *site.tokens]
    return [role for role, token in site.tokens.items() if is_let_through(token)]


def _request(place: Place, operation: dict[str, Any], document: dict[str, Any]) -> Surface:
    reader = SchemaReader(document, is_input=True)
    surface: Surface = {}
    for parameter in operation.get("parameters", ()):
        name = f"{parameter['in']} {parameter['name']}"
        surface |= reader.entries((*place, name), parameter["schema"], parameter["required"])
    body = operation.get("requestBody", {})
    for number, (media_type, content) in enumerate(body.get("content", {}).items()):
        # A further form of the body is an alternative, and so never required.
        is_required = number == 0 and body.get("required", False)
        surface |= reader.entries(
            (*place, _BODIES.get(media_type, media_type)), content["schema"], is_required
        )
    return surface


def _responses(place: Place, operation: dict[str, Any], document: dict[str, Any]) -> Surface:
    """Return the entries of the successful answers. `errors.py` reads the one form of a failure."""
    reader = SchemaReader(document, is_input=False)
    surface: Surface = {}
    for status, response in operation.get("responses", {}).items():
        if not status.startswith("2"):
            continue
        if "content" not in response:
            surface[*place, status] = {}
        for media_type, content in response.get("content", {}).items():
            name = f"{status} {_BODIES.get(media_type, media_type)}"
            surface |= reader.entries((*place, name), content.get("schema", {}))
    return surface
