"""The feed of decisions, its client, and the example that follows it."""

import json
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from itertools import islice

import pytest
from sqlalchemy import insert, select

from authd.client import Client, ClientError
from authd.store import decisions, schema, tokens, transfer
from authd.store.restoring.restore import restore
from tests.deploy.staging import DEPLOY
from tests.sites import ENVIRONMENT, decision, fresh, problem, verify_file, verify_pin


def take(feed, count):
    return list(islice(feed, count))


def announce(site, user_id, age=0, **changes):
    """As another kiosk on the store would."""
    moment = (datetime.now(UTC) - timedelta(seconds=age)).isoformat()
    usual = {"decision": "accept", "factors": ("eeg",), "device": "desk", "source": "headset"}
    decided = decisions.Decided("id", user_id, kiosk="other", time=moment, **usual | changes)
    with site.service.store.write() as transaction:
        return decisions.record(transaction, decided)


def test_each_decision_is_one_event_without_a_score(site):
    verify_pin(site, "2468")
    with site.client(site.token("observe")).stream("GET", "/decisions") as stream:
        assert problem(verify_file(site, "sim-1", seconds=3)) == (422, "poor_signal")
        verdict = verify_file(site, "sim-1", client=site.admin).json()
        number, name, data = take((line for line in stream.iter_lines() if line not in ("", ":")), 3)
    data = json.loads(data.removeprefix("data: "))
    assert (name, int(number.removeprefix("id: ")) > int(stream.headers["Last-Event-ID"])) == (
        "event: decision",
        True,
    )
    assert abs(datetime.fromisoformat(data.pop("time")) - datetime.now(UTC)) < timedelta(minutes=5)
    assert data.pop("kiosk") == site.admin.get("/attempts").json()["items"][0]["kiosk"]
    expected = {
        "user_id": "sim-1",
        "decision": "accept",
        "factors": ["eeg"],
        "device": None,
        "source": "upload",
    }
    assert data == expected | {"attempt_id": verdict["attempt_id"]}


def test_the_client_misses_and_doubles_nothing_across_a_restart_and_a_restore(site):
    names = ["one\n", "two \u2603", "three", "four"]
    with Client(site.url, token := site.token("observe")) as client:
        feed = client.decisions()
        announce(site, names[0])
        verify_pin(site, "0000", names[1])
        heard = take(feed, 2)
        transfer.backup(site.service.store, site.folder / "backup.db", "test")
        site.stop()
        site.start_in_thread()
        verify_pin(site, "0000", names[2])
        restore(site.service.settings.store, site.folder / "backup.db", "test")
        verify_pin(site, "0000", names[3])
        heard += take(feed, 2)
        assert [(each.user_id, bool(each)) for each in heard] == [(name, name == names[0]) for name in names]
        assert take(client.decisions(after=heard[0].id), 3) == heard[1:]
        assert take(client.decisions(after="0"), 4) == heard
        with site.service.store.write() as transaction:
            tokens.revoke(transaction, token)
        with pytest.raises(ClientError, match="revoked"):
            next(feed)


def test_a_position_that_would_skip_decisions_is_refused(site, monkeypatch):
    first, second = announce(site, "first", device="quiet"), announce(site, "second")
    later = time.time() + 31 * 86400
    with monkeypatch.context() as patch, site.service.store.write() as transaction:
        patch.setattr(decisions, "time", type("Clock", (), {"time": lambda: later}))
        decisions.prune(transaction, 365)
    refusals = {first: "feed_gap", 2**70: "invalid_request", "abc": "invalid_request", -1: "invalid_request"}
    with Client(site.url, site.admin_token) as client:
        for position, code in refusals.items():
            with pytest.raises(ClientError) as refusal:
                client.decisions(after=position)
            assert refusal.value.code == code
        feeds = client.decisions(after=second), client.decisions()
        announce(site, "third")
        assert [next(feed).user_id for feed in feeds] == ["third"] * 2
    for device, status in (("quiet", 200), ("desk", 410)):
        tied = site.client(site.token("observe", device=device))
        with tied.stream("GET", "/decisions", headers={"Last-Event-ID": str(first)}) as stream:
            assert stream.status_code == status


def test_a_copied_row_and_other_headsets_are_left_out(site):
    with Client(site.url, site.token("observe", device="desk")) as client:
        feed = client.decisions()
        announce(site, "first")
        with site.service.store.write() as transaction:
            [row] = transaction.rows(select(schema.decisions))
            transaction.run(insert(schema.decisions).values(number=row["number"] + 1, sealed=row["sealed"]))
        announce(site, "elsewhere", device="hall")
        announce(site, "last")
        assert [each.user_id for each in take(feed, 2)] == ["first", "last"]


def test_one_id_follows_a_sign_in_through_a_typo_the_feed_and_presence(live_site):
    site, head = live_site()
    with Client(site.url, site.kiosk_token) as kiosk, Client(site.url, site.token("observe")) as observer:
        feed = observer.decisions()
        head.sit_on(fresh("sim-2", 200))
        attempt_id = head.during(site, fresh("sim-2"), lambda: kiosk.verify("sim-1")).attempt_id
        for pin in ("2486", "2468"):
            assert kiosk.verify("sim-1", pin=pin, attempt_id=attempt_id).attempt_id == attempt_id
        assert next(kiosk.presence(attempt_id)).name == "present"
        heard = [(each.attempt_id, each.decision, each.device) for each in take(feed, 3)]
    assert heard == [(attempt_id, outcome, "desk") for outcome in ("reject", "reject", "accept")]
    assert site.admin.get("/users/sim-1").json()["visits"] == 2


def test_the_example_opens_only_for_a_fresh_accept_at_its_own_real_headset(live_site):
    site, head = live_site()
    env = ENVIRONMENT | {"EEG_AUTHD_URL": site.url, "EEG_AUTHD_TOKEN": site.token("observe")}
    command = [sys.executable, DEPLOY / "examples/door.py", "desk", "printenv", "EEG_USER"]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as door:
        try:
            assert door.stdout.readline().startswith("Following desk")
            for source in ("simulated", "replay", "upload", None):
                announce(site, "no wearer", source=source)
            announce(site, "late", age=60)
            announce(site, "elsewhere", device="hall")
            assert decision(verify_pin(site, "0000", "stranger")) == "reject"
            verify = lambda: site.kiosk.post("/verify", json={"user_id": "sim-1"})  # noqa: E731
            assert decision(head.during(site, fresh("sim-1"), verify)) == "accept"
            assert door.stdout.readline() == "sim-1\n"
        finally:
            door.kill()
