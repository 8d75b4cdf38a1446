"""`eeg-authd study` in Chromium, as a volunteer meets it."""

import json
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from authd.pictures import DECK
from benchmarks.simulated_study import SPEED
from tests.pages.browsing import Tab, assert_fits_every_screen
from tests.sites import run_command
from tests.studies import assert_valid_bids, running_study, runs_in

REAL_EEG = {"mindwave": "mindwave-thesis", "muse": "muse-cueing"}
GESTURE_TITLES = ("Blink", "Jaw clench", "Raised brow")


class MouseTab(Tab):
    def tap(self, *names):
        """Click, since the browser would take quick taps in one place for a double tap."""
        for name in names:
            self.button(name).click()


@pytest.fixture
def visit(context, tmp_path):
    """Runs the command on one folder, and yields it with a tab at its page."""

    @contextmanager
    def open_page(*options, account="lab", speed=SPEED):
        options = ("--speed", speed, "--picture-seconds", 1, *options)
        with running_study(tmp_path / "study", *options, account=tmp_path / account) as study:
            tab = MouseTab(context.new_page())
            tab.page.goto(study.page)
            tab.sees_heading("Welcome to the study")
            yield study, tab
            assert tab.faults == []
            assert len(tab.origins) == 1

    return open_page


def consent(tab):
    tab.sees("files that are not encrypted")
    tab.page.get_by_role("checkbox").check()
    tab.tap("Continue")


def arrive_first(tab):
    tab.tap("This is my first sitting")
    consent(tab)
    code = tab.page.locator(".code").inner_text()
    tab.tap("Continue")
    return code


def come_back(tab, code):
    tab.tap("I have been here before")
    tab.enter(code)
    consent(tab)


def fit(tab):
    tab.sees_heading("Put on the headset")
    tab.tap("Start")


def take(tab, number, title, button="Start"):
    tab.sees(f"step {number} of")
    tab.sees_heading(title)
    tab.tap(button)


def learn(tab):
    tab.sees_heading("These are your pictures")
    pictures = tab.page.get_by_role("listitem").all_inner_texts()
    tab.tap("I know them", *pictures, "Done")
    return pictures


def first_sitting(tab, optional):
    """`optional` is the button that is pressed at the runs that the report can do without."""
    code = arrive_first(tab)
    fit(tab)
    take(tab, 1, "Rest with your eyes open")
    take(tab, 2, "Rest with your eyes closed", optional)
    pictures = learn(tab)
    for number, title in enumerate(GESTURE_TITLES, 4):
        take(tab, number, title, optional)
    take(tab, 7, "Answer your pictures")
    take(tab, 8, "Answer your pictures", optional)
    take(tab, 9, "Rest with your eyes open")
    tab.sees_heading("Thank you")
    tab.sees(code)
    return code, pictures


def later_sitting(tab, code, pictures, recalled):
    come_back(tab, code.upper())
    tab.sees_heading("How long ago was your first sitting?")
    tab.page.keyboard.insert_text("7")
    tab.sees("That would be")
    tab.press_enter()
    fit(tab)
    tab.sees("day 7")
    take(tab, 1, "Rest with your eyes open")
    take(tab, 2, "Rest with your eyes closed", "Skip this")
    tab.sees("Without a reminder")
    take(tab, 3, "Answer your pictures")
    tab.sees_heading("Which pictures were yours?")
    tab.tap(*recalled, "Done")
    assert learn(tab) == pictures
    for number, title in enumerate([*GESTURE_TITLES, "Answer your pictures", "Rest with your eyes open"], 6):
        take(tab, number, title, "Skip this")
    tab.sees_heading("Thank you")


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_three_people_sit_twice_and_are_reported_on(visit, tmp_path, corpus, headset):
    simulated = ("--simulated", headset)
    replayed = ("--replay", min((corpus / REAL_EEG[headset]).rglob("*.edf")))
    for place, source in enumerate([simulated, simulated, replayed]):
        with visit(*source) as (study, tab):
            tab.sees("Replayed recording" if source is replayed else "Simulated")
            code, pictures = first_sitting(tab, "Start" if place == 0 else "Skip this")
            assert study.command.wait() == 0
            assert code in study.output
        stranger = next(picture for picture in DECK if picture not in pictures)
        recalled = [stranger, *pictures[1:]] if place == 0 else pictures
        # Another account has no note of the first day, so the page asks for it.
        with visit(*source, account="another") as (study, tab):
            later_sitting(tab, code, pictures, recalled)
            assert study.command.wait() == 0

    folder = tmp_path / "study"
    assert_valid_bids(folder)
    assert "simulated" in json.loads((folder / "dataset_description.json").read_text())["Name"]
    sources = {json.loads(file.read_text())["SignalSource"] for file in folder.rglob("*_eeg.json")}
    assert sources == {"simulated", "replay"}

    done = run_command("evaluate", folder, "--json", "--study", "cues")
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert (report["people"], report["headset"]) == (3, headset)
    assert "SIMULATED AND REPLAYED DATA" in report["notice"]
    challenges, memory = report["challenges"], report["memory"]["later_day"]
    assert (challenges["overall"]["taken"], challenges["later_day"]["taken"]) == (7, 3)
    assert challenges["differing_from_live"] == 0
    assert challenges["overall"]["passed"] >= 3  # of the simulated wearers' five; a replay answers no cue
    assert (memory["all_remembered"], memory["pictures_remembered"]) == (2, 14)
    assert set(report["methods"]["population"]["breakdown"]["by_days_since_enrolment"]) == {"0", "1 to 7"}


def test_a_wrong_code_a_wrong_pick_and_a_reload_lose_nothing(visit, tmp_path):
    with visit("--simulated", "muse", "--rest-seconds", 5) as (_, tab):
        assert_fits_every_screen(tab)
        tab.tap("I have been here before")
        tab.enter("<b>nobody</b>")
        tab.sees("Nobody in this study has that code")
        tab.tap("Back", "This is my first sitting", "Continue")
        tab.sees_heading("Your consent")  # which was not ticked
        assert_fits_every_screen(tab)
        tab.tap("Back")
        arrive_first(tab)
        fit(tab)
        take(tab, 1, "Rest with your eyes open")
        tab.sees("step 2 of")
        tab.page.reload()
        fit(tab)
        take(tab, 2, "Rest with your eyes closed", "Skip this")

        tab.sees_heading("These are your pictures")
        assert_fits_every_screen(tab)
        pictures = tab.page.get_by_role("listitem").all_inner_texts()
        others = [picture for picture in DECK if picture not in pictures]
        tab.tap("I know them", *others[:4])
        expect(tab.button("Done")).to_be_disabled()
        assert_fits_every_screen(tab)
        tab.tap(others[4], "Done")
        tab.sees("Those were not quite yours")
        assert learn(tab) == pictures
        take(tab, 4, "Blink", "Skip this")
        tab.sees_heading("Jaw clench")
        tab.button("Skip this").hover()
        tab.page.mouse.down(click_count=2)  # the second half of a double click on the screen before
        tab.page.mouse.up(click_count=2)
        take(tab, 5, "Jaw clench", "Skip this")
        take(tab, 6, "Raised brow", "Skip this")

        tab.page.get_by_label("Jaw clench").check()
        tab.tap("Start")
        tab.sees("Last time, your pictures were read")
        expect(tab.page.get_by_label("Jaw clench")).to_be_checked()
        assert_fits_every_screen(tab)
        tab.tap("Stop for now", "Stop")
        tab.sees_heading("Stopped for now")
    assert runs_in(tmp_path / "study") == ["01 challenge 1", "01 watch 1"]


def test_the_kiosks_cues_are_shown_as_no_sign_in_and_withdrawing_ends_the_run(visit, tmp_path):
    with visit("--simulated", "mindwave", "--rest-seconds", 5, "--picture-seconds", 15, speed=10) as (
        study,
        tab,
    ):
        arrive_first(tab)
        fit(tab)
        take(tab, 1, "Rest with your eyes open")
        take(tab, 2, "Rest with your eyes closed", "Skip this")
        pictures = learn(tab)
        take(tab, 4, "Blink")
        tab.sees_heading(f"Answer only the {pictures[0]}")
        tab.sees(f"Whenever the {pictures[0]} comes, blink.")
        tab.sees("Study, not a sign-in")
        expect(tab.page.locator(".stage img")).to_be_visible()
        tab.tap("Withdraw", "Keep it")
        take(tab, 4, "Blink")
        assert runs_in(tmp_path / "study") == ["01 watch 1"]
        tab.tap("Withdraw", "Delete it")
        tab.sees_heading("Your data is deleted")
        assert study.command.wait() == 0
    assert list((tmp_path / "study").glob("sub-*")) == []


def test_a_researchers_consent_is_text_and_keeps_the_warning(visit, tmp_path):
    text = tmp_path / "consent.txt"
    text.write_text("Dr Müller <img src=x> runs this.\r\n\r\nAsk the lab.\r\n", encoding="utf-16")
    with visit("--simulated", "mindwave", "--consent", text) as (study, tab):
        tab.tap("This is my first sitting")
        expect(tab.page.get_by_role("listitem")).to_contain_text(
            ["Dr Müller <img src=x> runs this.", "Ask the lab.", "not encrypted"]
        )
        expect(tab.page.get_by_role("listitem")).to_have_count(3)
        assert study.interrupt() == 130
        tab.sees_heading("The page cannot reach the study")
    assert list((tmp_path / "study").iterdir()) == []
