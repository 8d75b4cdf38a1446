"""`--when-unavailable password` leaves a login to the password in an outage of ours, and only then."""

import resource
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from authd.api.connections import Connection
from authd.errors import NotReadyError, RateLimitedError, UnauthorizedError
from tests.challenges import DESK
from tests.cue_faults import SLOW_DESK, cut_cues, refuse_cues
from tests.deploy.logins import ALWAYS, MEMBER, PROMPT, failures, pam_logins, wear
from tests.service.test_access import self_signed
from tests.waiting import PATIENCE_SECONDS

LENIENT = ("--when-unavailable", "password")


def prepared(site):
    """Enrol the member so that any wearer passes, and give the helper its token."""
    site.enrol(MEMBER)
    site.admin.patch(f"/users/{MEMBER}", json={"threshold": ALWAYS}).raise_for_status()
    wear(site, MEMBER)
    (site.folder / "pam.token").write_text(site.kiosk_token)
    return site


@pytest.fixture
def site(new_site, tmp_path):
    devices = DESK | {"absent": {"driver": "thinkgear", "port": tmp_path / "unplugged"}}
    return prepared(new_site(devices=devices).start_in_thread())


@pytest.fixture
def log_in(site, tmp_path):
    return pam_logins(site, tmp_path)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_a_full_disk_leaves_it_to_the_password_only_if_asked(new_site, tmp_path):
    site = prepared(new_site(devices=DESK).start())
    log_in = pam_logins(site, tmp_path)
    resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))

    assert log_in(*LENIENT)[0]
    assert "the password alone decides: The store" in log_in.syslog()
    # The daemon has learned of it by now, so nobody need sit through a capture.
    assert log_in(*LENIENT) == (True, "")
    assert not log_in(*LENIENT, password="wrong")[0]
    assert log_in() == (False, PROMPT)


@pytest.mark.parametrize("fault", [NotReadyError("Not yet."), ZeroDivisionError()], ids=["503", "500"])
def test_a_fault_of_the_daemon_in_the_attempt_leaves_it_to_the_password(log_in, monkeypatch, fault):
    monkeypatch.setattr("authd.api.attempts.verify", raising(fault))
    assert log_in(*LENIENT) == (True, PROMPT)
    assert "the password alone decides: " in log_in.syslog()
    assert log_in(*LENIENT, password=None) == (False, PROMPT)


def test_a_daemon_that_dies_in_the_attempt_leaves_it_to_the_password(site, log_in, monkeypatch):
    def die(*_, **__):
        for connection in list(connections):
            connection.loop.call_soon_threadsafe(connection.transport.abort)

    def noting(connection, transport):
        connections.append(connection)
        connection_made(connection, transport)

    connections, connection_made = [], Connection.connection_made
    monkeypatch.setattr(Connection, "connection_made", noting)
    monkeypatch.setattr("authd.api.attempts.verify", die)
    assert log_in(*LENIENT) == (True, PROMPT)
    assert "the password alone decides: No answer" in log_in.syslog()


@pytest.mark.parametrize("refusal", [RateLimitedError("Too many failures."), UnauthorizedError("Revoked.")])
def test_a_refusal_of_the_attempt_excuses_nobody(log_in, monkeypatch, refusal):
    monkeypatch.setattr("authd.api.attempts.verify", raising(refusal))
    assert log_in(*LENIENT) == (False, PROMPT)
    assert str(refusal) in log_in.syslog()


def test_no_outage_ends_a_lockout(site, log_in, monkeypatch):
    site.admin.patch(f"/users/{MEMBER}", json={"pin": "right pin"}).raise_for_status()
    guess = {"user_id": MEMBER, "pin": "wrong pin", "pin_only": True, "device": "desk"}
    while not site.kiosk.get(f"/lockouts/{MEMBER}").json()["locked_seconds"]:
        site.kiosk.post("/verify", json=guess).raise_for_status()
    assert log_in(*LENIENT, "--device", "absent") == (False, PROMPT)
    refuse_cues(monkeypatch)
    assert not log_in(*LENIENT, cues=True)[0]


def test_an_attempt_that_outlasts_the_timeout_excuses_nobody(log_in, monkeypatch):
    is_over = threading.Event()
    monkeypatch.setattr("authd.api.attempts.verify", lambda *_, **__: is_over.wait(PATIENCE_SECONDS))
    try:
        assert log_in(*LENIENT, "--timeout", "1") == (False, PROMPT)
    finally:
        is_over.set()
    assert "no answer in 1 s" in log_in.syslog()


def test_a_daemon_that_hangs_leaves_it_to_the_password(log_in):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        assert log_in(*LENIENT, "--url", url, "--timeout", "1") == (True, "")
    assert "the password alone decides: " in log_in.syslog()


def test_a_mistake_in_tls_excuses_nobody(site, log_in, new_site, tmp_path):
    secure = new_site(server=self_signed(tmp_path)).start_in_thread()
    untrusted, without_tls = secure.url, secure.url.replace("https:", "http:")
    for url in (untrusted, without_tls, site.url.replace("http:", "https:")):
        assert log_in(*LENIENT, "--url", url) == (False, PROMPT), url


def test_another_program_at_the_address_excuses_nobody(log_in):
    class Page(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"<p>It works.")

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.do_GET()

    with HTTPServer(("127.0.0.1", 0), Page) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        outcome = log_in(*LENIENT, "--url", f"http://127.0.0.1:{server.server_port}")
        server.shutdown()
    assert outcome == (False, PROMPT)


@pytest.mark.parametrize("spoil", [refuse_cues, cut_cues])
def test_cues_that_fail_are_our_fault_and_not_the_wearers(new_site, tmp_path, monkeypatch, spoil):
    site = prepared(new_site(devices=SLOW_DESK).start_in_thread())
    log_in = pam_logins(site, tmp_path)
    spoil(monkeypatch)
    is_in, shown = log_in(cues=True)
    assert not is_in
    assert "The pictures could not be shown" in shown
    assert log_in(*LENIENT, cues=True)[0]
    assert "the password alone decides: " in log_in.syslog()
    assert failures(site) == 0
