"""What the daemon and the commands say of how a user can get in."""

import itertools

import pytest

from authd.decision import Eeg, Evidence, Pictures, Pin, decide, ways_in

MODES = ("off", "fallback", "required")


def subsets(items):
    return [set(each) for size in range(len(items) + 1) for each in itertools.combinations(items, size)]


def test_a_user_is_accepted_exactly_when_they_show_one_of_their_ways_in():
    cases = itertools.product(MODES, MODES, subsets(("eeg", "pictures", "pin")), (False, True))
    for pin, pictures, held, needs_likeness in cases:
        ways = ways_in(pin, pictures=pictures, held=held, needs_likeness=needs_likeness)
        for shown in subsets(held):
            short_of_a_match = Eeg.LIKENESS if "eeg" in held else Eeg.NO_TEMPLATE
            evidence = Evidence(
                is_enrolled=True,
                eeg=Eeg.MATCH if "eeg" in shown else short_of_a_match,
                is_replay=False,
                pin=Pin.RIGHT if "pin" in shown else Pin.NOT_GIVEN,
                pictures=Pictures.RIGHT if "pictures" in shown else Pictures.NOT_ASKED,
                needs_likeness=needs_likeness,
                is_suspended=False,
                pins_tried=0,
            )
            is_accepted = decide(pin, evidence, pictures=pictures, is_admin=True).outcome == "accept"
            assert is_accepted == any(shown.issuperset(way) for way in ways), (pin, pictures, held, shown)


@pytest.mark.parametrize(
    ("policy", "with_a_visit", "without"),
    [
        ({}, [["eeg"], ["pictures"], ["pin"]], [["pictures"], ["pin"]]),
        ({"pin": "off", "pictures": "off"}, [["eeg"]], []),
        ({"pin": "required", "pictures": "required"}, [["pictures", "pin"]], [["pictures", "pin"]]),
        # So small a deck passes only with some likeness, which takes a template.
        ({"deck_size": 6, "secret_size": 2}, [["eeg"], ["pictures"], ["pin"]], [["pin"]]),
    ],
)
def test_a_users_view_follows_the_policy_and_what_they_have(new_site, policy, with_a_visit, without):
    site = new_site(enroll_seconds=20, **policy).start_in_thread()
    site.enrol("ann", site.simulated("ann", 25), pin="2468")
    site.admin.post("/users/ann/pictures").raise_for_status()
    assert site.admin.get("/users/ann").json()["ways_in"] == with_a_visit
    assert site.kiosk.get("/session").json()["ways_in"] == with_a_visit
    [visit] = site.admin.get("/users/ann/visits").json()
    site.admin.delete(f"/users/ann/visits/{visit['visit_id']}").raise_for_status()
    assert site.admin.get("/users").json()["items"][0]["ways_in"] == without
    assert site.admin.patch("/users/ann", json={"suspended": True}).json()["ways_in"] == []


def test_the_commands_promise_no_way_in_that_the_policy_denies(new_site):
    site = new_site(enroll_seconds=20, pin="off", pictures="off").start_in_thread()

    def run(*arguments):
        done = site.run(*arguments, "--token", site.admin_token)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    enrolled = run("enroll", "ann", "--pin", "2468", "--recording", site.simulated("ann", 25))
    assert "The PIN will let nobody in" in enrolled
    assert "They can sign in by EEG." in run("users", "set", "ann", "--pin", "1357")
    assert "these pictures do not let ann in" in run("users", "deal-pictures", "ann")
    run("users", "remove-visit", "ann", site.admin.get("/users/ann/visits").json()[0]["visit_id"])
    assert run("users", "resume", "ann") == "Resumed ann. They have no way in.\n"
    assert "no way in" in run("users", "list")
