"""The example PAM lines, run by pamtester under pam_wrapper against the real daemon."""

import grp
import pwd
import shutil
import socket
import sys
from pathlib import Path

import pytest

from authd.pictures import DECK
from tests.conftest import require
from tests.deploy.staging import DEPLOY, require_tools, run
from tests.sites import Site

HELPER = DEPLOY / "pam/helper.py"
MEMBER, OUTSIDER, PASSWORD = "nobody", "root", "correct horse"
PROMPT = "Wear the headset, keep still and do the task you enrolled with.\n"
# A threshold of the user's own picks the outcome, whatever the matcher makes of the signal.
ALWAYS, NEVER = -1000, 1000
WHOLE_LOGIN = ("authenticate", "setcred")
CONSOLE = {"PAM_TYPE": "auth", "PAM_USER": MEMBER, "PAM_SERVICE": "login", "PAM_TTY": "/dev/tty1"}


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


def wear(site, person, pictures=()):
    site.await_device("desk")
    wearer = {"person": person, "pictures": pictures, "blinks_per_minute": 0}
    site.admin.put("/devices/desk/wearer", json=wearer).raise_for_status()


def attempts(site):
    return [
        each for each in site.admin.get("/attempts?limit=500").json()["items"] if each["action"] == "verify"
    ]


def failures(site):
    return site.admin.get(f"/users/{MEMBER}").json()["failures"]


def options_for(site, *more):
    return ["--url", site.url, "--token-file", str(site.folder / "pam.token"), "--device", "desk", *more]


@pytest.fixture
def log_in(site, tmp_path):
    """Returns whether PAM let the user in, and what it showed besides the password prompt."""
    require_tools("pamtester")
    matrix = next(Path("/usr/lib").glob("*/pam_wrapper/pam_matrix.so"), None)
    require(matrix, "libpam-wrapper is not installed")
    group = grp.getgrgid(pwd.getpwnam(MEMBER).pw_gid).gr_name
    services, passwords = tmp_path / "services", tmp_path / "passwords"
    services.mkdir()
    (services / "other").write_text("auth required pam_deny.so\n")

    def attempt(
        *options,
        user=MEMBER,
        password=PASSWORD,
        service="login",
        helper=None,
        cues=False,
        steps=("authenticate",),
        **items,
    ):
        passwords.write_text(f"{user}:{PASSWORD}:{service}\n")
        ours = (
            (DEPLOY / "pam/eeg-authd.pam").read_text().replace("notingroup eeg-login", f"notingroup {group}")
        )
        ours = ours.replace("/opt/eeg-authd/pam-helper", helper or f"{sys.executable} -I {HELPER}")
        ours = ours.replace("--services login", " ".join(["--services login", *options_for(site, *options)]))
        if cues:
            before, last = ours.rstrip().rsplit("\n", 1)
            ours = f"{before}\n{last.replace('pam_exec.so', 'pam_exec.so stdout')} --challenge\n"
        # Debian's common-auth, with a password file in place of the machine's.
        common_auth = (
            f"auth [success=1 default=ignore] {matrix} passdb={passwords}\n"
            "auth requisite pam_deny.so\nauth required pam_permit.so\n"
        )
        (services / service).write_text(ours if password is None else common_auth + ours)
        env = {"LD_PRELOAD": "libpam_wrapper.so", "PAM_WRAPPER": "1", "PAM_WRAPPER_SERVICE_DIR": services}
        given = [f"-I{name}={value}" for name, value in ({"tty": "/dev/tty1"} | items).items() if value]
        command = (shutil.which("pamtester"), *given, service, user, *steps)
        done = run(*command, env=env, input=f"{password}\n")
        is_asked = password is not None and "authenticate" in steps
        assert done.stderr.startswith("Password: ") == is_asked, done.stderr
        lines = (done.stdout + done.stderr.removeprefix("Password: ")).splitlines(keepends=True)
        return done.returncode == 0, "".join(line for line in lines if not line.startswith("pamtester: "))

    return attempt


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


@pytest.mark.parametrize(
    "request_",
    [{"rhost": "elsewhere"}, {"service": "sshd"}, {"tty": "/dev/pts/3"}, {"tty": None}, {"user": OUTSIDER}],
    ids=str,
)
def test_a_declined_request_is_left_to_the_password(site, log_in, request_):
    before = attempts(site)
    assert log_in(steps=WHOLE_LOGIN, **request_) == (True, "")
    assert log_in(password="wrong", **request_) == (False, "")
    assert attempts(site) == before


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
    assert failures(site) == 0


def test_leaving_the_headset_on_the_desk_excuses_nobody(site, log_in):
    wear(site, None)
    assert log_in("--when-unavailable", "password") == (False, PROMPT)
    assert failures(site) == 0


@pytest.mark.parametrize(
    "fault", [["--help"], ["--device", "misspelt"], ["--token-file", str(DEPLOY / "sysusers.conf")]], ids=str
)
def test_a_fault_in_the_set_up_excuses_nobody(log_in, fault):
    assert log_in("--when-unavailable", "password", *fault) == (False, PROMPT)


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
