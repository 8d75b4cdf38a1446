"""Nobody is shut out by a fault of the store, by their own parallel answers, or by how they write a digit."""

import resource
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from argon2 import PasswordHasher

from authd.errors import StoreError
from authd.store import users
from tests.challenges import deal
from tests.sites import decision, fresh, problem, upload, verify_file, verify_pin

ARABIC, PERSIAN, DEVANAGARI = "٢٤٦٨", "۲۴۶۸", "२४६८"


def lock_out(site):
    for _ in range(5):
        verify_pin(site, "0000")
    assert problem(verify_pin(site, "2468")) == (429, "locked_out")


def test_right_pins_on_a_full_disk_lock_nothing(live_site):
    site, _ = live_site(own_process=True)
    unlimited = resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (1000, unlimited[1]))
    answers = [problem(verify_pin(site, "2468")) for _ in range(21)]
    resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, unlimited)
    assert decision(verify_pin(site, "2468")) == "accept"
    assert set(answers) == {(503, "store_unavailable")}


def test_a_capture_whose_decision_cannot_be_stored_costs_no_try(live_site, monkeypatch):
    """A disk can have room for the count of failures, and none for the rest."""
    site, head = live_site(headset_failures=1)

    def no_room(*_):
        raise StoreError("The disk is full.")

    monkeypatch.setattr("authd.store.decisions.record", no_room)
    answer = head.during(site, fresh("sim-1"), lambda: site.kiosk.post("/verify", json={"user_id": "sim-1"}))
    assert problem(answer) == (503, "store_unavailable")
    assert (site.admin.get("/users/sim-1").json()["failures"], site.device()["locked_seconds"]) == (0, 0)


@pytest.mark.real_hash_cost
def test_parallel_right_pins_all_pass(live_site):
    site, _ = live_site(headset_failures=3)
    with ThreadPoolExecutor(10) as pool:
        answers = list(pool.map(lambda _: verify_pin(site, "2468"), range(10)))
    assert [decision(answer) for answer in answers] == ["accept"] * 10


def test_parallel_right_recordings_all_pass_with_one_try_left(site):
    for _ in range(4):
        verify_pin(site, "0000")
    files = [site.simulated("sim-1") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda file: upload(site.kiosk, "/verify", [file], user_id="sim-1"), files))
    assert [decision(answer) for answer in answers] == ["accept"] * 4


def test_a_new_pin_works_at_once_during_a_lockout(site):
    lock_out(site)
    assert "lock" not in site.run("users", "set", "sim-1", "--pin", "1357").stdout
    assert decision(verify_pin(site, "1357")) == "accept"


def test_so_does_a_pin_that_comes_with_another_visit(site):
    lock_out(site)
    site.enrol("sim-1", mode="add", pin="1357")
    assert decision(verify_pin(site, "1357")) == "accept"


def test_new_pictures_end_the_lockout_and_leave_the_pins_own(site):
    lock_out(site)
    deal(site)
    assert decision(verify_file(site, "sim-1")) == "accept"
    assert problem(verify_pin(site, "2468")) == (429, "locked_out")


def test_a_change_that_leaves_a_lock_says_so(site):
    lock_out(site)
    assert "A lock stays for" in site.run("users", "resume", "sim-1").stdout


@pytest.mark.parametrize("as_set", ["2468", ARABIC, PERSIAN, DEVANAGARI])
def test_a_digit_is_the_same_in_any_script(as_set, site):
    site.admin.patch("/users/sim-1", json={"pin": as_set})
    for typed in ("2468", ARABIC, PERSIAN, DEVANAGARI, ARABIC[:2] + "68"):
        assert decision(verify_pin(site, typed)) == "accept"
    assert decision(verify_pin(site, ARABIC[::-1])) == "reject"


@pytest.mark.parametrize(
    ("stored", "passing"),
    [(ARABIC, [ARABIC, "2468"]), (PERSIAN, [PERSIAN, "2468"]), (DEVANAGARI, [DEVANAGARI])],
)
def test_a_pin_that_an_earlier_release_hashed_as_typed_still_works(stored, passing, site):
    with site.store() as store, store.write() as transaction:
        user = users.get(transaction, "sim-1")
        users.save(transaction, replace(user, pin_hash=PasswordHasher().hash(stored)))
    assert [decision(verify_pin(site, typed)) for typed in passing] == ["accept"] * len(passing)


def test_an_id_in_other_digits_is_warned_of_and_found_by_a_search(site):
    assert "digits other than 0 to 9" in " ".join(site.enrol(ARABIC)["warnings"])
    assert [user["user_id"] for user in site.admin.get("/users?search=2468").json()["items"]] == [ARABIC]
