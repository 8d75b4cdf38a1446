"""Who may call what, from where, and how much they may send."""

import datetime
import ipaddress
import re
from contextlib import ExitStack

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from authd.api import limits
from authd.client import Client, ClientError
from tests.sites import eventually, problem, upload

AT_A_HEADSET = {"GET /session", "GET /devices", "GET /devices/{name}/cues", "GET /devices/{name}/events"}
OPEN_TO = {
    "verify": AT_A_HEADSET
    | {"POST /verify", "GET /lockouts/{user_id}", "GET /attempts/{attempt_id}/presence"},
    "enroll": AT_A_HEADSET
    | {"POST /enroll", "GET /enroll/check", "POST /devices/{name}/practice", "POST /devices/{name}/gesture"},
    "observe": {"GET /decisions", "GET /metrics"},
}


def test_every_route_but_health_needs_the_right_token(site):
    paths = site.client().get("/openapi.json").json()["paths"]
    routes = [(method.upper(), path) for path in paths for method in paths[path] if path != "/healthz"]
    assert len(routes) > 12
    nobody, forger = site.client(), site.client("eeg_forged")
    clients = {role: site.client(site.token(role)) for role in OPEN_TO}
    for method, template in routes:
        path = re.sub(r"{\w+}", "sim-1", template)
        for client in (nobody, forger):
            assert problem(client.request(method, path, json={})) == (401, "unauthorized"), template
        for role, client in clients.items():
            with client.stream(method, path, json={}) as response:
                refused = response.status_code in (401, 403)
            assert refused == (f"{method} {template}" not in OPEN_TO[role]), (role, template)
    assert nobody.get("/healthz").status_code == nobody.get("/docs").status_code == 200


def test_a_revoked_token_stops_at_once_even_on_an_open_stream(live_site):
    site, _ = live_site()
    assert site.kiosk_token.encode() not in site.database.read_bytes()
    with site.kiosk.stream("GET", "/devices/desk/events") as events:
        assert site.run("token", "revoke", site.kiosk_token).returncode == 0
        assert problem(site.kiosk.get("/devices")) == (401, "unauthorized")
        assert "token_revoked" in events.read().decode()


@pytest.mark.parametrize(
    "headers", [{"Origin": "https://other.example"}, {"Origin": "null"}, {"Host": "other.example"}]
)
def test_other_sites_are_refused_even_with_a_token(headers, site):
    for method in ("GET", "OPTIONS", "DELETE"):
        response = site.admin.request(method, "/users/sim-1", headers=headers)
        assert problem(response) == (403, "forbidden")
        assert "access-control-allow-origin" not in response.headers
    assert site.admin.get("/users/sim-1", headers={"Origin": site.url}).status_code == 200


def test_large_bodies_are_refused_declared_or_not(site):
    padding = b" " * (limits.JSON_BYTES + 1)
    for content in (padding, iter([padding])):
        assert problem(site.kiosk.post("/verify", content=content)) == (413, "too_large")
    assert problem(site.admin.patch("/users/sim-1", content=iter([padding]))) == (413, "too_large")


def test_uploads_are_limited_in_size_and_length(site, monkeypatch):
    file = site.simulated("sim-2", 60)
    monkeypatch.setattr(limits, "UPLOAD_SECONDS", 100)
    assert problem(upload(site.admin, "/enroll", [file, file], user_id="a")) == (413, "too_large")
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 50_000)
    assert problem(upload(site.admin, "/enroll", [file], user_id="a")) == (413, "too_large")


def test_event_streams_are_limited_and_freed(live_site, monkeypatch):
    site, _ = live_site()
    monkeypatch.setattr(limits, "EVENT_STREAMS", 2)

    def status_of_another(streams):
        return streams.enter_context(site.kiosk.stream("GET", "/devices/desk/events")).status_code

    with ExitStack() as streams:
        assert [status_of_another(streams) for _ in range(3)] == [200, 200, 429]
    with ExitStack() as streams:
        eventually(lambda: status_of_another(streams) == 200)


def self_signed(folder):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=kiosk")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem = serialization.Encoding.PEM
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    (folder / "cert.pem").write_bytes(certificate.public_bytes(pem))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "key.pem").write_bytes(key.private_bytes(pem, *plain))
    return {"tls_cert": folder / "cert.pem", "tls_key": folder / "key.pem"}


def test_tls(new_site, tmp_path):
    site = new_site(server=self_signed(tmp_path)).start_in_thread()
    assert site.run("users", "--json").stdout.strip() == "[]"
    with Client(site.url, site.admin_token) as untrusting, pytest.raises(ClientError, match="CERTIFICATE"):
        untrusting.devices()
    with pytest.raises(httpx.TransportError):
        site.admin.get(site.url.replace("https", "http") + "/healthz")
