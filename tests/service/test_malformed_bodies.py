"""Whatever a body holds, the daemon answers with a problem, and the client raises its own error."""

import codecs
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from authd.client import Client, ClientError
from tests.sites import problem

DIGITS = "9" * 5000
NO_JSON = [b"[" * 5000, b"[" * 5000 + b"]" * 5000, DIGITS.encode(), b'{"a": "\xff"}', b"\xff\xfe{"]
BAD_VALUES = [DIGITS, "[" * 900 + "]" * 900, '{"a":' * 900 + "1" + "}" * 900]
JSON = {"Content-Type": "application/json"}


def json_routes(site):
    """Yield the method, path and fields of each route that takes JSON."""
    description = site.admin.get("/openapi.json").json()
    for path, methods in description["paths"].items():
        for method, route in methods.items():
            content = route.get("requestBody", {}).get("content", {})
            if schema := content.get("application/json", {}).get("schema"):
                schema = schema.get("anyOf", [schema])[0]
                if "$ref" in schema:
                    schema = description["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
                yield method, path.format(user_id="sim-1", name="desk"), list(schema["properties"])


def test_every_route_refuses_malformed_json(new_site):
    site = new_site(devices={"desk": {"driver": "simulated"}}).start_in_thread()
    site.enrol("sim-1")
    routes = list(json_routes(site))
    assert len(routes) >= 7
    for method, path, fields in routes:
        with_bad_fields = [
            "{" + ", ".join(f'"{field}": {value}' for field in pair) + "}"
            for value in BAD_VALUES
            for pair in (fields[:2], fields[-2:])
        ]
        for body in (*NO_JSON, *with_bad_fields):
            response = site.admin.request(method, path, content=body, headers=JSON)
            assert problem(response) == (422, "invalid_request"), (path, body[:40])
            assert len(response.text) < 1000
        assert problem(site.admin.request(method, path, content=b" " * 20_000)) == (413, "too_large")


def test_json_with_a_byte_order_mark_is_read(new_site):
    site = new_site().start_in_thread()
    site.enrol("sim-1")
    change = codecs.BOM_UTF8 + b'{"pin": "24682468"}'
    assert site.admin.patch("/users/sim-1", content=change, headers=JSON).status_code == 200
    claim = codecs.BOM_UTF8 + b'{"user_id": "sim-1", "pin": "24682468", "pin_only": true}'
    assert site.kiosk.post("/verify", content=claim, headers=JSON).json()["decision"] == "accept"


def test_a_long_number_in_a_query_or_a_header_is_refused(new_site):
    site = new_site().start_in_thread()
    for digits in (DIGITS, DIGITS[:400]):
        for path in ("/users?offset=", "/users?limit=", "/attempts?offset=", "/attempts?since="):
            assert problem(site.admin.get(path + digits)) == (422, "invalid_request"), path
        assert problem(site.admin.get("/decisions", headers={"Last-Event-ID": digits}))[0] in (410, 422)


@pytest.fixture
def other_server(tcp_port):
    """A server that is not the daemon, and gives every request the `status` and `body` that it is set to."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(server.status)
            self.send_header("Content-Type", "application/problem+json")
            self.end_headers()
            self.wfile.write(server.body)

    with HTTPServer(("127.0.0.1", tcp_port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("status", "bodies"), [(200, NO_JSON[:1] + NO_JSON[2:]), (400, [*NO_JSON, b"", b"[]", b"{}"])]
)
def test_the_client_raises_its_own_error_for_a_malformed_answer(status, bodies, other_server, tcp_port):
    with Client(f"http://127.0.0.1:{tcp_port}", "token") as client:
        for body in bodies:
            other_server.status, other_server.body = status, body
            with pytest.raises(ClientError):
                client.devices()
