import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.deploy.staging import DEPLOY, require_tools, run, unit_values


def test_the_page_gets_its_token_without_a_command_line_showing_it(new_site, tmp_path):
    require_tools("chromium", "curl")
    site = new_site(devices={name: {"driver": "simulated"} for name in ("left", "right")}).start_in_thread()
    (tmp_path / "kiosk.token").write_text(site.kiosk_token + "\n")
    # There is no screen here, so the script's Chromium only says how it was called.
    (tmp_path / "chromium").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (tmp_path / "chromium").chmod(0o755)
    env = {"PATH": f"{tmp_path}:/usr/bin:/bin", "KIOSK_URL": site.url, "KIOSK_DEVICE": "right"}
    folders = dict.fromkeys(("RUNTIME_DIRECTORY", "CREDENTIALS_DIRECTORY"), tmp_path)

    arguments = run(DEPLOY / "examples/browser.sh", env=env | folders, check=True).stdout

    start = arguments.splitlines()[-1]
    assert site.kiosk_token not in arguments
    assert Path(start.removeprefix("file://")).stat().st_mode & 0o077 == 0
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser,
    ):
        page = browser.new_page()
        with page.expect_response(f"{site.url}/devices/right/events?page=true") as events:
            page.goto(start, wait_until="commit")
            page.get_by_role("textbox").fill("anyone")
            page.keyboard.press("Enter")
        assert events.value.status == 200


def test_the_kiosk_asks_for_a_session_with_sound():
    """From systemd 258, a system account gets no user services, such as PipeWire, unless it asks."""
    settings = " ".join(unit_values(DEPLOY / "examples/eeg-authd-browser.service", "Environment")).split()
    assert "XDG_SESSION_CLASS=user" in settings
