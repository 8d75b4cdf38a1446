"""Which requests the PAM helper leaves to the password, by their service and by where they come from."""

import os
import runpy
import socket
import sys

import pytest

from tests.deploy.logins import CONSOLE, HELPER
from tests.deploy.staging import require_tools, run

SKIPPED, CHECKED, REFUSED = 0, 1, 2


@pytest.fixture
def exempt(monkeypatch):
    """Return a function that gives the status of `exempt`. It runs in this process, which is quicker."""
    monkeypatch.setattr("signal.alarm", lambda _: None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("syslog.syslog", lambda *_: None)
    monkeypatch.setattr(socket, "gethostname", lambda: "kiosk")

    def ask(options="--services login", **items):
        for name, value in (CONSOLE | items).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr("sys.argv", ["helper", "exempt", *options.split()])
        with pytest.raises(SystemExit) as ending:
            runpy.run_path(str(HELPER))["main"]()
        return ending.value.code

    return ask


@pytest.mark.parametrize(
    "host",
    [
        *(
            "",
            "localhost",
            "LOCALHOST.",
            "localhost.localdomain",
            "localhost6",
            "ip6-loopback",
            "a.localhost",
        ),
        *("127.0.0.1", "127.0.1.1", "::1", "[::1]", "::ffff:127.0.0.1", "0:0:0:0:0:0:0:1"),
        *("kiosk", "kiosk.example.org", ":0", "localhost:10.0"),
    ],
)
def test_a_name_of_this_machine_is_local(exempt, host):
    assert exempt(PAM_RHOST=host) == CHECKED


@pytest.mark.parametrize("host", ["elsewhere", "192.0.2.7", "2001:db8::1", "::2", "0.0.0.0", "kiosk2"])
def test_another_host_is_remote(exempt, host):
    assert exempt(PAM_RHOST=host) == SKIPPED


@pytest.mark.parametrize(
    "terminal", ["", "tty7", "/dev/ttyS0", "/dev/console", "unix:0", "localhost:0", "wayland-0", "unknown"]
)
def test_a_terminal_that_names_no_other_host_is_local(exempt, terminal):
    assert exempt(PAM_TTY=terminal) == CHECKED


@pytest.mark.parametrize(
    ("options", "service"),
    [
        ("--services login --services sddm", "login"),
        ("--services login,SDDM", "sddm"),
        ("--services sudo", "sudo-i"),
        ("--services su", "su-l"),
        ("--services login", ""),
    ],
)
def test_a_service_that_was_meant_is_checked(exempt, options, service):
    assert exempt(options, PAM_SERVICE=service) == CHECKED


@pytest.mark.parametrize("names", ["", ",", "login;sddm", '"login"', "/etc/pam.d/login"])
def test_a_list_that_cannot_be_of_services_skips_nothing(exempt, names):
    assert exempt(f"--services={names}") == REFUSED


# The files from which libsystemd learns a process's session, in a mount namespace of the test's own.
_IN_A_SESSION = """
set -e
for folder in /proc /run /sys/fs/cgroup; do mount -t tmpfs none $folder; done
mkdir -p /proc/self /proc/1 /run/systemd/sessions /sys/fs/cgroup/unified
mount -t cgroup2 -o ro none /sys/fs/cgroup/unified
echo 0::/init.scope > /proc/1/cgroup
echo 0::/user.slice/user-1000.slice/session-7.scope > /proc/self/cgroup
echo "$SESSION" > /run/systemd/sessions/7
exec "$@"
"""


@pytest.mark.parametrize(
    ("session", "terminal", "status"),
    [
        ("REMOTE_HOST=192.0.2.7", "/dev/pts/3", SKIPPED),
        ("REMOTE_HOST=127.0.0.1", "/dev/pts/3", CHECKED),
        ("SEAT=seat0", "/dev/pts/3", CHECKED),
        ("REMOTE_HOST=192.0.2.7", ":0", CHECKED),  # a locker of the local screen, started over SSH
    ],
)
def test_a_terminal_window_is_remote_only_if_its_session_is(session, terminal, status):
    require_tools("unshare", "loginctl")
    if run("unshare", "--mount", "true").returncode:
        pytest.skip("mount namespaces are not allowed here")
    items = CONSOLE | {"PAM_SERVICE": "sudo", "PAM_TTY": terminal}
    helper = (sys.executable, "-I", HELPER, "exempt", "--services", "sudo")
    env = items | {"SESSION": session, "PATH": os.environ["PATH"]}
    done = run("unshare", "--mount", "sh", "-c", _IN_A_SESSION, "sh", *helper, env=env)
    assert (done.returncode, done.stderr) == (status, "")
