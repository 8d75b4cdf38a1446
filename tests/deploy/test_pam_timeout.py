"""The PAM helper's timeout follows the user's pace, unless the PAM file gives one."""

import runpy

import pytest

from tests.challenges import CALM_PERSON, DESK, put_on
from tests.deploy.logins import CONSOLE, HELPER, MEMBER, options_for


@pytest.mark.parametrize(
    ("options", "first", "later"), [([], 90, {93}), (["--timeout", "40"], 40, set())], ids=["none", "given"]
)
def test_each_cue_puts_off_the_timeout_unless_one_was_given(new_site, monkeypatch, options, first, later):
    site = new_site(devices=DESK, deck_size=6, secret_size=2).start_in_thread()
    site.enrol(MEMBER)
    site.admin.patch(f"/users/{MEMBER}", json={"picture_seconds": 2.5}).raise_for_status()
    put_on(site, CALM_PERSON)
    (site.folder / "pam.token").write_text(site.kiosk_token)

    alarms = []
    monkeypatch.setattr("signal.alarm", alarms.append)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("syslog.syslog", lambda *_: None)
    for name, value in CONSOLE.items():
        monkeypatch.setenv(name, value)
    arguments = ["verify", "--services", "login", "--challenge", *options_for(site, *options)]
    monkeypatch.setattr("sys.argv", ["helper", *arguments])
    with pytest.raises(SystemExit, match="1"):
        runpy.run_path(str(HELPER))["main"]()
    assert (alarms[0], set(alarms[1:])) == (first, later)
