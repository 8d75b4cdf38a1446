"""A person's way through the kiosk page."""

import re

from playwright.sync_api import expect

from tests.pages.browsing import PIN, assert_fits_every_screen, attempts, wear
from tests.sites import eventually


def test_touch_alone_gets_through_a_rejection_and_a_typo_and_leaves_nothing_behind(kiosk_site, tab):
    site = kiosk_site("muse")
    site.admin.patch("/users/differs", json={"display_name": "Dee Fers"}).raise_for_status()
    tab.open_kiosk(site, f"&demo={site.admin_token}")
    assert_fits_every_screen(tab)
    tab.tap("Capital letter", "D")
    expect(tab.field("Your ID")).to_have_value("D")
    tab.tap("Erase", *"differs", "Continue")
    contact = "Contact: Left ear good, Left forehead good, Right forehead good, Right ear good"
    expect(tab.page.get_by_role("img", name=contact)).to_be_visible()
    expect(tab.page.locator(".traces polyline")).to_have_count(4)
    assert_fits_every_screen(tab)
    tab.tap("Start")
    tab.sees_heading("Not recognised")
    tab.sees("4 tries are left")
    expect(tab.page.locator("#why .emblem.bad")).to_be_visible()
    expect(tab.page.get_by_role("log")).to_contain_text("reject differs")
    assert_fits_every_screen(tab)
    tab.tap(*"2469", "Confirm")
    tab.sees_heading("Wrong PIN")
    tab.sees("3 tries are left")
    tab.tap("abc: letters")
    assert_fits_every_screen(tab)
    assert "Dee" not in tab.page.content()
    tab.tap(*PIN, "Confirm")
    tab.sees_heading("Welcome, Dee Fers")
    tab.sees("Confirmed by PIN.")
    expect(tab.page.get_by_role("log")).to_contain_text("accept differs by pin")

    rejection, typo, acceptance = attempts(site)
    assert typo["detail"] == acceptance["detail"] == f"finishes {rejection['attempt_id']}"
    assert site.admin.get("/users/differs").json()["visits"] == 2
    tab.skip(10)
    tab.sees_start()
    expect(tab.field("Your ID")).to_be_empty()
    assert "differs" not in tab.page.inner_html("header") + tab.page.inner_html("main") + tab.remembered()


def test_a_keypad_alone_gets_through_every_screen(kiosk_site, tab):
    tab.open_kiosk(kiosk_site())
    for unusable in ("..", "tab\u200d"):
        tab.enter(unusable)
        tab.sees_heading("That ID cannot be used")
        tab.press_enter()
        tab.sees_start()
    tab.claim("matches")
    tab.wait_for_the_start()
    tab.sees_heading("Welcome, matches")
    tab.sees("Recognised by EEG.")
    tab.press_enter()

    tab.claim("differs")
    expect(tab.button("Start")).to_be_enabled()
    tab.press_enter()
    tab.sees_heading("Not recognised")
    tab.press_enter()
    tab.sees_heading("Put on the headset")
    tab.page.keyboard.press(PIN[0])
    expect(tab.field("PIN")).to_have_value(PIN[0])
    tab.enter(PIN[1:])
    tab.sees_heading("Welcome, differs")
    tab.page.keyboard.press("Escape")
    tab.sees_start()


def test_a_capture_shows_the_task_chimes_and_can_be_cancelled(kiosk_site, tab):
    site = kiosk_site(speed=2, settle_seconds=0, verify_seconds=120, max_verify_seconds=120)
    tab.open_kiosk(site)
    tab.claim("matches")
    tab.tap("Start")
    tab.sees_heading("Close your eyes and count silently.")
    expect(tab.page.get_by_role("progressbar")).to_have_attribute("aria-valuenow", re.compile("^[1-9]"))
    rising = tab.tones()
    assert rising[0] < rising[-1]

    expect(tab.button("Use my PIN")).to_be_visible()
    assert_fits_every_screen(tab)
    tab.button("Cancel").focus()
    tab.show_badge("passer by")
    expect(tab.page.get_by_role("progressbar")).to_be_visible()
    tab.tap("Cancel")
    tab.sees_start()
    falling = tab.tones()[len(rising) :]
    assert falling[0] > falling[-1]
    assert eventually(lambda: attempts(site))[0]["reason"] == "cancelled"


def test_a_badge_is_read_whatever_has_the_focus_and_is_never_a_pin(kiosk_site, tab):
    site = kiosk_site()
    claimed = tab.page.locator("#claimed bdi")
    tab.open_kiosk(site)
    tab.tap("x")
    tab.button("Continue").focus()
    tab.show_badge("Badge 0042")
    expect(claimed).to_have_text("Badge 0042")
    tab.sees_heading("Put on the headset")
    tab.button("Cancel").focus()
    tab.show_badge("Badge 0043")
    expect(claimed).to_have_text("Badge 0043")
    expect(tab.page.get_by_role("heading")).to_be_focused()

    tab.tap("Start")
    tab.sees_heading("Not recognised")
    tab.show_badge("13579")
    tab.sees("That looked like a badge.")
    expect(tab.field("PIN")).to_be_empty()
    expect(claimed).to_have_text("Badge 0043")
    tab.show_badge("13579")
    expect(claimed).to_have_text("13579")
    assert [attempt["user_id"] for attempt in attempts(site)] == ["Badge 0043"]


def test_poor_signal_is_not_a_rejection_and_a_pin_stands_in(kiosk_site, tab):
    site = kiosk_site()
    wear(site, None)
    tab.open_kiosk(site)
    tab.claim("matches")
    tab.sees("Forehead: no skin contact")
    expect(tab.button("Use my PIN")).to_be_visible()
    tab.tap("Start")
    tab.sees_heading("Could not measure")
    tab.sees(re.compile("This is not a rejection.*Forehead: no skin contact"))
    tab.tap("Use my PIN")
    tab.enter("0000")
    tab.sees_heading("Wrong PIN")
    tab.enter(PIN)
    tab.sees_heading("Welcome, matches")
    assert [attempt["reason"] for attempt in attempts(site)] == ["poor_signal", "wrong_pin", "pin"]


def test_a_pin_still_passes_once_its_rejection_has_closed(kiosk_site, tab, monkeypatch):
    monkeypatch.setattr("authd.service.verification.rejections.OPEN_SECONDS", 0)
    site = kiosk_site()
    tab.open_kiosk(site)
    tab.claim("differs")
    tab.tap("Start")
    tab.sees_heading("Not recognised")
    tab.enter(PIN)
    tab.sees_heading("Welcome, differs")
    assert attempts(site)[-1]["detail"] is None


def test_a_required_pin_comes_before_the_capture_and_can_be_typed_again(kiosk_site, tab):
    site = kiosk_site(pin="required")
    tab.open_kiosk(site)
    tab.claim("matches")
    expect(tab.button("Use my PIN")).to_have_count(0)
    tab.tap("Start")
    for tries_left in (4, 3, 2):
        tab.enter(f"000{tries_left}")
        tab.sees(f"{tries_left} tries are left")
    tab.sees_heading("Not verified")

    site.admin.patch("/users/matches", json={"locked": False}).raise_for_status()
    tab.tap("Try again", "Start")
    tab.enter("0000")
    tab.sees("4 tries are left")
    tab.enter("0000")
    tab.tap("Start")
    tab.enter("0000")
    tab.sees("3 tries are left")
    tab.enter(PIN)
    tab.sees("Confirmed by EEG and PIN.")
    *_, rejection, acceptance = attempts(site)
    assert acceptance["detail"] == f"finishes {rejection['attempt_id']}"

    tab.page.keyboard.press("4")
    expect(tab.field("Your ID")).to_have_value("4")
    tab.page.keyboard.press("2")
    expect(tab.field("Your ID")).to_have_value("42")
    tab.press_enter()
    tab.sees_heading("Put on the headset")
    tab.page.keyboard.press("Backspace")
    tab.sees_start()


def test_with_pins_off_a_rejection_is_final_and_an_idle_kiosk_resets(kiosk_site, tab):
    tab.open_kiosk(kiosk_site(pin="off"))
    tab.claim("differs")
    tab.tap("Start")
    tab.sees_heading("Not recognised")
    tab.sees("4 tries are left")
    expect(tab.page.locator("main")).not_to_contain_text("PIN")
    tab.press_enter()
    tab.sees_heading("Put on the headset")
    tab.tap("Start")
    tab.sees("3 tries are left")
    tab.skip(60)
    tab.sees_start()
    tab.tap("x")
    tab.skip(60)
    expect(tab.field("Your ID")).to_be_empty()
