"""Logins through the example PAM lines, run by pamtester under pam_wrapper."""

import grp
import pwd
import shutil
import sys
from pathlib import Path

from tests.conftest import require
from tests.deploy.staging import DEPLOY, PROJECT, require_tools, run

HELPER = DEPLOY / "pam/helper.py"
MEMBER, OUTSIDER, PASSWORD = "nobody", "root", "correct horse"
PROMPT = "Wear the headset, keep still and do the task you enrolled with.\n"
# A threshold of the user's own picks the outcome, whatever the matcher makes of the signal.
ALWAYS, NEVER = -1000, 1000
CONSOLE = {"PAM_TYPE": "auth", "PAM_USER": MEMBER, "PAM_SERVICE": "login", "PAM_TTY": "/dev/tty1"}
_WITH_SYSLOG_IN_A_FILE = """
import runpy, sys, syslog
sys.path.insert(0, {project!r})
syslog.syslog = lambda _, line: print(line, file=open({log!r}, "a"), flush=True)
runpy.run_path({helper!r}, run_name="__main__")
"""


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


def pam_logins(site, tmp_path):
    """Return a function that logs in, and says whether it got in and what was shown after the password.

    Its `syslog()` gives the helper's messages in the last login. `listed` is the value of --services.
    """
    require_tools("pamtester")
    matrix = next(Path("/usr/lib").glob("*/pam_wrapper/pam_matrix.so"), None)
    require(matrix, "libpam-wrapper is not installed")
    group = grp.getgrgid(pwd.getpwnam(MEMBER).pw_gid).gr_name
    services, passwords = tmp_path / "services", tmp_path / "passwords"
    services.mkdir()
    (services / "other").write_text("auth required pam_deny.so\n")
    log, logged_helper = tmp_path / "syslog", tmp_path / "logged_helper.py"
    logged_helper.write_text(
        _WITH_SYSLOG_IN_A_FILE.format(project=str(PROJECT), log=str(log), helper=str(HELPER))
    )

    def attempt(
        *options,
        user=MEMBER,
        password=PASSWORD,
        service="login",
        listed="login",
        helper=None,
        cues=False,
        shows_modules_log=False,
        steps=("authenticate",),
        **items,
    ):
        log.write_text("")
        passwords.write_text(f"{user}:{PASSWORD}:{service}\n")
        ours = (
            (DEPLOY / "pam/eeg-authd.pam").read_text().replace("notingroup eeg-login", f"notingroup {group}")
        )
        ours = ours.replace("/opt/eeg-authd/pam-helper", helper or f"{sys.executable} -I {logged_helper}")
        ours = ours.replace(
            "--services login", " ".join(["--services", listed, *options_for(site, *options)])
        )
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
        if shows_modules_log:
            env["PAM_WRAPPER_DEBUGLEVEL"] = "3"
        given = [f"-I{name}={value}" for name, value in ({"tty": "/dev/tty1"} | items).items() if value]
        command = (shutil.which("pamtester"), *given, service, user, *steps)
        done = run(*command, env=env, input=f"{password}\n")
        is_asked = password is not None and "authenticate" in steps
        assert ("Password: " in done.stderr) == is_asked, done.stderr
        lines = (done.stdout + done.stderr.removeprefix("Password: ")).splitlines(keepends=True)
        return done.returncode == 0, "".join(line for line in lines if not line.startswith("pamtester: "))

    attempt.syslog = log.read_text
    return attempt
