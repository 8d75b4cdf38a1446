import json
import queue
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from authd.client import Client
from authd.doctor import examine
from authd.errors import SettingsError, StoreError
from authd.service import webhooks
from authd.settings import load_settings
from authd.store import audit
from tests.service.test_access import self_signed
from tests.sites import decision, eventually, problem, toml_of, verify_pin
from tests.waiting import PATIENCE_SECONDS

SECRET = "whsec_" + "c2VjcmV0" * 4


class Application(ThreadingHTTPServer):
    """Answers each request with what `answer()` returns."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.heard, self.answer = queue.Queue(), lambda: 204
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}/door/private-key"
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls["tls_cert"], tls["tls_key"])
            self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def next(self):
        """The message's id and its checked body."""
        path, headers, body = self.heard.get(timeout=PATIENCE_SECONDS)
        assert path == "/door/private-key"
        with pytest.raises(WebhookVerificationError):
            Webhook(SECRET).verify(body + b" ", headers)
        return headers["webhook-id"], Webhook(SECRET).verify(body, headers)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, status = self.rfile.read(int(self.headers["content-length"])), self.server.answer
        self.server.heard.put((self.path, dict(self.headers), body))
        with suppress(OSError):
            self.send_response(status())
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hooked(new_site):
    """Starts a site that tells the applications given, with these further settings for each."""
    running = []

    def start(*applications, **more):
        running.extend(applications)
        site = new_site()
        site.tables["webhooks"] = [{"url": each.url, "secret": SECRET, **more} for each in applications]
        site.configure()
        return site.start_in_thread()

    yield start
    for application in running:
        application.shutdown()
        application.server_close()


def counted(site, outcome):
    lines = site.admin.get("/metrics").text.splitlines()
    return [
        float(line.split()[-1])
        for line in lines
        if line.startswith(f'eeg_authd_webhooks_total{{outcome="{outcome}"')
    ]


def finding(site):
    return next(each for each in examine(site.config) if each.check.startswith("webhook"))


def test_each_decision_is_signed_and_has_the_feeds_data(hooked, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "http://127.0.0.1:1")
    site = hooked(application := Application())
    site.enrol("Zoë", pin="2468")
    rejection = verify_pin(site, "0000", "Zoë").json()
    first_id, first = application.next()
    site.kiosk.post("/verify", json={"user_id": "Zoë", "pin": "2468", "attempt_id": rejection["attempt_id"]})
    second_id, second = application.next()
    assert (first["type"], second["type"], first_id != second_id) == (
        "attempt.rejected",
        "attempt.accepted",
        True,
    )
    with Client(site.url, site.admin_token) as client:
        events = client._events("/decisions", headers={"Last-Event-ID": "0"})
        assert [next(events).data, next(events).data] == [first["data"], second["data"]]
    assert (set(second), second["timestamp"]) == ({"type", "timestamp", "data"}, second["data"]["time"])


def test_an_accept_that_was_not_committed_is_not_sent(hooked, monkeypatch):
    site = hooked(application := Application())
    site.enrol("sim-1", pin="2468")

    def fail(*_):
        raise StoreError("The disk is full.")

    with monkeypatch.context() as patch:
        patch.setattr(audit, "record", fail)
        assert problem(verify_pin(site, "2468")) == (503, "store_unavailable")
    verify_pin(site, "0000", "next")
    with Client(site.url, site.admin_token) as client:
        assert application.next()[1]["data"]["user_id"] == next(client.decisions(after="0")).user_id == "next"


def test_a_hung_application_delays_neither_the_answer_nor_another(hooked, monkeypatch):
    monkeypatch.setattr(webhooks, "DELIVERY_SECONDS", 300)
    monkeypatch.setattr(webhooks, "_ANSWER_SECONDS", 300)
    hung, released = Application(), threading.Event()
    hung.answer = lambda: released.wait() and 204
    site = hooked(hung, well := Application())
    for name in ("one", "two"):
        assert decision(verify_pin(site, "0000", name)) == "reject"
        assert hung.next()[1]["data"]["user_id"] == well.next()[1]["data"]["user_id"] == name
    site.stop()
    released.set()
    assert "the daemon stopped" in finding(site).detail


def test_it_retries_under_one_id_and_follows_no_redirect(hooked):
    application = Application()
    application.answer = iter([307, 500, 200]).__next__
    site = hooked(application)
    verify_pin(site, "0000")
    assert application.next() == application.next() == application.next()
    eventually(lambda: counted(site, "delivered") == [1])
    assert (counted(site, "retried"), counted(site, "failed"), application.heard.empty()) == ([2], [0], True)


def test_it_gives_up_in_time_and_says_so_until_one_gets_through(hooked, monkeypatch, caplog):
    application = Application()
    application.answer = lambda: 503
    site = hooked(application)
    assert finding(site).status == "ok"
    with monkeypatch.context() as patch:
        patch.setattr(webhooks, "_FIRST_PAUSE_SECONDS", webhooks.DELIVERY_SECONDS)
        verify_pin(site, "0000", "late")
        eventually(lambda: finding(site).status == "failed")
    assert counted(site, "failed") == [1]
    said = [caplog.text, finding(site).detail]
    assert all("it answered 503" in text for text in said)
    assert "private-key" not in "".join([*said, site.admin.get("/metrics").text])
    application.answer = lambda: 200
    verify_pin(site, "0000", "next")
    assert [application.next()[1]["data"]["user_id"] for _ in range(2)] == ["late", "next"]
    eventually(lambda: finding(site).status == "ok")


def test_a_certificate_must_be_trusted(hooked, tmp_path, monkeypatch):
    tls = self_signed(tmp_path)
    site = hooked(trusted := Application(tls), ca_file=tls["tls_cert"])
    verify_pin(site, "0000")
    assert (trusted.next()[1]["type"], finding(site).status) == ("attempt.rejected", "ok")
    site = hooked(unknown := Application(tls))
    assert "CERTIFICATE" in finding(site).detail
    monkeypatch.setattr(webhooks, "_FIRST_PAUSE_SECONDS", webhooks.DELIVERY_SECONDS)
    verify_pin(site, "0000")
    eventually(lambda: counted(site, "failed") == [1])
    assert unknown.heard.empty()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"url": "http://door.example.org/open"}, "must be https"),
        ({"url": "http://127.0.0.1@door.example.org/"}, "must be https"),
        ({"url": "ftp://127.0.0.1/"}, "must be an address"),
        ({"url": "http://127.0.0.1:port/"}, "must be an address"),
        ({"secret": "hunter2"}, "whsec_"),
        ({"secret": "whsec_c2VjcmV0"}, "24 or more"),
    ],
)
def test_bad_settings_are_refused_without_showing_them(change, cause, tmp_path):
    file = tmp_path / "config.toml"
    file.write_text(toml_of({"webhooks": [{"url": "http://127.0.0.1:9/", "secret": SECRET} | change]}))
    with pytest.raises(SettingsError, match=cause) as refusal:
        load_settings(file)
    assert json.dumps(*change.values())[1:-1] not in str(refusal.value)
