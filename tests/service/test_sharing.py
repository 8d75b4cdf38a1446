"""A caller that takes all that it can, beside a kiosk that must not notice."""

import json
import select
import socket
import threading
import time
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection

import pytest

from authd.api import limits
from authd.pictures import DECK
from authd.service import identification, practice
from authd.settings import PolicySettings
from authd.store import audit, decisions, tokens
from models.answers.cues import Cue
from tests.sites import eventually, problem, upload
from tests.waiting import PATIENCE_SECONDS

DESK = {"desk": {"driver": "simulated"}}
CUES, PAGE = "/devices/desk/cues", "/devices/desk/events?page=true"
SECRET_SIZE = PolicySettings().secret_size
FROM_THE_START = {"Last-Event-ID": "0"}


@pytest.fixture
def site(new_site):
    site = new_site(devices=DESK, settle_seconds=0).start_in_thread()
    site.await_device()
    return site


@pytest.fixture
def ask(site):
    """Sends a request, and returns its connection with nothing read. That has room for only a few KiB."""
    with ExitStack() as opened:

        def ask(token, path, headers=None, body=None):
            connection = HTTPConnection("127.0.0.1")
            connection.sock = opened.enter_context(socket.socket())
            connection.sock.settimeout(PATIENCE_SECONDS)
            connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            connection.sock.connect(("127.0.0.1", site.tables["server"]["port"]))
            headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"} | (
                headers or {}
            )
            connection.request("GET" if body is None else "POST", path, body, headers)
            return connection.sock

        yield ask


def status(connection):
    return int(connection.recv(12).split()[1])


def is_hung_up(connection):
    """Whether the daemon's close has reached this end. Nothing is read, so that cannot help it along."""
    poller = select.poll()
    poller.register(connection, select.POLLRDHUP)
    return bool(poller.poll(0))


def revoke(site, token):
    with site.service.store.write() as transaction:
        tokens.revoke(transaction, token)


def fill_feed(site, count):
    with site.service.store.write() as transaction:
        for number in range(count):
            decided = decisions.Decided("id", str(number), "accept", ("eeg",), "desk", "headset", "other", "")
            decisions.record(transaction, decided)


def await_requests(site, count):
    """Wait until the daemon has taken up so many requests that it has not answered."""

    def is_unanswered(connection):
        return connection.cycle is not None and not connection.cycle.response_complete

    eventually(lambda: sum(map(is_unanswered, list(site.server.server_state.connections))) == count)


@contextmanager
def holding_up(monkeypatch, owner, name, only_if=lambda *_: True):
    """Make calls of a function wait until the block ends. Yields a list that grows with each of them."""
    function, calls, release = getattr(owner, name), [], threading.Event()

    def held(*arguments):
        if only_if(*arguments):
            calls.append(arguments)
            release.wait(2 * PATIENCE_SECONDS)
        return function(*arguments)

    monkeypatch.setattr(owner, name, held)
    try:
        yield calls
    finally:
        release.set()


def test_tokens_that_take_every_stream_leave_the_kiosk_its_own(site, ask):
    observer = site.token("observe")
    assert [status(ask(observer, "/decisions")) for _ in range(65)] == [200] * 64 + [429]
    for token in (site.token("enroll"), site.token("verify"), site.token("admin")):
        eventually(lambda token=token: status(ask(token, CUES)) == 429)
    assert [status(ask(site.kiosk_token, path)) for path in (CUES, PAGE, CUES)] == [200] * 3


def test_streams_leave_connections_for_requests(site, ask, monkeypatch):
    monkeypatch.setattr(limits, "EVENT_STREAMS", 2)
    monkeypatch.setattr(limits, "ALL_EVENT_STREAMS", 3)
    assert [status(ask(site.token("verify"), CUES)) for _ in range(4)] == [200, 200, 200, 429]


@pytest.mark.parametrize("backlog", [0, 300])
def test_a_lapsed_tokens_stream_is_closed_though_nobody_reads_it(backlog, site, ask, monkeypatch, caplog):
    monkeypatch.setattr(limits, "UNREAD_STREAM_SECONDS", 600, raising=False)
    monkeypatch.setattr(limits, "HEADER_WAIT_SECONDS", 600)
    site.server.config.timeout_keep_alive = 600
    fill_feed(site, backlog)
    revoked, expiring = site.token("observe"), site.token("observe", seconds=3600)
    feeds = [ask(token, "/decisions", FROM_THE_START) for token in (revoked, expiring)]
    assert [status(feed) for feed in feeds] == [200, 200]
    revoke(site, revoked)
    monkeypatch.setattr(tokens, "time", type("Clock", (), {"time": lambda: time.time() + 3601}))
    eventually(lambda: all(map(is_hung_up, feeds)))
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def test_a_stream_that_nobody_reads_ends_but_a_quiet_one_does_not(site, ask, monkeypatch):
    monkeypatch.setattr(limits, "UNREAD_STREAM_SECONDS", 0.5, raising=False)
    fill_feed(site, 300)
    quiet, stalled = ask(site.admin_token, CUES), ask(site.admin_token, "/decisions", FROM_THE_START)
    assert (status(quiet), status(stalled)) == (200, 200)
    await_requests(site, 1)
    assert not is_hung_up(quiet)


def test_a_revoked_tokens_export_is_broken_off(site, ask, monkeypatch):
    entry = audit.Entry("verify", "someone")
    monkeypatch.setattr(audit, "page", lambda *_, **__: [entry] * 100)  # a trail without an end
    export = ask(site.admin_token, "/attempts?format=csv")
    assert status(export) == 200
    revoke(site, site.admin_token)
    eventually(lambda: is_hung_up(export))


def test_cues_do_not_wait_for_the_store(site, monkeypatch):
    cue = Cue(picture="moon", number=1, count=16, round=1, seconds=1.5)
    with site.kiosk.stream("GET", CUES) as stream, holding_up(monkeypatch, tokens, "is_live") as checks:
        eventually(lambda: checks)
        site.service.devices["desk"].cues.announce(cue)
        assert "event: cue" in stream.iter_lines()


def test_readers_catch_up_one_at_a_time_and_a_reader_who_is_up_to_date_does_not_wait(site, ask, monkeypatch):
    fill_feed(site, 1001)
    with site.service.store.read() as transaction:
        latest = decisions.latest(transaction)
    with holding_up(monkeypatch, decisions, "after", lambda _, position, __: 0 < position < latest) as reads:
        readers = [ask(site.token("observe"), "/decisions", FROM_THE_START) for _ in range(3)]
        eventually(lambda: reads and all(b"decision" in each.recv(4096, socket.MSG_PEEK) for each in readers))
        with site.admin.stream("GET", "/decisions") as feed:
            lines = feed.iter_lines()
            assert [next(lines) for _ in range(3)] == [":", "", ":"]  # which gives the others a second
            fill_feed(site, 1)
            assert "event: decision" in lines
        assert len(reads) == 1


def test_a_long_feed_arrives_whole_and_in_order(site):
    fill_feed(site, 350)
    with site.admin.stream("GET", "/decisions", headers=FROM_THE_START) as feed:
        events = (json.loads(line[6:]) for line in feed.iter_lines() if line.startswith("data: "))
        assert [int(next(events)["user_id"]) for _ in range(350)] == list(range(350))


def test_one_tokens_requests_take_neither_every_thread_nor_every_connection(site, ask, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS", 50)
    observer = site.token("observe")
    with holding_up(monkeypatch, site.service.registry, "collect") as calls:
        for _ in range(50):
            ask(observer, "/metrics")
        await_requests(site, 50)
        eventually(lambda: len(calls) >= 4)
        assert site.kiosk.get("/devices").status_code == 200
        assert len(calls) == 4


def test_callers_without_a_good_token_do_not_take_every_thread(site, ask, monkeypatch):
    assert site.kiosk.get("/devices").status_code == 200
    with (
        holding_up(monkeypatch, tokens, "authenticate", lambda _, secret: secret.startswith("made-up")),
        holding_up(monkeypatch, site.service.store, "check"),
    ):
        for number in range(45):
            ask(f"made-up-{number}", "/devices")
            ask("", "/healthz")
        await_requests(site, 90)
        assert site.kiosk.get("/devices").status_code == 200


def test_a_waiting_request_goes_with_its_client_or_its_token(site, ask, monkeypatch):
    observer = site.token("observe")
    with holding_up(monkeypatch, site.service.registry, "collect") as calls:
        for _ in range(4):
            ask(observer, "/metrics")
        eventually(lambda: len(calls) == 4)
        waiting, abandoned = ask(observer, "/metrics"), ask(observer, "/metrics")
        await_requests(site, 6)
        abandoned.close()
        eventually(lambda: len(site.server.server_state.tasks) == 5)
        revoke(site, observer)
    assert status(waiting) == 401


def test_one_tokens_slow_uploads_leave_room_for_anothers(site, ask, monkeypatch):
    monkeypatch.setattr(limits, "BODY_WAIT_SECONDS", 600)
    unfinished = {"Content-Type": "multipart/form-data; boundary=x", "Content-Length": "9000"}
    enroller = site.token("enroll")
    for _ in range(3):
        ask(enroller, "/enroll", unfinished, "--x")
    assert site.client(enroller).get("/devices").status_code == 200
    assert upload(site.admin, "/enroll", [site.simulated("a", 60)], user_id="a").status_code == 201


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/devices/desk/practice", {"pictures": DECK[:SECRET_SIZE], "picture_seconds": 15}),
        ("/verify", {"user_id": "a", "challenge": True, "picture_seconds": 15}),
    ],
)
def test_revoking_a_token_frees_the_headset_that_it_holds(path, body, site, ask):
    token = site.token("admin")
    request = ask(token, path, body=json.dumps(body))
    site.await_device(busy=True)
    revoke(site, token)
    assert status(request) == 401
    assert not site.device()["busy"]
    assert site.admin.get("/attempts").json()["items"][0]["reason"] == "unauthorized"


@pytest.mark.parametrize(
    ("path", "body", "last_step"),
    [
        (
            "/devices/desk/practice",
            {"pictures": DECK[:SECRET_SIZE], "short": True},
            (practice, "run_practice"),
        ),
        ("/identify", {}, (identification, "_best_match")),
    ],
)
def test_a_token_revoked_at_the_last_moment_is_told_nothing(path, body, last_step, new_site, monkeypatch):
    site = new_site(devices={"desk": {"driver": "simulated", "speed": 100}}).start_in_thread()
    step = getattr(*last_step)

    def then_revoke(*arguments):
        result = step(*arguments)
        revoke(site, site.admin_token)
        return result

    monkeypatch.setattr(*last_step, then_revoke)
    assert problem(site.admin.post(path, json=body)) == (401, "unauthorized")
