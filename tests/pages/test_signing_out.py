"""A token that a page got for a code ends when the page is done with it."""

import pytest

from tests.pages.browsing import assert_fits_every_screen, live_tokens, new_code
from tests.sites import eventually


@pytest.fixture
def site(new_site):
    return new_site(devices={"desk": {"driver": "simulated"}}).start_in_thread()


def sign_in(site, tab, role="admin", address="/admin", zero="0"):
    tab.page.goto(site.url + address)
    tab.field("Code or token").wait_for()
    tab.enter("".join(chr(ord(zero) + int(digit)) for digit in new_code(site, role)))


@pytest.mark.parametrize("how", ["button", "idle", "woken later", "another link"])
def test_every_way_of_signing_out_revokes_a_codes_token(site, tab, how):
    sign_in(site, tab)
    tab.sees_heading("Users")
    tab.page.reload()
    tab.sees_heading("Users")
    assert live_tokens(site) == ["admin"]
    if how == "button":
        tab.tap("Sign out")
    elif how == "idle":
        tab.skip(241)
        tab.sees("Are you still there?")
        tab.skip(60)
    elif how == "woken later":
        tab.page.evaluate("sessionStorage.setItem('admin.lastActive', Date.now() - 301_000)")
        tab.page.reload()
    else:
        tab.page.goto(f"{site.url}/admin#from=kiosk")
    tab.sees("The token is revoked.")
    assert live_tokens(site) == []


def test_a_pasted_token_is_left_alive_and_the_page_says_how_to_revoke_it(site, tab):
    tab.open_admin(site)
    tab.tap("Sign out")
    tab.sees("not revoked")
    tab.sees(f"eeg-authd token revoke {site.admin.get('/session').json()['token_id']}")
    assert_fits_every_screen(tab)


def test_a_revocation_that_fails_is_said_and_tried_again(site, tab):
    sign_in(site, tab)
    tab.page.route("**/tokens/self*", lambda route: route.abort())
    tab.tap("Sign out")
    tab.sees("the token is not revoked yet")
    assert "eeg_" not in tab.remembered()
    assert_fits_every_screen(tab)
    tab.page.unroute("**/tokens/self*")
    tab.sees("The token is revoked.")
    assert live_tokens(site) == []


def test_a_code_at_the_wrong_page_leaves_no_token(site, tab):
    for address, role, refusal in (
        ("/admin", "verify", "not an admin"),
        ("/", "admin", "only the verify role"),
    ):
        sign_in(site, tab, role, address)
        tab.sees(refusal)
        eventually(lambda: tab.skip(0) or not live_tokens(site))


def test_back_from_the_kiosk_finds_no_sign_in_and_returns_to_the_kiosk(site, tab):
    tab.open_kiosk(site)
    tab.page.get_by_role("link", name="Admin").tap()
    tab.field("Code or token").fill(new_code(site, "admin"))
    tab.tap("Continue", "Policy")
    tab.page.goto(site.url)
    tab.sees_start()
    tab.page.go_back()
    tab.sees("The token is revoked.")
    tab.skip(61)
    tab.sees_start()


def test_a_code_works_in_arabic_persian_and_full_width_digits(site, tab):
    for zero in "\u0660\u06f0\uff10":
        sign_in(site, tab, zero=zero)
        tab.tap("Sign out")
        tab.sees("The token is revoked.")
    sign_in(site, tab, "verify", "/", zero="\u06f0")
    tab.sees_start()


def test_a_code_that_could_not_be_checked_need_not_be_typed_again(site, tab):
    tab.page.route("**/tokens", lambda route: route.abort(), times=1)
    sign_in(site, tab)
    tab.sees("could not check the code")
    tab.tap("Continue")
    tab.sees_heading("Users")


def test_a_link_revokes_the_kiosk_token_that_it_displaces_only_if_that_came_from_a_code(site, tab):
    sign_in(site, tab, "verify", "/")
    tab.sees_start()
    for token, still_live in (("wrong", ["verify"]), (site.kiosk_token, []), (site.token("verify"), [])):
        tab.page.goto("about:blank")
        tab.page.goto(f"{site.url}/#token={token}")
        tab.sees_start()
        assert live_tokens(site) == still_live
    assert site.kiosk.get("/session").status_code == 200
