"""The admin page."""

import csv
import re

import pytest
from playwright.sync_api import expect

from authd.store import codes
from tests.pages.browsing import PIN, attempts, give_consent, wear
from tests.sites import decision, eventually, verify_pin


@pytest.mark.parametrize("recording", ["mindwave-workload/w00/01.edf", "muse-cueing/c01/01.edf"])
def test_a_replayed_person_is_enrolled_and_then_verified(new_site, corpus, tab, recording):
    # The file loops, so the replay check would rightly refuse it.
    device = {
        "driver": "replay",
        "file": corpus / recording,
        "speed": 25,
        "loop": True,
        "replay_check": False,
    }
    site = new_site(devices={"desk": device}, max_verify_seconds=10, pictures="off").start_in_thread()
    tab.open_admin(site)
    tab.sees("Nobody is enrolled yet.")
    tab.tap("Enrol someone")
    tab.field("User ID").fill("wearer")
    tab.field("Mental task").select_option("song")
    for label in ("New PIN", "PIN again"):
        tab.field(label).fill(PIN)
    give_consent(tab)
    tab.sees("Replayed recording")
    tab.tap("Start")
    tab.sees_heading("Enrolled wearer")
    tab.tap("See this user")
    expect(tab.row("Enrolment")).to_contain_text("song")
    assert site.admin.get("/users/wearer").json()["consented_at"]

    tab.open_kiosk(site)
    tab.sees("Replayed recording")
    tab.claim("wearer")
    tab.tap("Start")
    tab.sees_heading(re.compile("Welcome, wearer|Not recognised"))
    [attempt] = attempts(site)
    assert attempt["source"] == "replay"
    assert attempt["score"] is not None
    if attempt["outcome"] == "reject":
        tab.enter(PIN)
    tab.sees_heading("Welcome, wearer")


def test_enrolment_refuses_mistakes_then_adds_and_replaces(kiosk_site, tab):
    site = kiosk_site()
    tab.open_admin(site)
    tab.tap("Enrol", "Keys", *"matches", "Keys", "Continue")
    tab.sees("This ID is already enrolled.")
    tab.field("What to do").select_option("add")
    tab.tap("Continue")
    tab.sees_heading("Consent of matches")
    tab.tap("Continue")
    wear(site, None)
    tab.page.get_by_role("checkbox").check()
    tab.tap("Continue")
    tab.sees("no skin contact")
    tab.tap("Start")
    tab.sees_heading("Enrolment did not finish")
    wear(site, "matches")
    tab.tap("Try again", "Start")
    tab.sees("They now have 2 visits.")

    tab.tap("See this user", "Add a visit")
    tab.field("What to do").select_option("replace")
    give_consent(tab)
    tab.tap("Start")
    tab.sees("They now have 1 visit.")
    assert decision(verify_pin(site, PIN, "matches")) == "accept"


def test_signing_out_stops_an_enrolment(kiosk_site, tab):
    site = kiosk_site(speed=1, settle_seconds=300)
    tab.open_admin(site)
    tab.tap("Enrol")
    tab.field("User ID").fill("leaver")
    tab.tap("Continue")
    give_consent(tab)
    tab.tap("Start")
    tab.sees_heading("Keep your eyes open and look at the screen.")
    tab.tap("Sign out")
    eventually(lambda: attempts(site, "enroll")[-1]["reason"] == "cancelled")
    tab.sees_heading("Administration")
    assert site.admin_token not in tab.remembered()


def test_a_user_is_unlocked_given_a_pin_and_deleted(kiosk_site, tab):
    site = kiosk_site()
    for _ in range(5):
        verify_pin(site, "0000", "differs")
    tab.open_admin(site)
    expect(tab.row("differs")).to_contain_text("Locked")
    tab.tap("differs", "Unlock")
    tab.sees("Active")
    tab.field("New PIN").fill("97531")
    tab.field("PIN again").fill("97532")
    tab.tap("Set PIN")
    expect(tab.field("PIN again")).to_have_js_property("validationMessage", "The two PINs differ.")
    tab.field("PIN again").fill("97531")
    tab.tap("Set PIN")
    tab.sees("The PIN is set.")
    assert decision(verify_pin(site, "97531", "differs")) == "accept"

    tab.tap("Remove")
    tab.page.get_by_role("dialog").get_by_role("button", name="Remove").tap()
    tab.sees("No visits")
    tab.tap("Delete user", "Keep")
    assert site.admin.get("/users/differs").status_code == 200
    tab.tap("Delete user", "Delete")
    tab.sees_heading("Users")
    expect(tab.row("differs")).to_have_count(0)
    tab.field("ID or name").fill("differs")
    tab.tap("Find")
    tab.sees("No ID or name has that in it.")


def test_a_user_is_named_found_and_suspended_and_the_tables_fit_a_portrait_screen(kiosk_site, tab):
    site = kiosk_site()
    site.enrol("x" * 128, site.simulated("long", 25), display_name="y" * 128)
    site.kiosk.post("/verify", json={"user_id": "matches", "pin": "0000"}).raise_for_status()
    tab.open_admin(site)
    tab.tap("matches")
    tab.field("Display name").fill("Zoë <b>Smith")
    tab.tap("Set name")
    tab.sees("The name is set.")
    tab.tap("Suspend")
    tab.sees("Suspended")
    assert decision(verify_pin(site, PIN, "matches")) == "reject"
    tab.tap("Resume")
    tab.sees("They may sign in again.")
    assert decision(verify_pin(site, PIN, "matches")) == "accept"
    overflow = "all => all.map(each => each.scrollWidth - each.clientWidth)"
    for section, text in (
        ("Visits", "Enrolment"),
        ("Attempts", "Wrong PIN"),
        ("Sign-ins", "All"),
        ("Users", "yyy"),
    ):
        if section != "Visits":
            tab.tap(section)
        expect(tab.page.get_by_role("group", name=section)).to_contain_text(text)
        for width, height in ((480, 800), (768, 1024), (1080, 1920)):
            tab.page.set_viewport_size({"width": width, "height": height})
            assert tab.page.locator(".table, main, nav").evaluate_all(overflow) == [0] * 3, (section, width)
    tab.page.set_viewport_size({"width": 800, "height": 480})
    tab.field("ID or name").fill("zoe")
    tab.tap("Find")
    expect(tab.page.locator("tbody td:first-child")).to_have_text(["matchesZoë <b>Smith"])


def test_a_code_signs_in_someone_who_can_only_enrol_and_is_warned_first(kiosk_site, tab):
    site = kiosk_site()
    wear(site, "newcomer")
    with site.service.store.write() as transaction:
        code = codes.create(transaction, "enroll", "")
    tab.page.goto(f"{site.url}/admin")
    tab.tap(*code, "Continue")
    tab.sees_heading("Enrol")
    expect(tab.page.locator("nav button")).to_have_text(["Enrol"])
    for user_id, remark in (("\u3164", "can be seen"), ("rnatches", "This id looks like another.")):
        tab.field("User ID").fill(user_id)
        tab.tap("Continue")
        tab.sees(remark)
    tab.sees("no way in but EEG")
    tab.field("Display name").fill("Ada")
    give_consent(tab)
    tab.tap("Start")
    tab.sees_heading("Enrolled rnatches")
    expect(tab.button("See this user")).to_have_count(0)
    assert site.admin.get("/users/rnatches").json()["display_name"] == "Ada"


def test_users_and_attempts_are_paged_and_exported(kiosk_site, tab):
    site = kiosk_site()
    file = site.simulated("anyone", 25)
    for number in range(20):
        site.enrol(f"user-{number:02}", file)
    tab.open_admin(site)
    tab.sees("1 to 20 of 22")
    tab.tap("Next")
    expect(tab.page.locator("tbody button")).to_have_text(["user-18", "user-19"])
    expect(tab.button("Next")).to_be_disabled()

    tab.tap("Attempts")
    tab.field("Action").select_option("enroll")
    tab.tap("Show")
    tab.sees("1 to 20 of 22")
    with tab.page.expect_download() as download:
        tab.tap("Export CSV")
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    assert [row["action"] for row in rows] == ["enroll"] * 22


def test_devices_and_policy_show_what_the_daemon_reports(new_site, tab, tmp_path):
    devices = {
        "desk": {"driver": "simulated"},
        "door": {"driver": "thinkgear", "port": tmp_path / "unplugged"},
    }
    site = new_site(devices=devices, target_far=0.05).start_in_thread()
    cards = tab.page.locator(".cards .card")
    tab.open_admin(site)
    tab.tap("Devices")
    expect(cards).to_contain_text([re.compile("desk Simulated.*streaming"), re.compile("door.*unplugged")])
    tab.tap("Policy")
    tab.sees_heading("Policy")
    for card, view in zip(cards.all(), site.admin.get("/policy").json()["thresholds"], strict=True):
        shown = [float(text.removesuffix("%")) for text in card.locator("strong").all_inner_texts()]
        assert shown[0] == pytest.approx(view["threshold"], abs=0.005)
        assert shown[1:] == pytest.approx([100 * view["far"], 100 * view["frr"]], rel=0.05)
    site.stop()
    tab.tap("Users")
    tab.sees("The daemon does not answer")
    site.start_in_thread()
    tab.tap("Try again")
    tab.sees_heading("Users")


def test_the_admin_token_stays_in_its_tab_and_lapses_when_idle(new_site, context, tab):
    site = new_site().start_in_thread()
    tab.page.goto(f"{site.url}/admin#token={site.kiosk_token}")
    tab.sees("That is not an admin or enroll token.")
    tab.enter(site.admin_token)
    tab.sees_heading("Users")
    tab.page.reload()
    tab.sees_heading("Users")
    assert tab.page.url == f"{site.url}/admin"
    other = context.new_page()
    other.goto(f"{site.url}/admin")
    expect(other.get_by_role("heading")).to_have_text("Administration")
    other.close()

    tab.skip(301)
    tab.sees("Signed out after 5 idle minutes.")
    assert site.admin_token not in tab.remembered()

    tab.enter(site.admin_token)
    tab.sees_heading("Users")
    tab.page.evaluate("() => { const now = Date.now; Date.now = () => now() - 86_400_000; }")
    tab.skip(301)
    tab.sees("Signed out after 5 idle minutes.")


def test_a_headset_locked_by_failures_can_be_unlocked(kiosk_site, tab):
    site = kiosk_site(headset_failures=1)
    verify_pin(site, "0000", "differs")
    tab.open_admin(site)
    tab.tap("Devices")
    tab.sees("locked after too many failures")
    tab.tap("Unlock")
    site.await_device(locked_seconds=0)
