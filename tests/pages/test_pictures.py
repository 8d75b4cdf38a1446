"""The picture challenge at the kiosk, and the lesson on the admin page."""

from playwright.sync_api import expect

from drivers.files.edf import write_edf
from drivers.simulator import simulate
from tests.challenges import deal
from tests.pages.browsing import PIN, WATCH, assert_fits_every_screen, attempts, give_consent, wear
from tests.sites import eventually

COUNT_STATUSES = """
window.statuses = 0;
const parse = JSON.parse;
JSON.parse = (text) => { statuses += text.includes('"contact"'); return parse(text); };
"""


def let_time_pass(tab, seconds):
    """Move the page's clock on between statuses. Several come on each side, as one may be an old one."""
    for step in (seconds, 0):
        tab.page.evaluate("statuses = 0")
        eventually(lambda: tab.page.evaluate("statuses") > 2)
        tab.skip(step)


def badge_in(tab, user_id):
    tab.sees_start()
    tab.show_badge(user_id)
    tab.sees("Contact is good.")
    tab.wait_for_the_start()


def test_a_badge_and_the_right_pictures_pass_and_wrong_ones_lead_to_the_pin(kiosk_site, tab):
    site = kiosk_site("muse", pictures="fallback")
    pictures = deal(site, "differs")
    wear(site, "differs", pictures=pictures)
    tab.open_kiosk(site)
    tab.page.evaluate(WATCH)
    badge_in(tab, "differs")
    tab.sees("Confirmed by your pictures.")
    deck = set(tab.page.evaluate("shown"))
    assert len(deck) == 16
    assert tab.spoken() == 0

    wear(site, "differs", pictures=[*pictures[1:], min(deck - set(pictures))])
    tab.tap("Done")
    badge_in(tab, "differs")
    tab.sees_heading("Wrong pictures")
    tab.enter(PIN)
    tab.sees("Confirmed by PIN.")
    assert [attempt["reason"] for attempt in attempts(site)] == ["pictures", "wrong_pictures", "pin"]


def test_a_keypad_breaks_into_a_challenge_but_a_badge_or_the_demos_space_does_not(kiosk_site, tab):
    site = kiosk_site(speed=2, pictures="fallback")
    tab.open_kiosk(site, f"&demo={site.admin_token}")
    badge_in(tab, "differs")
    expect(tab.page.locator(".stage img")).to_be_visible()
    expect(tab.page.locator(".traces, .head")).to_have_count(0)
    tab.button("Cancel").focus()
    with tab.page.expect_response("**/gesture") as gesture:
        tab.page.keyboard.press("Space")
    assert gesture.value.ok
    tab.show_badge("00042")
    assert_fits_every_screen(tab)
    expect(tab.button("Use my PIN")).to_be_visible()
    tab.page.keyboard.type(PIN, delay=120)
    expect(tab.field("PIN")).to_have_value(PIN)
    assert eventually(lambda: attempts(site))[0]["reason"] == "cancelled"
    tab.tap("Confirm")
    tab.sees("Confirmed by PIN.")


def test_speech_alone_shows_nothing_and_someone_without_pictures_has_a_way_in(kiosk_site, tab):
    site = kiosk_site(pictures="fallback")
    wear(site, "differs", pictures=deal(site, "differs"))
    tab.open_kiosk(site, "&cues=speech")
    tab.page.evaluate(WATCH)
    badge_in(tab, "differs")
    tab.sees("Confirmed by your pictures.")
    assert tab.spoken() >= 16
    assert tab.page.evaluate("fades") == tab.spoken(), "each name cuts off the sound before it"
    assert tab.page.evaluate("changes") == 0

    wear(site, "matches")
    tab.tap("Done")
    tab.claim("matches")
    tab.tap("I have no pictures")
    tab.sees("Do as the screen says")
    tab.wait_for_the_start()
    tab.sees("Recognised by EEG.")


def test_someone_who_has_worn_the_headset_all_along_is_told_what_to_do_and_starts_at_once(kiosk_site, tab):
    site = kiosk_site(pictures="fallback")
    wear(site, "differs", pictures=deal(site, "differs"))
    tab.page.add_init_script(COUNT_STATUSES)
    tab.open_kiosk(site, f"&demo={site.admin_token}")
    tab.sees("At each of your pictures, blink, clench your jaw or raise your eyebrows.")
    assert_fits_every_screen(tab)
    let_time_pass(tab, 4)
    tab.enter("differs")
    tab.sees("Confirmed by your pictures.")  # with the clock stopped, at which a fitting would never end

    tab.tap("Done")
    let_time_pass(tab, 4)
    wear(site, None)
    let_time_pass(tab, 0)
    wear(site, "differs")
    tab.claim("differs")
    tab.sees("Contact is good.")


def test_the_kiosk_leaves_out_the_cues_of_a_practice(kiosk_site, tab):
    site = kiosk_site(pictures="fallback")
    pictures = deal(site, "differs")
    wear(site, "differs", pictures=pictures)
    tab.open_kiosk(site, "&cues=both")
    tab.page.evaluate(WATCH)
    held = []
    tab.page.route("**/verify", lambda route: held.append(route))

    def practise():
        site.admin.post(
            "/devices/desk/practice", json={"pictures": pictures, "short": True}
        ).raise_for_status()

    practise()  # its last cues are still due when the sign-in's screen comes
    badge_in(tab, "differs")
    eventually(lambda: tab.skip(0) or held)
    practise()
    assert (tab.page.evaluate("shown"), tab.spoken()) == ([], 0)
    held[0].continue_()
    tab.sees("Confirmed by your pictures.")
    assert len(set(tab.page.evaluate("shown"))) == 16


def test_a_slow_challenge_counts_down_and_outlasts_the_idle_time(kiosk_site, tab):
    site = kiosk_site(speed=1, pictures="required", picture_seconds=15, settle_seconds=0)
    tab.open_kiosk(site)
    tab.claim("differs")
    tab.tap("Start")
    tab.sees("15 s left")
    tab.skip(900)
    tab.sees("13 s left")
    assert_fits_every_screen(tab)


def test_a_dead_electrode_only_delays_the_start(new_site, tab, tmp_path):
    recording = simulate("muse", "anyone", 30)
    recording.block.samples[:, 1] = 0
    write_edf(tmp_path / "dead.edf", recording)
    device = {"driver": "replay", "file": tmp_path / "dead.edf", "speed": 2, "loop": True}
    tab.open_kiosk(new_site(devices={"desk": device}, pictures="required").start_in_thread())
    tab.claim("anyone")
    tab.sees("Left forehead: the signal is flat")
    tab.skip(10)
    tab.sees_heading("Watch for your pictures")
    tab.tap("I have no pictures")
    tab.sees_heading("Pictures are needed")


def test_enrolment_deals_teaches_and_practises_until_two_passes(kiosk_site, tab):
    site = kiosk_site(pictures="fallback", deck_size=8, secret_size=3)
    tab.open_admin(site)
    tab.tap("Enrol")
    tab.field("User ID").fill("learner")
    give_consent(tab)
    tab.tap("Start", "Deal the pictures")
    cards = tab.page.get_by_role("list", name="Your pictures").get_by_role("button")
    expect(cards).to_have_count(3)
    pictures = cards.all_inner_texts()
    tab.tap(pictures[0])
    eventually(tab.spoken)

    def answer(button, pictures):
        wear(site, "learner", pictures=pictures)
        tab.tap(button)
        tab.sees("Contact is good.")
        tab.wait_for_the_start()

    tab.tap("I know them")
    answer("Try: blink", pictures)
    tab.sees_heading("Your answers read well")
    other = min({"anchor", "bell", "cat", "drum"} - set(pictures))
    answer("Practise with a blink", [*pictures[1:], other])
    expect(tab.page.get_by_role("list", name="Yours, but not answered")).to_have_text(pictures[0])
    expect(tab.page.get_by_role("list", name="Answered, but not yours")).to_have_text(other)
    answer("Practise again", pictures)
    tab.sees("1 of 2 passes")
    answer("Practise again", pictures)
    tab.sees_heading("learner is ready")
    tab.sees("a picture. It is saved.")
    assert attempts(site) == []
    assert not any(f'"{picture}' in tab.remembered() for picture in pictures)

    tab.tap("Users")
    expect(tab.row("learner")).to_contain_text("Dealt")
    tab.tap("learner", "Remove pictures")
    tab.page.get_by_role("dialog").get_by_role("button", name="Remove").tap()
    expect(tab.button("Deal pictures")).to_be_visible()
    tab.tap("Policy")
    tab.sees("1 in 56")
