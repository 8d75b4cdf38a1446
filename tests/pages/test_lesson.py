"""The lesson tells a wearer what each practice saw, and finds and stores their pace."""

import re

import pytest
from playwright.sync_api import expect

from tests.pages.browsing import WATCH, give_consent, wear
from tests.sites import eventually

DEAL = {"pictures": "fallback", "deck_size": 8, "secret_size": 3}
BLAME = re.compile("not answered|not yours|other pictures|missed")


class Lesson:
    """A lesson that is at its choice of gesture."""

    def __init__(self, site, tab, user_id="differs"):
        self.site, self.tab, self.user_id = site, tab, user_id
        cards = tab.page.get_by_role("list", name="Your pictures").get_by_role("button")
        expect(cards).to_have_count(DEAL["secret_size"])
        self.pictures = cards.all_inner_texts()
        tab.tap("I know them")

    def answer(self, button, **manner):
        """Press a button that leads to a practice, and return the daemon's account of that practice."""
        wear(self.site, self.user_id, **{"pictures": self.pictures} | manner)
        with self.tab.page.expect_response("**/practice") as response:
            self.tab.tap(button, "Start")
        return response.value.json()

    def stored_pace(self):
        return self.site.admin.get(f"/users/{self.user_id}").json()["picture_seconds"]

    def sees_saved(self, seconds):
        self.tab.sees(re.compile(rf"Your pace is {seconds:g} seconds? a picture. It is saved."))
        assert self.stored_pace() == seconds


@pytest.fixture
def new_lesson(kiosk_site, tab):
    def begin(headset="mindwave", pace=None, cues="screen"):
        site = kiosk_site(headset, **DEAL)
        site.admin.patch("/users/differs", json={"picture_seconds": pace}).raise_for_status()
        tab.open_admin(site, f"&cues={cues}")
        tab.tap("differs", "Deal pictures")
        return Lesson(site, tab)

    return begin


def test_a_punctual_blinker_gets_a_fast_pace_until_a_full_practice_finds_them_late(new_lesson, tab):
    lesson = new_lesson()
    expect(tab.page.locator("main button.primary")).to_have_accessible_name("Try: blink")
    tried = lesson.answer("Try: blink", lag_seconds=0.35)
    tab.sees_heading("Your answers read well")
    tab.sees(re.compile(r"saw a blink, about 0\.[345] seconds after.* \d+ out of 100.* pace is 0.8 seconds"))
    assert tried["picture_seconds"] == 1.5
    lesson.sees_saved(0.8)

    late = lesson.answer("Practise with a blink", lag_seconds=1.1)
    assert late["picture_seconds"] == 0.8
    tab.sees_heading("Your answers came late")
    tab.sees("0 of 2 passes")
    expect(tab.page.locator("main")).not_to_contain_text(BLAME)
    slower = late["suggested_picture_seconds"]
    assert slower > 1.1
    lesson.sees_saved(slower)
    assert lesson.answer("Practise again", lag_seconds=1.1)["picture_seconds"] == slower
    tab.sees("1 of 2 passes")


def test_no_gesture_is_credited_with_nothing_and_more_time_finds_a_late_one(new_lesson, tab):
    lesson = new_lesson()
    lesson.answer("Try: blink", pictures=[])
    tab.sees_heading("No gesture was seen")
    expect(tab.page.locator("main")).not_to_contain_text(BLAME)
    expect(tab.page.locator("main")).not_to_contain_text(re.compile("saw a|Passed|saved"))
    expect(tab.button("Try another gesture")).to_be_visible()
    assert lesson.stored_pace() is None

    slow = lesson.answer("Try with more time", lag_seconds=2.2)
    assert slow["picture_seconds"] == 6
    tab.sees_heading("Your answers read well")
    assert slow["suggested_picture_seconds"] > 2.2
    lesson.sees_saved(slow["suggested_picture_seconds"])


def test_a_clench_is_named_and_is_never_credited_as_a_blink(new_lesson, tab):
    lesson = new_lesson("muse", pace=1)
    tab.sees("Your pace is 1 second a picture.")
    assert lesson.answer("Try: blink", gesture="clench")["picture_seconds"] == 1
    tab.sees(re.compile("saw a jaw clench.*did not look like a blink"))
    lesson.sees_saved(1.5)
    tab.tap("Try another gesture")
    expect(tab.page.locator(".gestures .tag")).to_have_text(["Seen as a jaw clench"])
    lesson.answer("Try: jaw clench", gesture="clench")
    expect(tab.button("Practise with a jaw clench")).to_be_visible()


def test_a_wearer_chooses_any_pace_and_keeps_it_while_it_passes(new_lesson, tab):
    lesson = new_lesson(pace=12)
    tab.tap("Slower")
    lesson.sees_saved(15)
    expect(tab.button("Slower")).to_be_disabled()
    while tab.button("Faster").is_enabled():
        tab.tap("Faster")
    lesson.sees_saved(0.6)
    tab.tap(*["Slower"] * 5)
    assert lesson.answer("Try: blink", lag_seconds=0.35)["picture_seconds"] == 2
    tab.sees("The suggested pace is 0.8 seconds")
    lesson.sees_saved(2)

    lesson.answer("Practise with a blink")
    tab.sees("1 of 2 passes")
    tab.tap("Faster")
    lesson.answer("Practise again")
    tab.sees("1 of 2 passes")  # the first was at a slower pace


def test_a_fast_pace_at_which_nothing_is_seen_gives_way_to_the_one_that_passed(new_lesson, tab):
    lesson = new_lesson()
    lesson.answer("Try: blink", lag_seconds=0.35)
    lesson.sees_saved(0.8)
    lesson.answer("Practise with a blink", pictures=[])
    tab.sees_heading("No gesture was seen")
    lesson.sees_saved(1.5)


def test_an_enroll_token_stores_the_pace_and_a_failure_to_is_said(kiosk_site, tab):
    site = kiosk_site(**DEAL)
    wear(site, "learner")
    tab.page.goto(f"{site.url}/admin#token={site.token('enroll')}")
    tab.field("User ID").fill("learner")
    give_consent(tab)
    tab.tap("Start", "Deal the pictures")
    lesson = Lesson(site, tab, "learner")
    tab.page.route("**/users/learner", lambda route: route.abort())
    tab.tap("Slower")
    tab.sees("It could not be saved")
    assert lesson.stored_pace() is None
    tab.tap("See my pictures")
    expect(tab.page.get_by_role("listitem")).to_have_text(lesson.pictures)
    tab.page.unroute("**/users/learner")
    tab.tap("I know them", "Save again")
    lesson.sees_saved(2)

    tab.page.route("**/users/learner", lambda route: route.abort())
    tab.tap("Slower", "Enrol", "Leave")
    tab.sees("The pace of learner was not saved. An administrator can set it to 3 s.")


def test_a_spoken_practice_says_and_shows_that_it_is_one(new_lesson, tab):
    lesson = new_lesson(cues="speech")
    wear(lesson.site, "differs", pictures=lesson.pictures)
    with tab.page.expect_response("**/practice") as response:
        tab.tap("Try: blink", "Start")
        expect(tab.page.locator(".stage .tag")).to_have_text("Practice, not a sign-in")
    tab.sees_heading("Your answers read well")
    notice, *names = tab.page.evaluate("spokenSeconds")
    assert notice > 1 > max(names)
    assert tab.tones().count(196) == len(names) >= 7
    assert response.value.ok


def test_the_lesson_leaves_out_the_cues_of_a_sign_in(new_lesson, tab):
    lesson = new_lesson()
    tab.page.evaluate(WATCH)
    held = []
    tab.page.route("**/practice", lambda route: held.append(route))
    tab.tap("Try: blink", "Start")
    eventually(lambda: tab.skip(0) or held)
    body = {"user_id": "differs", "challenge": True, "on_page": False}
    lesson.site.kiosk.post("/verify", json=body).raise_for_status()
    assert tab.page.evaluate("shown") == []
    held[0].continue_()
    tab.sees_heading("No gesture was seen")
    assert len(set(tab.page.evaluate("shown"))) == 7


def test_an_administrator_sets_and_clears_a_users_pace(kiosk_site, tab):
    site = kiosk_site(**DEAL)
    site.admin.patch("/users/differs", json={"picture_seconds": 2.5}).raise_for_status()
    tab.open_admin(site)
    tab.tap("differs")
    tab.sees("2.5 s a picture (their own)")
    expect(tab.field("Pace")).to_have_value("2.5")
    for choice, stored, shown in (
        ("15", 15, "15 s a picture (their own)"),
        ("", None, "1.5 s a picture (the"),
    ):
        tab.field("Pace").select_option(choice)
        tab.tap("Set pace")
        tab.sees(shown)
        assert site.admin.get("/users/differs").json()["picture_seconds"] == stored
