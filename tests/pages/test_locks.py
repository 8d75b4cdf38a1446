"""What the kiosk page says before anyone puts the headset on in vain."""

import re

from playwright.sync_api import expect

from authd.store import lockouts
from tests.pages.browsing import PIN, assert_fits_every_screen
from tests.sites import verify_pin

ID_IS_LOCKED = "This ID is locked"


def test_a_missing_headset_is_shown_and_waited_for_or_a_pin_stands_in(kiosk_site, tab):
    site = kiosk_site()
    reader = site.service.devices["desk"].reader
    tab.open_kiosk(site, f"&demo={site.admin_token}")
    reader.stop()
    tab.sees("The headset is not connected. You can still use your PIN.")
    assert_fits_every_screen(tab)
    tab.enter("matches")
    tab.sees_heading("The headset is not connected")
    tab.press_enter()
    tab.sees_heading("Enter your PIN")
    tab.enter(PIN)
    tab.sees_heading("Welcome, matches")

    tab.show_badge("differs")
    tab.sees_heading("The headset is not connected")
    reader.start()
    tab.sees_heading("Put on the headset")


def test_a_locked_id_and_a_locked_pin_are_told_apart(kiosk_site, tab, monkeypatch):
    monkeypatch.setattr("authd.store.lockouts.FIRST_DELAY_SECONDS", 600)
    site = kiosk_site()
    for user_id in ("matches", "differs") * 4:
        verify_pin(site, "0000", user_id)
    tab.open_kiosk(site)
    tab.claim("differs")
    tab.tap("Start")
    tab.sees("1 try is left")
    assert site.kiosk.get("/lockouts/differs").json()["locked_seconds"]
    tab.enter(PIN)
    tab.sees_heading("Welcome, differs")

    tab.press_enter()
    tab.claim("matches")
    tab.tap("Use my PIN")
    tab.enter("0000")
    tab.sees_heading("Wrong PIN")
    tab.sees(ID_IS_LOCKED)
    tab.press_enter()
    tab.sees_start()
    tab.enter("matches")
    tab.sees_heading("Too many attempts")
    expect(tab.page.get_by_role("timer")).to_have_text(re.compile(r"^(10:00|[89]:\d\d)$"))

    with site.store() as store, store.write() as transaction:
        lockouts.clear_failures(transaction, "matches")
    tab.press_enter()
    tab.claim("matches")
    tab.tap("Use my PIN")
    tab.sees("Your PIN is locked for now, but the headset can still let you in.")
    tab.tap("Use the headset", "Start")
    tab.sees_heading("Welcome, matches")


def test_a_paused_kiosk_says_so_and_goes_on_once_unlocked(kiosk_site, tab):
    site = kiosk_site(headset_failures=1)
    tab.open_kiosk(site)
    tab.claim("matches")
    tab.tap("Use my PIN")
    site.kiosk.post("/verify", json={"user_id": "differs", "pin": "0000", "pin_only": True, "on_page": False})
    tab.enter(PIN)
    tab.sees_heading("Too many attempts")
    tab.tap("Cancel")
    tab.sees("This kiosk is paused for up to 15 minutes")
    tab.enter("matches")
    tab.sees("This kiosk is paused for now.")
    site.admin.patch("/devices/desk", json={"locked": False}).raise_for_status()
    tab.sees_heading("Put on the headset")


def test_nobody_sits_through_pictures_that_are_required_and_locked(kiosk_site, tab):
    site = kiosk_site(pictures="required")
    with site.service.store.write() as transaction:
        for _ in range(10):
            lockouts.charge_wrong(transaction, "differs", "pictures")
    tab.open_kiosk(site)
    tab.enter("differs")
    tab.sees_heading("Too many wrong pictures")
    expect(tab.page.get_by_role("timer")).to_be_visible()
    assert_fits_every_screen(tab)
    tab.tap("Use my PIN")
    tab.enter("\u0662\u0664\u0666\u0668")  # the PIN in Arabic digits
    tab.sees_heading("Welcome, differs")
