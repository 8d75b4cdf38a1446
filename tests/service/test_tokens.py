"""Roles, limits and one-time codes."""

import json
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from sqlalchemy import update

from authd.service import accounts
from authd.store import codes, schema, tokens
from tests.sites import decision, problem, upload, verify_file

TWO_DESKS = {name: {"driver": "simulated", "speed": 40} for name in ("desk", "hall")}


def move_clock(monkeypatch, module, seconds):
    monkeypatch.setattr(module, "time", SimpleNamespace(time=lambda: time.time() + seconds))


def new_code(site, role="admin"):
    with site.service.store.write() as transaction:
        return codes.create(transaction, role, "")


def exchange(site, code):
    return site.client(code).post("/tokens")


def other_than(code):
    return f"{(int(code) + 1) % 10**8:08}"


def test_an_enroll_token_adds_new_people_and_changes_nobody_else(site, monkeypatch):
    desk, colleague = (site.client(site.token("enroll")) for _ in range(2))
    before, file = site.admin.get("/users/sim-1").json(), site.simulated("sim-1", 60)
    for mode, refusal in {"new": "already_enrolled", "add": "forbidden", "replace": "forbidden"}.items():
        assert problem(upload(desk, "/enroll", [file], user_id="sim-1", mode=mode, pin="0000"))[1] == refusal
    [*warnings] = upload(desk, "/enroll", [file], user_id="SIM-1", pin="1357").json()["warnings"]
    assert [text.split(".")[0] for text in warnings] == [
        "This id looks like another",
        "This person matches another id",
    ]
    assert desk.post("/users/SIM-1/pictures").status_code == 201
    for client, name in ((desk, "sim-1"), (desk, "ghost"), (colleague, "SIM-1")):
        assert problem(client.post(f"/users/{name}/pictures")) == (403, "forbidden")
    move_clock(monkeypatch, accounts, 3601)
    assert problem(desk.post("/users/SIM-1/pictures")) == (403, "forbidden")
    assert site.admin.get("/users/sim-1").json() == before


def test_a_token_expires_even_on_an_open_stream(site, monkeypatch):
    made = json.loads(site.run("token", "create", "--role", "observe", "--expires", "2h", "--json").stdout)
    client = site.client(made["token"])
    move_clock(monkeypatch, tokens, 3600)
    with client.stream("GET", "/decisions") as feed:
        assert feed.status_code == 200
        move_clock(monkeypatch, tokens, 7201)
        assert "token_revoked" in feed.read().decode()
    assert problem(client.get("/metrics")) == (401, "unauthorized")


def test_a_tied_token_reaches_only_its_own_headset(new_site):
    site = new_site(devices=TWO_DESKS, allow_uploads=True, threshold=-1e6).start_in_thread()
    site.enrol("sim-1", pin="2468")
    assert "desk, hall" in site.run("token", "create", "--role", "verify", "--device", "dsek").stderr
    tied = site.client(site.run("token", "create", "--role", "verify", "--device", "hall").stdout.strip())
    assert [device["name"] for device in tied.get("/devices").json()] == ["hall"]
    assert decision(tied.post("/verify", json={"user_id": "sim-1"})) == "accept"
    assert site.admin.get("/attempts").json()["items"][0]["device"] == "hall"
    at_desk = {"user_id": "sim-1", "device": "desk"}
    accepted = site.kiosk.post("/verify", json=at_desk).json()["attempt_id"]
    rejected = site.kiosk.post("/verify", json=at_desk | {"pin": "0", "pin_only": True}).json()["attempt_id"]
    finish = {"user_id": "sim-1", "pin": "2468", "attempt_id": rejected}
    for response in (
        tied.post("/verify", json=at_desk),
        tied.post("/verify", json=at_desk | {"pin": "2468", "pin_only": True}),
        tied.post("/verify", json=finish),
        verify_file(site, "sim-1", client=tied, pin="2468"),
        *(
            tied.get(path)
            for path in ("/devices/desk/events", "/devices/desk/cues", f"/attempts/{accepted}/presence")
        ),
    ):
        assert problem(response) == (403, "forbidden"), response.request
    assert decision(site.kiosk.post("/verify", json=finish)) == "accept"


@pytest.mark.parametrize("limit", ["expires_at", "device"])
def test_a_limit_cannot_be_edited_out_of_the_store(limit, new_site):
    site = new_site().start_in_thread()
    client = site.client(site.token("verify", 3600, "desk"))
    assert client.get("/session").json()[limit]
    with site.service.store.write() as transaction:
        transaction.run(update(schema.tokens).values({limit: None}))
    assert problem(client.get("/session")) == (401, "unauthorized")


def test_a_code_gives_one_token_of_its_role(new_site):
    site = new_site().start_in_thread()
    code = site.run("token", "code", "--role", "enroll").stdout.strip()
    assert code.encode() not in b"".join(file.read_bytes() for file in site.database.parent.glob("*.db*"))
    assert problem(site.client(code).get("/session")) == (401, "unauthorized")
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: exchange(site, code), range(4)))
    assert Counter(answer.status_code for answer in answers) == {201: 1, 401: 3}
    [token] = [answer.json()["token"] for answer in answers if answer.is_success]
    session = site.client(token).get("/session").json()
    assert (session["role"], session["expires_at"] is not None) == ("enroll", True)
    kiosk = site.client(exchange(site, new_code(site, "verify")).json()["token"])
    assert kiosk.get("/session").json()["expires_at"] is None


def test_a_code_is_void_after_five_wrong_tries_or_ten_minutes(new_site, monkeypatch):
    site = new_site().start_in_thread()
    for wrong_tries, status in ((4, 201), (5, 401)):
        code = new_code(site)
        for _ in range(wrong_tries):
            assert problem(exchange(site, other_than(code))) == (401, "unauthorized")
        assert exchange(site, code).status_code == status
    trail = site.admin.get("/attempts?action=token.exchange").json()["items"]
    assert Counter(entry["reason"] for entry in trail) == {"wrong_code": 9, None: 1}
    code = new_code(site)
    for seconds, status in ((601, 401), (-3600, 401), (500, 201)):
        move_clock(monkeypatch, codes, seconds)
        assert exchange(site, code).status_code == status
