"""The example PAM lines, run by pamtester under pam_wrapper against the real daemon."""

import re
import shutil
import socket
import sys

import pytest

from authd.pictures import DECK
from tests.deploy.logins import (
    ALWAYS,
    CONSOLE,
    HELPER,
    MEMBER,
    NEVER,
    OUTSIDER,
    PROMPT,
    attempts,
    failures,
    options_for,
    pam_logins,
    wear,
)
from tests.deploy.staging import DEPLOY, run
from tests.sites import Site

WHOLE_LOGIN = ("authenticate", "setcred")


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pam")
    devices = {
        "desk": {"driver": "simulated", "speed": 50},
        "absent": {"driver": "thinkgear", "port": folder / "unplugged"},
    }
    site = Site(folder, devices=devices).start_in_thread()
    site.enrol(MEMBER)
    (folder / "pam.token").write_text(site.kiosk_token + "\n")
    yield site
    site.close()


@pytest.fixture
def site(daemon):
    daemon.admin.patch(f"/users/{MEMBER}", json={"locked": False, "threshold": ALWAYS}).raise_for_status()
    wear(daemon, MEMBER)
    return daemon


@pytest.fixture
def log_in(site, tmp_path):
    return pam_logins(site, tmp_path)


@pytest.mark.parametrize("tty", ["/dev/tty1", ":0"])
def test_password_and_eeg_let_a_member_in(site, log_in, tty):
    before = len(attempts(site))
    assert log_in(tty=tty, steps=WHOLE_LOGIN) == (True, PROMPT)
    assert len(attempts(site)) == before + 1
    assert attempts(site)[0]["outcome"] == "accept"


def test_the_password_does_not_excuse_a_rejection(site, log_in):
    site.admin.patch(f"/users/{MEMBER}", json={"threshold": NEVER}).raise_for_status()
    assert log_in("--when-unavailable", "password") == (False, PROMPT)
    assert attempts(site)[0]["outcome"] == "reject"


def test_a_challenge_names_its_pictures_at_the_login_prompt(site, log_in):
    site.admin.patch(f"/users/{MEMBER}", json={"threshold": NEVER}).raise_for_status()
    secret = site.admin.post(f"/users/{MEMBER}/pictures").json()["pictures"]
    wear(site, MEMBER, secret)
    is_in, shown = log_in(cues=True)
    assert (is_in, sorted(shown.removeprefix(PROMPT).split())) == (True, sorted(DECK))
    assert attempts(site)[0]["reason"] == "pictures"
    wear(site, MEMBER, secret[:2])
    assert not log_in(cues=True)[0]


@pytest.mark.parametrize("user", [MEMBER, OUTSIDER])
@pytest.mark.parametrize("cues", [False, True])
def test_an_automatic_login_gets_its_credentials_with_no_capture(site, log_in, user, cues):
    before = attempts(site)
    assert log_in(user=user, cues=cues, steps=["setcred"]) == (True, "")
    assert attempts(site) == before


@pytest.mark.parametrize("ending", ["exit 25", "kill -9 $$"], ids=["the number of PAM_IGNORE", "killed"])
def test_no_end_of_the_helper_is_ignored(log_in, tmp_path, ending):
    (tmp_path / "helper").write_text(ending)
    assert log_in(helper=f"/bin/sh {tmp_path / 'helper'}") == (False, PROMPT)


def test_a_wrong_password_starts_no_capture(site, log_in):
    before = attempts(site)
    assert log_in(password="wrong") == (False, "")
    assert attempts(site) == before


def test_the_lines_grant_nothing_by_themselves(site, log_in):
    assert log_in(password=None) == (False, PROMPT)
    assert attempts(site)[0]["outcome"] == "accept"
    assert log_in(password=None, rhost="elsewhere") == (False, "")
    assert log_in(password=None, user=OUTSIDER) == (False, "")


# The items that each program has set by the time it calls pam_authenticate, as its source shows.
PROGRAMS = {
    "login": {"tty": "/dev/tty2"},
    "sddm": {"tty": None},
    "greetd": {"tty": None},
    "gdm-password": {"tty": "/dev/tty1"},
    "lightdm": {"tty": ":0"},
    "xsecurelock": {"tty": ":0", "rhost": "localhost", "ruser": MEMBER},
    "xscreensaver": {"tty": ":0.0"},
    "i3lock": {"tty": ":1"},
    "swaylock": {"tty": None},
    "hyprlock": {"tty": None},
    "kde": {"tty": None},
    "sudo": {"tty": "/dev/pts/3", "ruser": MEMBER},
    "su": {"tty": "/dev/pts/3", "ruser": "daemon"},
    "polkit-1": {"tty": None, "ruser": MEMBER},
    "sshd": {"tty": "ssh", "rhost": "127.0.0.1"},
}


@pytest.mark.parametrize("service", PROGRAMS)
def test_a_listed_program_on_this_machine_is_checked(site, log_in, service):
    site.admin.patch(f"/users/{MEMBER}", json={"threshold": NEVER}).raise_for_status()
    assert log_in(service=service, listed=f"login,{service}", **PROGRAMS[service]) == (False, PROMPT)
    assert failures(site) == 1


def test_a_display_manager_that_names_no_terminal_lets_the_right_wearer_in(log_in):
    assert log_in(service="sddm", listed="sddm", tty=None, steps=WHOLE_LOGIN) == (True, PROMPT)
    assert "accepted from simulated signal" in log_in.syslog()


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"rhost": "elsewhere"}, "the request comes from elsewhere"),
        ({"tty": "elsewhere:0"}, "the request comes from elsewhere"),
        ({"service": "sshd"}, "the service is not in --services (login)"),
    ],
    ids=str,
)
def test_a_declined_request_is_left_to_the_password_and_logged(site, log_in, request_, cause):
    before = attempts(site)
    assert log_in(steps=WHOLE_LOGIN, **request_) == (True, "")
    assert log_in.syslog().endswith(f"the password alone decides: {cause}\n")
    assert log_in(password="wrong", **request_) == (False, "")
    assert attempts(site) == before


def test_someone_outside_the_group_is_left_to_the_password_and_logged(site, log_in):
    before = attempts(site)
    assert log_in(steps=WHOLE_LOGIN, user=OUTSIDER) == (True, "")
    assert log_in(password="wrong", user=OUTSIDER) == (False, "")
    assert attempts(site) == before
    _, shown = log_in(user=OUTSIDER, shows_modules_log=True)
    assert re.search(f'SYSLOG.*requirement "user notingroup .*" was met by user "{OUTSIDER}"', shown)


@pytest.fixture(params=["absent", "busy", "stopped"])
def unavailable(request, site, tcp_port):
    if request.param == "busy":
        with site.service.devices["desk"].capture("enroll", lambda: False):
            yield []
    elif request.param == "absent":
        yield ["--device", "absent"]
    else:
        yield ["--url", f"http://127.0.0.1:{tcp_port}"]


def test_an_unavailable_headset_refuses_unless_the_site_chose_otherwise(site, log_in, unavailable):
    assert log_in(*unavailable) == (False, PROMPT)
    assert log_in(*unavailable, "--when-unavailable", "password") == (True, "")
    assert "the password alone decides: " in log_in.syslog()
    assert failures(site) == 0


def test_leaving_the_headset_on_the_desk_excuses_nobody(site, log_in):
    wear(site, None)
    assert log_in("--when-unavailable", "password") == (False, PROMPT)
    assert failures(site) == 0


@pytest.mark.parametrize(
    "fault",
    [
        ["--help"],
        ["--device", "misspelt"],
        ["--token-file", str(DEPLOY / "sysusers.conf")],
        ["--token-file", "/nonexistent"],
        ["--url", "127.0.0.1:8750"],
    ],
    ids=str,
)
def test_a_fault_in_the_set_up_excuses_nobody(log_in, fault):
    assert log_in("--when-unavailable", "password", *fault) == (False, PROMPT)
    assert log_in.syslog()


def test_a_missing_helper_stops_members_but_not_administrators(log_in, tmp_path):
    assert not log_in(helper=str(tmp_path / "removed"))[0]
    assert log_in(helper=str(tmp_path / "removed"), user=OUTSIDER) == (True, "")


def ask(*options, **items):
    done = run(sys.executable, "-I", HELPER, "verify", "--services", "login", *options, env=CONSOLE | items)
    assert done.stdout + done.stderr == ""
    return done.returncode


@pytest.mark.parametrize(
    "items", [{"PAM_RHOST": "elsewhere"}, {"PAM_SERVICE": "sshd"}, {"PAM_TYPE": "session"}], ids=str
)
def test_verify_declines_by_itself_and_never_with_success(site, items):
    before = attempts(site)
    assert ask(*options_for(site), **items) == 3
    assert attempts(site) == before


def test_a_daemon_that_hangs_does_not_hang_the_login(site):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        assert ask(*options_for(site, "--url", url, "--timeout", "1")) == 2


def test_the_installed_helper_needs_only_a_token(site, staged):
    helper, token = staged.path("/opt/eeg-authd/pam-helper"), staged.folder / "pam.token"
    python, flag = helper.read_text().splitlines()[0].removeprefix("#!").split()
    shutil.copy(site.folder / "pam.token", token)
    token.chmod(0o644)
    command = (staged.path(python), flag, helper, "verify", "--services", "login")
    options = options_for(site, "--token-file", token)
    account = staged.account("eeg-browser")
    assert run("cat", site.database, **account).returncode != 0
    done = run(*command, *options, env=CONSOLE, cwd="/", **account)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
