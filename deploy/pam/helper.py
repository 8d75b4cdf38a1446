#!/opt/eeg-authd/venv/bin/python -I
"""The headset as a second factor, for pam_exec. It prints only cues, and logs one line to syslog.

pam_exec tells only success from failure, so there are two questions, and a fault answers no to both:
`exempt` succeeds if the password alone should decide; `verify` succeeds by EEG or pictures. The one exception
is `--when-unavailable password`, with which both succeed if the daemon, its store or the headset is down.
"""

import argparse
import ipaddress
import math
import os
import re
import signal
import socket
import sys
import syslog
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn
from urllib.parse import quote

if TYPE_CHECKING:
    from authd.client import Client, ClientError, Cue

YES, NO, UNMEASURED, DECLINED = range(4)
# Without --timeout, the wait for the daemon. It starts again as each cue ends, and so follows the pace.
PATIENCE_SECONDS = 90
# Once time is up, a daemon that cannot say within this long that it is well counts as down.
LAST_WORD_SECONDS = 3
# `su -` and `sudo -i` go by other names, and must be no way round their programs' checks.
_SAME_SERVICE = {"su-l": "su", "sudo-i": "sudo"}
_SERVICE_NAME = re.compile(r"[\w.@+-]+")
_LOOPBACK_NAME = re.compile(r"(.*\.)?localhost|localhost[46]?(\.localdomain[46]?)?|ip6-(localhost|loopback)")
_X_DISPLAY = re.compile(r"(?P<host>[^:/]*):\d+(\.\d+)?")


class OutOfTime(BaseException):
    """The alarm has gone. It is no `Exception`, so that no library takes it for a fault of its own."""


def finish(status: int, outcome: str) -> NoReturn:
    user, service = (os.environ.get(name, "") for name in ("PAM_USER", "PAM_SERVICE"))
    syslog.openlog("eeg-authd-pam", syslog.LOG_PID, syslog.LOG_AUTHPRIV)
    syslog.syslog(syslog.LOG_NOTICE, f"user {user!a}, service {service!a}: {ascii(outcome)[1:-1]}")
    sys.exit(status)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        finish(UNMEASURED, f"bad options in the PAM file: {message}")


def service_names(text: str) -> list[str]:
    """Split the value of --services. PAM puts a service's name in lower case."""
    names = [name.strip().lower() for name in text.split(",") if name.strip()]
    if not names or not all(map(_SERVICE_NAME.fullmatch, names)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of services, such as login,sddm")
    return names


def read_options() -> argparse.Namespace:
    # No --help, which would exit with success.
    parser = Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("question", choices=["exempt", "verify"])
    parser.add_argument("--services", required=True, type=service_names, action="extend")
    parser.add_argument("--url", default="http://127.0.0.1:8750")
    parser.add_argument("--token-file", type=Path, default=Path("/etc/eeg-authd/pam.token"))
    parser.add_argument("--ca-file", type=Path)
    parser.add_argument("--device")
    parser.add_argument("--challenge", action="store_true")
    parser.add_argument("--timeout", type=int)
    parser.add_argument("--when-unavailable", choices=["refuse", "password"], default="refuse")
    options = parser.parse_args()
    if options.timeout is not None and options.timeout < 1:
        parser.error("--timeout must be at least 1")
    return options


def why_declined(services: list[str]) -> str | None:
    """Say why this request is not for the headset. Only a stated fact is a reason, never a missing one."""
    service = os.environ.get("PAM_SERVICE", "").lower()
    if service and service not in services and _SAME_SERVICE.get(service) not in services:
        return f"the service is not in --services ({','.join(services)})"
    host = requesting_host()
    return None if is_this_machine(host) else f"the request comes from {host}"


def requesting_host() -> str:
    """Return the host that the request is said to come from, or "" if nothing names one."""
    host = os.environ.get("PAM_RHOST", "")
    if not is_this_machine(host):
        return host
    terminal = os.environ.get("PAM_TTY", "")
    if display := _X_DISPLAY.fullmatch(terminal):
        return display["host"]
    # sudo and su name no host, and have a pseudo-terminal both in a window and over SSH.
    return host_of_session() if terminal.removeprefix("/dev/").startswith("pts/") else ""


def host_of_session() -> str:
    """Return the remote host of this process's login session, or "" if systemd knows of none."""
    import ctypes

    host = ctypes.c_char_p()
    try:
        ctypes.CDLL("libsystemd.so.0").sd_session_get_remote_host(None, ctypes.byref(host))
    except (OSError, AttributeError):
        return ""
    return os.fsdecode(host.value or b"")


def is_this_machine(host: str) -> bool:
    """Say whether a host, an address or an X display is this machine's, without asking DNS."""
    display = _X_DISPLAY.fullmatch(host)
    name = (display["host"] if display else host).lower().strip("[]").removesuffix(".")
    try:
        address = ipaddress.ip_address(name)
    except ValueError:
        own_name = socket.gethostname().lower().partition(".")[0]
        return (
            name in ("", "unix") or name.partition(".")[0] == own_name or bool(_LOOPBACK_NAME.fullmatch(name))
        )
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def is_outage(error: "ClientError", *, is_first_request: bool) -> bool:
    """Say whether the daemon, its store or the headset is out of service.

    A wrong token, address, certificate or device name is a fault in the set-up, and excuses nobody. Nor does
    a lock or poor signal, which the person at the keyboard can bring about.
    """
    import httpx

    from authd.client.errors import CuesLostError

    if error.status >= 500 or error.code == "device_busy" or isinstance(error, CuesLostError):
        return True
    if isinstance(error.__cause__, httpx.ConnectError):
        return not is_wrong_address(error.__cause__)
    if isinstance(error.__cause__, httpx.TimeoutException):
        return True
    # A server that wants TLS also drops the connection, but it does so from the first.
    return isinstance(error.__cause__, httpx.TransportError) and not is_first_request


def is_wrong_address(error: BaseException | None) -> bool:
    """Say whether a connection failed because of TLS, or for a host name that does not exist."""
    import ssl

    while error:
        if isinstance(error, ssl.SSLError):
            return True
        if isinstance(error, socket.gaierror):
            return error.errno != socket.EAI_AGAIN
        error = error.__cause__ or error.__context__
    return False


def is_locked_out(client: "Client") -> bool:
    """Say whether the user must wait. No outage excuses them, or switching the headset off would end it."""
    name = quote(os.environ["PAM_USER"], safe="")
    return bool(client.request("GET", f"/lockouts/{name}")["locked_seconds"])


def why_unavailable(client: "Client", device: str | None) -> str | None:
    """Say what is out of service, as far as that is known before a capture."""
    from authd.client import ClientError

    is_first_request = True
    try:
        named = [each for each in client.devices() if device in (None, each["name"])]
        is_first_request = False
        if len(named) != 1 or named[0]["locked_seconds"] or is_locked_out(client):
            return None
        client.request("GET", "/healthz")
    except ClientError as error:
        if is_outage(error, is_first_request=is_first_request):
            return str(error)
        raise
    if named[0]["busy"]:
        return "the headset is busy"
    return None if named[0]["state"] == "streaming" else f"the headset is {named[0]['state']}"


def has_daemon_hung(client: "Client") -> bool:
    """Tell a daemon that has hung from an attempt that only took long, as a wearer can make it do."""
    from authd.client import ClientError

    try:
        signal.alarm(LAST_WORD_SECONDS)
        client.request("GET", "/healthz")
    except OutOfTime:
        return True
    except ClientError as error:
        return is_outage(error, is_first_request=False)
    return False


def leave_to_password(why: str) -> NoReturn:
    finish(YES, f"the password alone decides: {why}")


def exempt(client: "Client", options: argparse.Namespace) -> NoReturn:
    if why := why_unavailable(client, options.device):
        leave_to_password(why)
    sys.exit(NO)


def verify(client: "Client", options: argparse.Namespace) -> NoReturn:
    from authd.client.errors import ClientError, CuesLostError

    def show(cue: "Cue") -> None:
        if options.timeout is None:
            signal.alarm(math.ceil(cue.seconds) + PATIENCE_SECONDS)
        print(cue.picture, flush=True)

    may_be_excused, is_first_request = options.when_unavailable == "password", True
    try:
        may_be_excused = may_be_excused and not is_locked_out(client)
        is_first_request = False
        verdict = client.verify(
            os.environ["PAM_USER"],
            device=options.device,
            challenge=options.challenge,
            on_page=False,  # the person looks at the console, and the password is still to come
            on_cue=show,  # which is never given a practice's cues
        )
    except ClientError as error:
        if isinstance(error, CuesLostError):
            print("The pictures could not be shown. That is not your fault.", flush=True)
        if may_be_excused and is_outage(error, is_first_request=is_first_request):
            leave_to_password(str(error))
        raise
    if verdict.accepted and {"eeg", "pictures"}.intersection(verdict.factors):
        finish(YES, f"accepted from {verdict.source} signal, attempt {verdict.attempt_id}")
    finish(NO, f"rejected ({verdict.reason}), attempt {verdict.attempt_id}")


def ask_daemon(options: argparse.Namespace) -> NoReturn:
    """Answer the question from what the daemon says, within the time allowed."""
    from authd.client import Client
    from authd.small_files import read_secret

    def run_out_of_time(*_: object) -> NoReturn:
        raise OutOfTime

    seconds = options.timeout or PATIENCE_SECONDS
    with Client(options.url, read_secret(options.token_file), ca_file=options.ca_file) as client:
        signal.signal(signal.SIGALRM, run_out_of_time)
        try:
            signal.alarm(seconds)
            (exempt if options.question == "exempt" else verify)(client, options)
        except OutOfTime:
            if options.when_unavailable == "password" and has_daemon_hung(client):
                leave_to_password(f"the daemon gave no answer in {seconds} s")
            finish(UNMEASURED, f"no answer in {seconds} s")
        finally:
            signal.signal(signal.SIGALRM, signal.SIG_IGN)


def main() -> NoReturn:
    options = read_options()
    if os.environ.get("PAM_TYPE") != "auth":
        finish(DECLINED, "declined: this is for an auth line of pam_exec")
    try:
        why = why_declined(options.services)
        if why and options.question == "exempt":
            leave_to_password(why)
        if why:
            finish(DECLINED, f"declined: {why}")
        if options.question == "exempt" and options.when_unavailable == "refuse":
            sys.exit(NO)
        ask_daemon(options)
    except Exception as error:
        finish(UNMEASURED, f"could not measure: {error}")


if __name__ == "__main__":
    main()
