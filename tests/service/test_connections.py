"""Clients that stall, against the real server."""

import socket
import ssl
from contextlib import ExitStack, suppress

import pytest

from authd.api import limits
from tests.service.test_access import self_signed
from tests.service.test_sharing import is_hung_up, revoke
from tests.sites import eventually, verify_pin
from tests.waiting import PATIENCE_SECONDS

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
NO_BODY = b"PATCH /users/a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000\r\n\r\n"
STALLS = {
    "silent": b"",
    "half of the headers": HEALTH[:-2],
    "a second request": HEALTH + HEALTH[:-2],
    "no body": NO_BODY,
    "no body after a refusal": NO_BODY.replace(b"/users/a", b"/nothing"),
}


@pytest.fixture
def connect():
    with ExitStack() as opened:

        def connect(site, sent=b"", *, tls=False):
            trust = tls and ssl.create_default_context(cafile=site.tables["server"]["tls_cert"])
            connection = socket.create_connection(
                ("127.0.0.1", site.tables["server"]["port"]), PATIENCE_SECONDS
            )
            if tls:
                connection = trust.wrap_socket(connection, server_hostname="127.0.0.1")
            opened.enter_context(connection).sendall(sent)
            return connection

        yield connect


@pytest.fixture
def impatient(monkeypatch):
    """Call it once the site is ready."""

    def shorten():
        monkeypatch.setattr(limits, "HEADER_WAIT_SECONDS", 0.6)
        monkeypatch.setattr(limits, "BODY_WAIT_SECONDS", 0.3)

    return shorten


def is_closed(connection, drip=b""):
    connection.settimeout(0.01)
    with suppress(TimeoutError):
        try:
            connection.sendall(drip)
            while connection.recv(65536):
                pass
        except (ConnectionError, ssl.SSLError):
            pass
        return True
    return False


def await_closed(connections, drip=b""):
    eventually(lambda: all([is_closed(each, drip) for each in connections]))  # noqa: C419


@pytest.mark.parametrize("tls", [False, True])
def test_a_stalled_request_is_cut_off_even_if_it_drips(tls, new_site, connect, impatient, tmp_path):
    site = new_site(server=self_signed(tmp_path) if tls else None).start_in_thread()
    impatient()
    quiet = [connect(site), connect(site, b"\x16\x03\x01" if tls else b"G")]
    await_closed([connect(site, sent, tls=tls) for sent in STALLS.values()], drip=b"x")
    await_closed(quiet)


def test_a_body_that_never_comes_gets_408(new_site, connect, impatient):
    site = new_site().start_in_thread()
    impatient()
    assert connect(site, NO_BODY).recv(12) == b"HTTP/1.1 408"


def test_stalled_connections_give_way_but_a_stream_does_not(new_site, connect, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS", 8)
    monkeypatch.setattr(limits, "HEADER_WAIT_SECONDS", 600)
    site = new_site().start_in_thread()
    with site.admin.stream("GET", "/decisions") as feed:
        for sent in STALLS.values():
            for _ in range(8):
                connect(site, sent)
            assert site.kiosk.get("/healthz").status_code == 200
        verify_pin(site, "0000")
        assert "event: decision" in feed.iter_lines()


def test_a_daemon_at_work_on_every_connection_answers_503(new_site, monkeypatch):
    site = new_site().start_in_thread()
    monkeypatch.setattr(limits, "CONNECTIONS", 2)
    with site.admin.stream("GET", "/decisions") as first, site.admin.stream("GET", "/decisions") as second:
        assert [each.status_code for each in (first, second, site.kiosk.get("/healthz"))] == [200, 200, 503]


def test_answers_that_nobody_reads_give_way(new_site, connect, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS", 2)
    site = new_site().start_in_thread()
    large = HEALTH.replace(b"/healthz", b"/static/swagger/swagger-ui-bundle.js")
    for _ in range(2):
        assert connect(site, large * 30).recv(12) == b"HTTP/1.1 200"
    eventually(lambda: site.kiosk.get("/healthz").status_code == 200)


def test_unfinished_handshakes_give_way(new_site, connect, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "CONNECTIONS", 4)
    monkeypatch.setattr(limits, "HEADER_WAIT_SECONDS", 600)
    site = new_site(server=self_signed(tmp_path)).start_in_thread()
    await_closed([connect(site) for _ in range(8)][:4])
    assert site.kiosk.get("/healthz").status_code == 200


def test_a_revoked_tokens_stream_under_tls_does_not_wait_for_the_clients_goodbye(
    new_site, connect, monkeypatch, tmp_path
):
    monkeypatch.setattr("asyncio.constants.SSL_SHUTDOWN_TIMEOUT", 600)
    site = new_site(server=self_signed(tmp_path)).start_in_thread()
    token = f"Host: localhost\r\nAuthorization: Bearer {site.admin_token}\r\n"
    request = f"GET /decisions HTTP/1.1\r\n{token}\r\n"
    feed = connect(site, request.encode(), tls=True)
    assert feed.recv(12) == b"HTTP/1.1 200"
    revoke(site, site.admin_token)
    eventually(lambda: is_hung_up(feed))
    assert b"token_revoked" in feed.makefile("rb").read()


def test_long_answers_outlast_the_deadline(new_site, connect, impatient):
    site = new_site(devices={"desk": {"driver": "simulated"}}, settle_seconds=0).start_in_thread()
    site.await_device()
    impatient()
    token = f"Host: localhost\r\nAuthorization: Bearer {site.admin_token}\r\n"
    body = '{"user_id": "a"}'
    capture = connect(site, f"POST /verify HTTP/1.1\r\n{token}Content-Length: 16\r\n\r\n{body}".encode())
    second_request = connect(site, HEALTH + f"GET /decisions HTTP/1.1\r\n{token}\r\n".encode())
    for _ in range(2):
        await_closed([connect(site)])
    assert not is_closed(capture)
    assert not is_closed(second_request)
    assert site.device()["busy"]
