"""A person's way through the kiosk page."""

import re

from playwright.sync_api import expect

from tests.pages.browsing import PIN, assert_fits_every_screen, attempts, wear
from tests.sites import eventually, verify_pin


def test_touch_alone_gets_through_a_rejection_and_leaves_nothing_behind(kiosk_site, tab):
    site = kiosk_site("muse")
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
    assert_fits_every_screen(tab)
    tab.tap("abc: letters")
    assert_fits_every_screen(tab)
    tab.tap(*PIN, "Confirm")
    tab.sees("Confirmed by PIN.")

    rejection, acceptance = attempts(site)
    assert acceptance["detail"] == f"finishes {rejection['attempt_id']}"
    assert site.admin.get("/users/differs").json()["visits"] == 2
    tab.skip(10)
    tab.sees_start()
    expect(tab.field("Your ID")).to_be_empty()
    assert "differs" not in tab.page.content() + tab.remembered()


def test_keyboard_alone_gets_to_an_accept(kiosk_site, tab):
    tab.open_kiosk(kiosk_site())
    tab.claim("matches")
    tab.sees("Contact is good.")
    tab.page.keyboard.press("Tab")
    tab.page.keyboard.press("Enter")
    tab.sees_heading("Welcome, matches")
    tab.sees("Recognised by EEG.")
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

    tab.button("Cancel").focus()
    tab.show_badge("passer by")
    expect(tab.page.get_by_role("progressbar")).to_be_visible()
    tab.tap("Cancel")
    tab.sees_start()
    falling = tab.tones()[len(rising) :]
    assert falling[0] > falling[-1]
    assert eventually(lambda: attempts(site))[0]["reason"] == "cancelled"


def test_a_badge_is_read_whatever_has_the_focus(kiosk_site, tab):
    site = kiosk_site()
    claimed = tab.page.locator("#claimed bdi")
    tab.open_kiosk(site)
    tab.tap("x")
    tab.button("Continue").focus()
    tab.show_badge("Badge 0042")
    expect(claimed).to_have_text("Badge 0042")
    tab.button("Cancel").focus()
    tab.show_badge("Badge 0043")
    expect(claimed).to_have_text("Badge 0043")

    tab.tap("Start")
    tab.sees_heading("Not recognised")
    tab.show_badge("13579")
    tab.sees_heading("Wrong PIN")
    assert {attempt["user_id"] for attempt in attempts(site)} == {"Badge 0043"}


def test_poor_signal_is_not_a_rejection_and_a_pin_stands_in(kiosk_site, tab):
    site = kiosk_site()
    wear(site, None)
    tab.open_kiosk(site)
    tab.claim("matches")
    tab.sees("Forehead: no skin contact")
    expect(tab.button("Use my PIN")).to_be_hidden()
    tab.skip(20)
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


def test_without_a_headset_a_pin_passes_until_the_id_is_locked(kiosk_site, tab, tmp_path):
    site = kiosk_site(devices={"desk": {"driver": "thinkgear", "port": tmp_path / "unplugged"}})
    tab.open_kiosk(site)
    tab.claim("matches")
    tab.sees("The headset is not connected.")
    expect(tab.button("Start")).to_be_disabled()
    expect(tab.page.locator("header .tag")).to_have_count(0)
    tab.tap("Use my PIN")
    for _ in range(5):
        verify_pin(site, "0000", "matches")
    tab.enter(PIN)
    tab.sees_heading("Too many attempts")
    expect(tab.page.get_by_role("timer")).to_have_text(re.compile(r"^0:[0-3]\d$"))

    site.admin.patch("/users/matches", json={"locked": False})
    tab.skip(30)
    tab.tap("Use my PIN")
    tab.enter(PIN)
    tab.sees_heading("Welcome, matches")


def test_a_pin_still_passes_once_its_rejection_has_closed(kiosk_site, tab):
    site = kiosk_site()
    tab.open_kiosk(site)
    tab.claim("differs")
    tab.tap("Start")
    tab.sees_heading("Not recognised")
    site.service.rejections.take(attempts(site)[0]["attempt_id"], "differs")
    tab.enter(PIN)
    tab.sees_heading("Welcome, differs")


def test_a_required_pin_comes_before_the_capture(kiosk_site, tab):
    tab.open_kiosk(kiosk_site(pin="required"))
    tab.claim("matches")
    tab.tap("Start")
    tab.enter("0000")
    tab.sees_heading("Not verified")
    expect(tab.button("Use my PIN")).to_have_count(0)
    tab.tap("Try again", "Start")
    tab.enter(PIN)
    tab.sees("Confirmed by EEG and PIN.")


def test_with_pins_off_a_rejection_is_final_and_an_idle_kiosk_resets(kiosk_site, tab):
    tab.open_kiosk(kiosk_site(pin="off"))
    tab.claim("differs")
    tab.tap("Start")
    tab.sees_heading("Not verified")
    expect(tab.page.locator("main")).not_to_contain_text("PIN")
    tab.skip(60)
    tab.sees_start()
    tab.tap("x")
    tab.skip(60)
    expect(tab.field("Your ID")).to_be_empty()
