import json
import socket
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import update

from authd.store.schema import lockouts
from tests.sites import decision, eventually, fresh, problem, verify_file, verify_pin


def failures(site):
    return site.admin.get("/users/sim-1").json()["failures"]


def wait_of(response):
    assert problem(response) == (429, "locked_out")
    return int(response.headers["Retry-After"])


def pass_time(site, seconds):
    with site.store() as store, store.write() as transaction:
        earlier = {column.name: column - seconds for column in lockouts.c if column.name.endswith("_at")}
        transaction.run(update(lockouts).values(earlier))


@pytest.mark.parametrize("name", ["sim-1", "ghost"])
def test_five_failures_lock_a_name_and_the_wait_doubles(name, site):
    for _ in range(2):
        assert decision(verify_file(site, "sim-2", name)) == "reject"
    for _ in range(3):
        assert decision(verify_pin(site, "0000", name)) == "reject"
    site.stop()
    site.start_in_thread()
    for delay in (30, 60, 120):
        assert delay / 2 < wait_of(verify_file(site, "sim-1", name, pin="2468")) <= delay
        pass_time(site, delay)
        assert decision(verify_pin(site, "0000", name)) == "reject"


def test_success_or_an_admin_clears_the_count(site):
    for _ in range(4):
        verify_file(site, "sim-2")
    assert decision(verify_file(site, "sim-1")) == "accept"
    assert [decision(verify_pin(site, "0000")) for _ in range(5)] == ["reject"] * 5
    assert site.admin.get("/users/sim-1").json()["locked"]
    assert not site.admin.patch("/users/sim-1", json={"locked": False}).json()["locked"]
    assert decision(verify_pin(site, "2468")) == "accept"


def test_a_passing_eeg_buys_no_guesses_at_the_pin(site):
    for _ in range(2):
        assert decision(verify_pin(site, "0000")) == "reject"
    for _ in range(3):
        assert verify_file(site, "sim-1", pin="0000").json()["factors"] == ["eeg"]
    [entry] = site.admin.get("/attempts?limit=1").json()["items"]
    assert (entry["outcome"], entry["detail"]) == ("accept", "wrong_pin")
    assert decision(verify_file(site, "sim-1")) == "accept"
    assert 0 < wait_of(verify_file(site, "sim-1", pin="2468")) <= 30
    assert 0 < wait_of(verify_pin(site, "2468")) <= 30
    lockout = site.kiosk.get("/lockouts/sim-1").json()
    assert (lockout["locked_seconds"], lockout["pin_locked_seconds"] > 0) == (0, True)
    pass_time(site, 30)
    assert decision(verify_pin(site, "2468")) == "accept"
    assert site.admin.get("/users/sim-1").json()["pin_failures"] == 0


def test_only_the_first_pin_passes_through_a_lock_and_the_attempt_outlasts_it(site):
    for name in ("sim-1", "ghost"):
        for tries_left in (4, 3, 2, 1, 0):
            rejection = verify_file(site, "sim-2", name, seconds=12).json()
            assert site.kiosk.get(f"/lockouts/{name}").json()["tries_left"] == tries_left
        finish = {"user_id": name, "attempt_id": rejection["attempt_id"]}
        assert decision(site.kiosk.post("/verify", json=finish | {"pin": "0000"})) == "reject"
        assert 30 < wait_of(site.kiosk.post("/verify", json=finish | {"pin": "2468"})) <= 60
        pass_time(site, 60)
        verdict = site.kiosk.post("/verify", json=finish | {"pin": "2468"})
        assert decision(verdict) == ("accept" if name == "sim-1" else "reject")


def test_honest_retries_never_shut_the_kiosk(live_site):
    site, _ = live_site(headset_failures=5)
    site.enrol("sim-2", pin="2468")
    for name in ("sim-1", "sim-2") * 2:
        tries = [decision(verify_pin(site, pin, name)) for pin in ("1111", "2222", "3333", "2468")]
        assert tries == ["reject"] * 3 + ["accept"]
    assert site.device()["locked_seconds"] == 0


@pytest.mark.real_hash_cost
def test_parallel_guesses_get_no_extra_tries(site):
    with ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(lambda guess: verify_pin(site, f"{guess:04}"), range(20)))
    assert Counter(answer.status_code for answer in answers) == {200: 5, 429: 15}


def test_one_wearer_cannot_try_every_name(live_site):
    site, _ = live_site(headset_failures=3)
    assert decision(verify_pin(site, "0000", "a")) == decision(verify_pin(site, "0000", "b")) == "reject"
    assert decision(verify_pin(site, "2468")) == "accept"
    assert decision(verify_pin(site, "0000", "c")) == "reject"
    response = site.kiosk.post("/verify", json={"user_id": "d"})
    assert problem(response) == (429, "rate_limited")
    assert int(response.headers["Retry-After"]) >= site.device()["locked_seconds"] > 0
    assert site.admin.patch("/devices/desk", json={"locked": False}).json()["locked_seconds"] == 0
    assert decision(verify_pin(site, "2468")) == "accept"


@pytest.mark.real_hash_cost
def test_parallel_pins_cannot_overrun_the_headsets_limit(live_site):
    site, _ = live_site(headset_failures=3)
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda number: verify_pin(site, "0000", f"name-{number}"), range(12)))
    assert Counter(answer.status_code for answer in answers) == {200: 3, 429: 9}


def abandon(site, head, block):
    body = json.dumps({"user_id": "sim-1"})
    head.rest()
    with socket.create_connection(("127.0.0.1", site.tables["server"]["port"])) as connection:
        headers = (
            f"Host: localhost\r\nAuthorization: Bearer {site.kiosk_token}\r\nContent-Length: {len(body)}"
        )
        connection.sendall(f"POST /verify HTTP/1.1\r\n{headers}\r\n\r\n{body}".encode())
        site.await_device(busy=True)
        if block:
            head.play(block)
            eventually(lambda: failures(site))
    site.await_device(busy=False)


def test_leaving_frees_the_headset_and_counts_only_once_scored(live_site):
    # A method of unknown scale never gives up early, so the attempt is still open when the client leaves.
    site, head = live_site(method="band-ratio", threshold=1e6)
    abandon(site, head, None)
    assert failures(site) == 0
    abandon(site, head, fresh("sim-2", 12))
    assert failures(site) == 1
    ended = eventually(lambda: site.admin.get("/attempts?action=verify").json()["items"][1:])
    assert (ended[0]["outcome"], ended[0]["reason"]) == ("error", "cancelled")
