"""How the kiosk page gets, and keeps, its token, its device and its daemon."""

from playwright.sync_api import expect

from authd import demo
from authd.store import codes, tokens
from tests.pages.browsing import assert_fits_every_screen

SIMULATED = {"driver": "simulated"}


def test_the_token_leaves_the_address_and_lasts_until_revoked(new_site, tab):
    site = new_site(devices={"desk": SIMULATED}).start_in_thread()
    tab.page.goto(site.url)
    tab.sees_heading("Set up this kiosk")
    tab.enter("not a tökén")
    tab.sees("The token is unknown, expired or revoked.")
    tab.open_kiosk(site)
    assert tab.page.url == f"{site.url}/"
    expect(tab.page.get_by_role("complementary")).to_be_hidden()

    tab.page.goto("about:blank")
    tab.page.goto(f"{site.url}/#token=wrong")
    tab.sees_start()
    with site.store() as store, store.write() as transaction:
        tokens.revoke(transaction, tokens.authenticate(transaction, site.kiosk_token).id)
    tab.sees_heading("Set up this kiosk")
    assert site.kiosk_token not in tab.remembered()


def test_a_code_signs_the_kiosk_in_and_other_roles_are_refused(new_site, tab):
    site = new_site(devices={"desk": SIMULATED, "door": SIMULATED}).start_in_thread()
    with site.store() as store, store.write() as transaction:
        code = codes.create(transaction, "verify", "door", device="door")
    refusal = "The kiosk takes only the verify role"
    tab.page.goto(f"{site.url}/#token={site.admin_token}&device=desk")
    tab.sees(refusal)
    assert site.admin_token not in tab.remembered()
    tab.page.evaluate("token => localStorage.setItem('kiosk.token', token)", site.admin_token)
    tab.page.reload()
    tab.sees(refusal)
    assert site.admin_token not in tab.remembered()
    assert_fits_every_screen(tab)

    tab.enter(code[:-1])
    tab.sees("That code is wrong, used or expired.")
    tab.enter(site.token("observe"))
    tab.sees(refusal)
    tab.tap(*code[:4])
    tab.enter(f" {code[4:]}")
    tab.sees_start()
    tab.page.reload()
    expect(tab.page.locator("#device > *")).to_have_text(["door", "Simulated"])


def test_one_of_several_devices_is_asked_for_or_named(new_site, tab):
    site = new_site(devices={"desk": SIMULATED, "door": SIMULATED}).start_in_thread()
    label = tab.page.locator("#device > *")
    tab.page.goto(f"{site.url}/#token={site.kiosk_token}")
    tab.tap("door")
    tab.page.reload()
    expect(label).to_have_text(["door", "Simulated"])
    tab.page.goto(f"{site.url}/#device=desk")
    expect(label).to_have_text(["desk", "Simulated"])


def test_it_recovers_from_a_daemon_killed_during_a_capture(kiosk_site, tab):
    site = kiosk_site(verify_seconds=120, max_verify_seconds=120, speed=1)
    site.stop()
    tab.open_kiosk(site.start())
    tab.claim("matches")
    tab.tap("Start")
    tab.sees_heading("Close your eyes and count silently.")
    chimed = len(tab.tones())
    site.stop()
    tab.sees_heading("Not available right now")
    assert len(tab.tones()) > chimed
    assert "matches" not in tab.page.content()

    site.tables["devices.desk"]["speed"] = 25
    site.tables["pages"] = {"title": "Side door"}
    site.configure(verify_seconds=10, max_verify_seconds=10)
    site.start_in_thread()
    expect(tab.page).to_have_title("Side door")
    tab.claim("matches")
    tab.tap("Start")
    tab.sees_heading("Welcome, matches")


def test_the_demo_chooses_who_wears_the_headset(tab):
    with demo.running("mindwave", 0, demo.FAST) as site:
        site.enrol_everyone()
        tab.page.goto(site.kiosk_page)
        tab.sees(f"Sign in as {' or '.join(demo.PEOPLE)}. Both have the PIN {demo.PIN}.")
        for wearer in (demo.ANOTHER_DAY, "A stranger", *demo.PEOPLE, "Nobody"):
            tab.tap(wearer)
            expect(tab.page.get_by_role("button", pressed=True)).to_have_text(wearer)
        tab.field("Your ID").fill(demo.PEOPLE[1])
        expect(tab.page.get_by_role("listitem")).to_have_text(site.pictures[demo.PEOPLE[1]])
        assert_fits_every_screen(tab)
        tab.field("Your ID").clear()
        tab.claim(demo.PEOPLE[0])
        tab.sees("no skin contact")
        expect(tab.page.get_by_role("listitem")).to_have_text(site.pictures[demo.PEOPLE[0]])
        assert_fits_every_screen(tab)
        tab.tap(demo.PEOPLE[0])
        tab.sees("Contact is good.")
        # At the demo's pace, the EEG alone does not always match.
        site.put_on(demo.PEOPLE[0], site.pictures[demo.PEOPLE[0]])
        tab.wait_for_the_start()
        tab.sees_heading(f"Welcome, {demo.PEOPLE[0]}")
        assert site.admin_token not in tab.page.evaluate("JSON.stringify(localStorage)") + tab.page.url
        tab.tap("Done")
        tab.page.get_by_role("link", name="Admin").tap()
        tab.tap("Sign out", "Back to the kiosk")
        tab.sees_start()


def test_a_kiosk_left_at_the_admin_sign_in_returns_by_itself(new_site, tab):
    tab.open_kiosk(new_site(devices={"desk": SIMULATED}).start_in_thread())
    tab.page.get_by_role("link", name="Admin").tap()
    tab.sees_heading("Administration")
    tab.skip(61)
    tab.sees_start()
