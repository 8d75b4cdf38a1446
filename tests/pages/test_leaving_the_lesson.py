"""A lesson is not left by accident, can be taken up again, and calls nobody ready who is not."""

import pytest
from playwright.sync_api import expect

from tests.pages.browsing import PIN, attempts, give_consent, live_tokens, new_code, wear
from tests.pages.test_admin_typing import type_pin
from tests.pages.test_lesson import DEAL, Lesson
from tests.sites import eventually

TAKE_UP = "Deal again and take up the lesson"


@pytest.fixture
def begin(kiosk_site, tab):
    """Enrols `learner` with an enroll token, pasted or from a code, and begins their lesson."""

    def begin(*, by_code=False, **policy):
        site = kiosk_site(speed=50, **DEAL | policy)
        wear(site, "learner")
        credential = new_code(site, "enroll") if by_code else site.token("enroll")
        tab.page.goto(f"{site.url}/admin")
        tab.field("Code or token").fill(credential)
        tab.tap("Continue")
        tab.field("User ID").fill("learner")
        type_pin(tab, PIN)
        give_consent(tab)
        tab.tap("Start", "Deal the pictures")
        return Lesson(site, tab, "learner"), credential

    return begin


def deals(lesson):
    return [entry["outcome"] for entry in attempts(lesson.site, "pictures.deal")]


def test_every_way_out_asks_first_and_escape_ends_only_a_try(begin, tab):
    lesson, _ = begin()
    tab.tap("Enrol", "Stay", "Sign out", "Stay")
    tab.page.go_back()
    tab.sees("Leave the lesson?")
    tab.page.keyboard.press("Escape")
    tab.tap("Try: blink")
    tab.sees_heading("Put on the headset")
    tab.page.keyboard.press("Escape")
    tab.page.route("**/practice", lambda route: None)
    tab.tap("Try: blink", "Start")
    tab.sees_heading("Try it: blink")
    tab.page.keyboard.press("Escape")
    tab.tap("See my pictures")
    expect(tab.page.get_by_role("listitem")).to_have_text(lesson.pictures)

    tab.page.go_back()
    tab.tap("Leave")
    tab.sees("The lesson of learner was not finished.")
    tab.page.go_forward()
    tab.tap("Dismiss")
    assert deals(lesson) == ["done"]
    assert not any(picture in tab.remembered() for picture in lesson.pictures)


def test_a_reload_asks_and_then_offers_the_lesson_again(begin, tab):
    lesson, _ = begin()
    asked = []
    tab.page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
    tab.page.reload()
    assert asked == ["beforeunload"]
    expect(tab.button(TAKE_UP)).to_be_visible()
    assert deals(lesson) == ["done"]
    tab.tap(TAKE_UP)
    tab.sees_heading("The pictures of learner")


@pytest.mark.parametrize("by_code", [False, True])
def test_the_lesson_is_taken_up_after_an_idle_sign_out(begin, tab, by_code):
    lesson, credential = begin(by_code=by_code)
    tab.skip(301)
    tab.sees("The lesson was not finished.")
    assert live_tokens(lesson.site) == []
    tab.enter(new_code(lesson.site, "enroll") if by_code else credential)
    tab.tap(TAKE_UP)
    again = Lesson(lesson.site, tab, "learner")
    tab.tap("Slower")
    again.sees_saved(2)
    assert deals(lesson) == ["done", "done"]


def test_a_tab_that_knows_nothing_of_the_lesson_offers_it_for_the_id(begin, tab):
    lesson, credential = begin()
    tab.page.evaluate("sessionStorage.clear()")
    tab.page.goto("about:blank")
    tab.page.goto(f"{lesson.site.url}/admin#token={credential}")
    tab.field("User ID").fill("matches")
    tab.tap("Continue")
    tab.sees("already enrolled")
    expect(tab.button("Deal again and take up their lesson")).to_have_count(0)
    tab.field("User ID").fill("learner")
    tab.tap("Continue")
    expect(tab.button("Deal again and take up their lesson")).to_be_visible()
    tab.field("User ID").fill("someone else")
    expect(tab.button("Deal again and take up their lesson")).to_have_count(0)
    tab.field("User ID").fill("learner")
    type_pin(tab, "97531")
    tab.tap("Continue", "Deal again and take up their lesson")
    tab.sees("Any name or PIN that you typed here is not saved.")
    tab.tap("Deal")
    tab.sees_heading("The pictures of learner")


@pytest.mark.parametrize(
    ("method", "path", "body", "said"),
    [
        ("DELETE", "", None, "This user was deleted during the lesson"),
        ("PATCH", "", {"suspended": True}, "this ID is suspended"),
        ("POST", "/pictures", None, "could not check that these pictures still let you in"),
        ("PATCH", "", {"display_name": "Ada"}, "You need your PIN as well."),
    ],
)
def test_the_end_of_the_lesson_says_how_the_user_stands(begin, tab, method, path, body, said):
    lesson, _ = begin(pin="required")
    lesson.answer("Skip to the practice")
    tab.sees("1 of 2 passes")
    eventually(lesson.stored_pace)
    lesson.site.admin.request(method, f"/users/learner{path}", json=body).raise_for_status()
    lesson.answer("Practise again")
    tab.sees(said)
    expect(tab.page.get_by_text("learner is ready")).to_have_count(int("PIN" in said))
    tab.tap("Enrol someone else")
    tab.sees_heading("Enrol")
    expect(tab.page.locator("main")).not_to_contain_text("not finished")
