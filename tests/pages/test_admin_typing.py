"""The admin page loses nothing that was typed, acts once on a double tap, and follows the browser's Back."""

import csv

import pytest
from playwright.sync_api import expect

from tests.pages.browsing import PIN, attempts, give_consent, wear
from tests.sites import decision, eventually, verify_pin


@pytest.fixture
def site(kiosk_site, tab):
    site = kiosk_site()
    tab.open_admin(site)
    return site


def type_pin(tab, pin):
    for label in ("New PIN", "PIN again"):
        tab.field(label).fill(pin)


def double_tap(tab, name):
    """The second tap comes once the page has been redrawn, and lands on whatever is there."""
    tab.page.evaluate("doubleTapMs = 60_000")
    tab.button(name).scroll_into_view_if_needed()
    box = tab.button(name).bounding_box()
    spot = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    tab.page.touchscreen.tap(*spot)
    return lambda: tab.page.touchscreen.tap(*spot)


def test_a_pin_outlasts_back_from_the_consent_and_from_the_fitting(site, tab):
    wear(site, "newcomer")
    tab.tap("Enrol")
    tab.field("User ID").fill("newcomer")
    type_pin(tab, "97531")
    tab.tap("Continue", "Back")
    give_consent(tab)
    tab.sees_heading("Put on the headset")
    tab.tap("Back")
    give_consent(tab)
    tab.tap("Start")
    tab.sees_heading("Enrolled newcomer")
    assert decision(verify_pin(site, "97531", "newcomer")) == "accept"
    tab.tap("Enrol someone else")
    expect(tab.field("New PIN")).to_be_empty()


def test_saving_one_field_or_failing_to_keeps_the_others(site, tab):
    tab.tap("matches")
    tab.field("Display name").fill("Ada")
    type_pin(tab, "97531")
    tab.tap("Suspend")
    tab.sees("Suspended")
    tab.page.route("**/users/matches/visits", lambda route: route.abort(), times=1)
    tab.tap("Set PIN", "Try again")
    expect(tab.field("Display name")).to_have_value("Ada")
    expect(tab.field("New PIN")).to_be_empty()
    tab.page.route("**/users/matches", lambda route: route.abort(), times=1)
    tab.tap("Set name")
    tab.sees("The daemon does not answer")
    tab.tap("Set name")
    tab.sees("The name is set.")
    tab.tap("Users")
    expect(tab.row("matches")).to_contain_text("Ada")


@pytest.mark.parametrize(
    ("label", "keys_before", "whole"),
    [
        ("Display name", ["A"], "Ada"),
        ("Display name", ["A", "m", "ArrowLeft"], "Adam"),
        ("New PIN", [], "da"),
    ],
    ids=["at the end", "in the middle", "before the first key"],
)
def test_typing_goes_on_while_the_page_is_redrawn(site, tab, label, keys_before, whole):
    tab.tap("matches")
    tab.field(label).wait_for()
    held = []
    tab.page.route("**/users/matches/visits", lambda route: held.append(route), times=1)
    tab.tap("Suspend")
    eventually(lambda: tab.skip(0) or held)
    tab.field(label).focus()
    for key in keys_before:
        tab.page.keyboard.press(key)
    held[0].continue_()
    tab.button("Resume").wait_for()
    tab.page.keyboard.type("da")
    assert tab.field(label).input_value() == whole


def test_every_way_of_leaving_unsaved_text_asks_first(site, tab):
    tab.tap("matches")
    tab.field("Display name").fill("Ada")
    tab.tap("Policy", "Stay")
    tab.page.go_back()
    tab.tap("Stay")
    with tab.page.expect_event("dialog") as asked:
        tab.page.evaluate("setTimeout(() => location.reload())")
    asked.value.dismiss()
    expect(tab.field("Display name")).to_have_value("Ada")
    tab.page.go_back()
    tab.tap("Leave")
    tab.sees_heading("Users")
    tab.tap("differs")
    expect(tab.field("Display name")).to_be_empty()


@pytest.mark.parametrize("ending", ["idle", "revoked"])
def test_text_outlasts_the_end_of_a_sign_in_but_a_pin_does_not(site, tab, ending):
    tab.tap("Enrol")
    tab.field("User ID").fill("newcomer")
    type_pin(tab, "97531")
    assert "97531" not in tab.remembered() + tab.page.evaluate("JSON.stringify(history.state)")
    if ending == "idle":
        tab.skip(301)
    else:
        assert site.run("token", "revoke", site.admin_token).returncode == 0
        tab.tap("Continue")
    tab.sees("What you typed was not saved.")
    tab.enter(site.token("admin"))
    expect(tab.field("User ID")).to_have_value("newcomer")
    expect(tab.field("New PIN")).to_be_empty()
    tab.sees("Type it again.")


def test_a_double_tap_on_suspend_suspends(site, tab):
    # With room for the page and a notice already showing, Resume comes just where Suspend was.
    tab.page.set_viewport_size({"width": 1280, "height": 800})
    tab.tap("matches", "Set name")
    expect(tab.page.locator("#notice")).not_to_be_empty()
    expect(tab.page.locator("main[aria-busy]")).to_have_count(0)
    tap_again = double_tap(tab, "Suspend")
    expect(tab.button("Resume")).to_be_visible()
    tab.page.evaluate(
        "document.addEventListener('click', ({ target }) => { window.tapped = target.tagName })"
    )
    tap_again()
    assert eventually(lambda: tab.page.evaluate("window.tapped")) != "BUTTON"
    assert [entry["detail"] for entry in attempts(site, "user.update")][3:] == ["suspended=True"]


def test_a_double_enter_does_not_pass_over_a_warning(site, tab):
    tab.tap("Enrol")
    tab.field("User ID").fill("rnatches")
    tab.page.evaluate("doubleTapMs = 60_000")
    tab.page.evaluate("window.submitted = 0; addEventListener('submit', () => submitted++)")
    tab.press_enter()
    tab.sees("This id looks like another")
    tab.press_enter()
    assert tab.page.evaluate("submitted") == 1


def test_a_second_press_while_the_daemon_is_slow_sends_nothing(site, tab):
    tab.tap("matches")
    type_pin(tab, PIN)
    held = []
    tab.page.route("**/users/matches", lambda route: held.append(route))
    tab.tap("Set PIN")
    eventually(lambda: tab.skip(0) or held)
    tab.tap("Set PIN")
    held[0].continue_()
    tab.sees("The PIN is set.")
    assert [route.request.method for route in held].count("PATCH") == 1


def test_the_export_matches_the_form_and_each_change_is_named(site, tab):
    for change in ({"suspended": True}, {"suspended": False, "pin": PIN}, {"display_name": "Ada"}):
        site.admin.patch("/users/matches", json=change).raise_for_status()
    tab.tap("Attempts")
    tab.field("Exact user ID").fill("matches")
    with tab.page.expect_download() as download:
        tab.tap("Export CSV")
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    assert [row["user_id"] for row in rows] == ["matches"] * 5
    names = ["Change name", "Change PIN, Resume", "Suspend", "Set own threshold to -1000", "Enrol"]
    expect(tab.page.locator("td[data-title=Action]")).to_have_count(5)
    expect(tab.page.locator("td[data-title=Action]")).to_contain_text(names)


def test_back_forward_and_a_reload_keep_to_the_sections(site, tab):
    tab.tap("matches")
    tab.field("Display name").wait_for()
    tab.tap("Their attempts", "Policy", "Policy")
    tab.page.go_back()
    expect(tab.field("Exact user ID")).to_have_value("matches")
    tab.page.go_back()
    tab.sees_heading("matches")
    tab.page.reload()
    tab.sees_heading("matches")
    tab.page.go_back()
    tab.sees_heading("Users")
    tab.page.go_forward()
    tab.sees_heading("matches")
    tab.tap("Sign out")
    tab.page.go_back()
    tab.sees_heading("Administration")
