"""The admin page keeps up when a colleague, the daemon or the token changes things meanwhile."""

import pytest
from playwright.sync_api import expect

from tests.pages.browsing import PIN, attempts, give_consent, revoke_token
from tests.pages.test_admin_claims import remove_the_visit
from tests.pages.test_admin_typing import type_pin
from tests.pages.test_lesson import DEAL, Lesson


@pytest.fixture
def site(kiosk_site, tab):
    site = kiosk_site(**DEAL)
    tab.open_admin(site)
    return site


def test_a_visit_or_a_user_that_a_colleague_deleted_is_no_longer_shown(site, tab):
    tab.tap("matches")
    tab.sees("They can sign in by EEG, or by PIN.")
    [visit] = site.admin.get("/users/matches/visits").json()
    site.admin.delete(f"/users/matches/visits/{visit['visit_id']}").raise_for_status()
    remove_the_visit(tab)
    tab.sees("No visits, so their EEG cannot pass.")

    site.admin.delete("/users/matches").raise_for_status()
    tab.field("Display name").fill("Ada")
    tab.tap("Set name")
    tab.sees("Nobody has this ID any more. What you typed was not saved.")
    expect(tab.page.locator("main")).not_to_contain_text("can sign in")
    tab.tap("Users")
    tab.sees_heading("Users")


def test_pictures_that_a_colleague_dealt_are_not_replaced_unasked(site, tab):
    tab.tap("matches")
    tab.button("Deal pictures").wait_for()
    site.admin.post("/users/matches/pictures").raise_for_status()
    tab.tap("Deal pictures")
    tab.sees("Their old pictures stop working at once")
    tab.tap("Keep")
    expect(tab.button("Deal anew")).to_be_visible()
    assert len(attempts(site, "pictures.deal")) == 1


def test_a_users_page_tells_of_their_unfinished_lesson(site, tab):
    tab.tap("matches", "Deal pictures")
    tab.sees_heading("The pictures of matches")
    tab.page.go_back()
    tab.tap("Leave")
    tab.sees_heading("matches")
    tab.sees("The lesson of matches was not finished.")


def test_a_complaint_goes_once_it_no_longer_holds(site, tab):
    tab.tap("Enrol")
    tab.field("User ID").fill("matches")
    tab.page.route("**/enroll/check*", lambda route: route.abort(), times=1)
    tab.tap("Continue")
    tab.sees("The daemon does not answer")
    tab.tap("Continue")
    tab.sees("This ID is already enrolled.")
    expect(tab.page.locator("#notice")).to_be_empty()
    tab.field("User ID").fill("newcomer")
    expect(tab.page.locator("main")).not_to_contain_text("already enrolled")


def test_a_token_that_ends_in_a_lesson_is_not_called_a_lost_connection(site, tab):
    tab.tap("differs", "Deal pictures")
    Lesson(site, tab)
    tab.sees_heading("Find your gesture")
    revoke_token(site, site.admin_token)
    tab.sees("The token is unknown, revoked or expired. The lesson was not finished.")


def test_a_token_that_ends_in_a_fitting_is_not_called_a_lost_daemon(site, tab):
    tab.tap("Enrol")
    tab.field("User ID").fill("newcomer")
    type_pin(tab, PIN)
    give_consent(tab)
    tab.sees_heading("Put on the headset")
    revoke_token(site, site.admin_token)
    tab.sees("The token is unknown, revoked or expired.")
    tab.enter(site.token("admin"))
    tab.sees("Type it again.")
    type_pin(tab, PIN)
    expect(tab.page.locator("#notice")).to_be_empty()


def test_text_that_waits_for_the_next_sign_in_is_not_lost_unsaid(site, tab):
    tab.tap("Enrol")
    tab.field("User ID").fill("newcomer")
    tab.tap("Sign out")
    tab.sees("Sign in again to go on with it")
    asked = []
    tab.page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    tab.page.evaluate("location.reload()")
    tab.enter(site.token("enroll"))
    tab.sees("What was typed under the admin role was dropped")
    assert asked == ["beforeunload"]

    tab.field("User ID").fill("newcomer")
    tab.tap("Sign out")
    tab.field("Code or token").wait_for()
    tab.enter(site.admin_token)
    expect(tab.field("User ID")).to_have_value("newcomer")
