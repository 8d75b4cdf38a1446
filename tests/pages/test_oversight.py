"""What the admin page says of the site: sign-ins, alarms and doubts."""

from playwright.sync_api import expect

from tests.pages.browsing import PIN, give_consent, wear
from tests.service.test_thresholds import settled
from tests.sites import verify_file, verify_pin


def test_sign_ins_and_alarms_are_shown(new_site, tab):
    site = new_site(allow_uploads=True).start_in_thread()
    site.enrol("sim-1", pin=PIN)
    site.enrol("<b>lax</b>")
    site.admin.patch("/users/%3Cb%3Elax%3C%2Fb%3E", json={"threshold": -9}).raise_for_status()
    for _ in range(3):
        verify_file(site, "sim-1")
    verify_pin(site, PIN)
    tab.open_admin(site)
    tab.sees("lets nearly anyone in, given a few tries: '<b>lax</b>'")
    tab.tap("Sign-ins")
    cells = tab.row("All").get_by_role("cell")
    expect(cells).to_contain_text(["All", "1", "4", "75%", "0%", "25%", "0%"])
    with tab.page.expect_response("**/sign-ins?days=7"):
        tab.field("Period").select_option("7")
    tab.tap("Policy")
    tab.sees("--clear-threshold")


def test_enrolling_a_second_id_warns(kiosk_site, tab):
    site = kiosk_site()
    wear(site, "matches")
    tab.open_admin(site)
    tab.tap("Enrol")
    tab.field("User ID").fill("again")
    tab.tap("Continue")
    give_consent(tab)
    tab.tap("Start")
    tab.sees_heading("Enrolled again")
    tab.sees("This person matches another id")


def test_the_policy_shows_what_a_reset_would_give(new_site, tab):
    site = new_site().start_in_thread()
    for number in range(1, 4):
        site.enrol(f"sim-{number}")
    after_reset = settled(site, "mindwave")["after_reset"]
    tab.open_admin(site)
    tab.tap("Policy")
    expect(tab.page.locator("dt:text('After calibrate --reset') + dd")).to_have_text(f"{after_reset:.2f}")
