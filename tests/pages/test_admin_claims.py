"""What the admin page says of who can get in, and of the headsets, is true."""

from dataclasses import replace

from playwright.sync_api import expect

from authd.store import lockouts, users, visits
from tests.pages.browsing import PIN, wear
from tests.pages.test_admin_typing import type_pin
from tests.sites import decision


def remove_the_visit(tab):
    tab.tap("Remove")
    tab.page.get_by_role("dialog").get_by_role("button", name="Remove").tap()


def test_someone_with_pictures_and_no_visit_is_said_to_get_in_by_them(kiosk_site, tab):
    site = kiosk_site(pictures="fallback")
    site.admin.post("/users/matches/pictures").raise_for_status()
    tab.open_admin(site)
    tab.tap("matches")
    tab.sees("They can sign in by EEG, or by pictures, or by PIN.")
    remove_the_visit(tab)
    tab.sees("No visits, so their EEG cannot pass. They can sign in by pictures, or by PIN.")


def test_a_pin_that_the_site_does_not_use_is_no_way_in(kiosk_site, tab):
    tab.open_admin(kiosk_site(pin="off"))
    expect(tab.row("matches")).to_contain_text("Not used at this site")
    tab.tap("matches")
    remove_the_visit(tab)
    tab.sees("No visits, so their EEG cannot pass. They have no way in.")
    expect(tab.button("Set PIN")).to_have_count(0)
    tab.tap("Suspend", "Resume")
    tab.sees("Resumed. They have no way in.")
    tab.tap("Users")
    expect(tab.row("matches")).to_contain_text("No way in")


def test_the_policy_and_the_enrolment_say_what_is_needed_together(kiosk_site, tab):
    tab.open_admin(kiosk_site(pin="required", pictures="required"))
    expect(tab.row("matches")).to_contain_text("No way in")
    tab.tap("Policy")
    tab.sees("by pictures and PIN")
    tab.sees("EEG alone lets nobody in")
    tab.tap("Enrol")
    tab.sees("Everyone needs one at this site.")


def test_dropped_visits_and_locked_pictures_are_told(kiosk_site, tab):
    site = kiosk_site(pictures="fallback", deck_size=12, secret_size=4, speed=60)
    pictures = site.admin.post("/users/differs/pictures").json()["pictures"]
    wear(site, "differs", pictures=pictures)
    for way in ({"pin": PIN}, {"challenge": True}):
        assert decision(site.kiosk.post("/verify", json={"user_id": "differs"} | way)) == "accept"
    with site.service.store.write() as transaction:
        while not lockouts.get(transaction, "differs").pictures_seconds_left:
            lockouts.charge_wrong(transaction, "differs", "pictures")
    tab.open_admin(site)
    expect(tab.row("differs")).to_contain_text("Pictures locked")
    tab.tap("differs")
    tab.sees("They can sign in by EEG, or by PIN.")
    tab.tap("Unlock")
    tab.sees("Unlocked. They can sign in by EEG, or by pictures, or by PIN.")
    type_pin(tab, "97531")
    tab.tap("Set PIN")
    tab.sees("The PIN is set. Dropped 1 visit that the old PIN had confirmed.")
    tab.tap("Remove pictures")
    tab.page.get_by_role("dialog").get_by_role("button", name="Remove").tap()
    tab.sees("Dropped 1 visit that the old pictures had confirmed.")


def test_a_visit_that_no_template_uses_is_marked(kiosk_site, tab):
    site = kiosk_site()
    with site.service.store.write() as transaction:
        user = users.get(transaction, "matches")
        [enrolment] = visits.load(transaction, user)
        # As a store from before format 0005 has it, after the pictures that confirmed it were removed.
        visits.add(transaction, user, replace(enrolment, id="old", origin="pictures"), max_visits=10)
    tab.open_admin(site)
    tab.tap("matches")
    expect(tab.row("Confirmed by pictures")).to_contain_text("Not used, as that secret was changed")
    expect(tab.row("Enrolment")).not_to_contain_text("Not used")


def test_no_headset_is_shown_as_streaming_while_the_daemon_does_not_answer(new_site, tab):
    tab.open_admin(new_site(devices={"desk": {"driver": "simulated"}}).start_in_thread())
    tab.tap("Devices")
    tab.sees("streaming")
    tab.page.route("**/devices", lambda route: route.abort())
    tab.sees("The daemon does not answer")
    expect(tab.page.locator("main")).not_to_contain_text("streaming")
    tab.page.unroute("**/devices")
    tab.sees("streaming")
