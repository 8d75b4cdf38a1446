"""How people get in, from the audit trail."""

from authd.api import limits
from authd.service.sign_ins import by_visits
from authd.store.audit import Entry
from tests.sites import decision, problem, verify_file, verify_pin


def tried(user_id, time, factors=None, **fields):
    outcome = "accept" if factors else "reject"
    fields = {"visits": 1, "seconds_taken": 20} | fields
    return Entry("verify", "token", user_id, outcome, factors=factors, time=time, **fields)


def summary(entries):
    return {
        group.visits: {
            way: (each.sign_ins, each.median_seconds) for way, each in group.ways.items() if each.share
        }
        for group in by_visits(entries)
    }


def test_the_tries_of_one_sign_in_count_once_and_their_time_adds_up():
    entries = [
        tried("ann", 0),
        tried("bob", 5, "eeg pin", visits=4, kiosk="other"),
        tried("ann", 30),
        tried("ann", 55, "pin", seconds_taken=1),
        tried("ann", 60, "pictures", visits=2),
        tried("typo", 100, visits=0, reason="unknown_user"),
        tried("cy", 200, visits=10),
        tried("cy", 900, "eeg", visits=10, seconds_taken=12),
    ]
    assert summary(entries) == {
        "all": {"eeg": (2, 16), "pictures": (1, 20), "pin": (1, 56), "none": (1, 20)},
        "1": {"pin": (1, 56)},
        "2": {"pictures": (1, 20)},
        "3 to 5": {"eeg": (1, 20)},
        "6 or more": {"eeg": (1, 12), "none": (1, 20)},
    }


def test_entries_of_the_first_release_count_too():
    older = {"visits": None, "seconds_taken": None, "seconds_used": 30}
    entries = [tried("ann", 0, **older), tried("ann", 40, "pin", detail="finishes 1", **older)]
    assert summary(entries) == {"all": {"pin": (1, 40)}, "not recorded": {"pin": (1, 40)}}


def test_the_route_counts_the_visits_that_a_person_came_with(new_site):
    site = new_site(allow_uploads=True).start_in_thread()
    site.enrol("sim-1", pin="2468")
    rejected = verify_file(site, "sim-2").json()
    finished = site.kiosk.post(
        "/verify", json={"user_id": "sim-1", "pin": "2468", "attempt_id": rejected["attempt_id"]}
    )
    assert decision(finished) == decision(verify_pin(site, "2468")) == "accept"
    verify_pin(site, "2468", "nobody")
    groups = site.admin.get("/sign-ins").json()["groups"]
    assert [(each["visits"], each["ways"]["pin"]["sign_ins"], each["sign_ins"]) for each in groups] == [
        ("all", 2, 2),
        ("1", 1, 1),
        ("2", 1, 1),
    ]
    assert problem(site.kiosk.get("/sign-ins")) == (403, "forbidden")
    assert problem(site.admin.get("/sign-ins?days=0")) == (422, "invalid_request")


def sign_ins_by_group(site):
    return {each["visits"]: each["sign_ins"] for each in site.admin.get("/sign-ins").json()["groups"]}


def test_a_user_with_no_visit_counts_even_if_their_try_ends_in_an_error(new_site):
    site = new_site().start_in_thread()
    site.enrol("sim-1", site.simulated("sim-1", 60), pin="2468")
    [visit] = site.admin.get("/users/sim-1/visits").json()
    site.admin.delete(f"/users/sim-1/visits/{visit['visit_id']}").raise_for_status()
    assert decision(verify_pin(site, "2468")) == "accept"
    assert sign_ins_by_group(site) == {"all": 1, "0": 1}
    for user_id in ("sim-1", "nobody"):
        assert site.kiosk.post("/verify", json={"user_id": user_id}).is_error  # there is no headset
    assert sign_ins_by_group(site) == {"all": 2, "0": 2}


def test_a_sign_in_counts_beside_tries_from_before_the_enrolment_or_after_the_deletion(new_site):
    site = new_site().start_in_thread()
    verify_pin(site, "2468")
    site.enrol("sim-1", pin="2468")
    assert decision(verify_pin(site, "2468")) == "accept"
    assert sign_ins_by_group(site) == {"all": 1, "1": 1}
    verify_pin(site, "0000")
    site.admin.delete("/users/sim-1").raise_for_status()
    verify_pin(site, "2468")
    assert sign_ins_by_group(site) == {"all": 2, "1": 2}


def test_tries_from_before_the_enrolment_add_no_time():
    entries = [
        tried("ann", 0, visits=0, reason="unknown_user"),
        Entry("verify", "token", "ann", "error", "poor_signal", time=30, visits=0, seconds_taken=5),
        tried("ann", 110, "eeg"),
    ]
    assert summary(entries)["all"] == {"eeg": (1, 20)}


def test_the_summary_is_cut_short_only_if_an_attempt_is_left_out(new_site, monkeypatch):
    monkeypatch.setattr(limits, "SUMMARISED_ATTEMPTS", 1)
    site = new_site().start_in_thread()
    for is_cut_short in (False, True):
        verify_pin(site, "2468")
        assert site.admin.get("/sign-ins").json()["is_cut_short"] is is_cut_short
