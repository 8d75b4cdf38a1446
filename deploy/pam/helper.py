#!/opt/eeg-authd/venv/bin/python -I
"""The headset as a second factor, for pam_exec. It prints only cues, and logs one line to syslog.

pam_exec tells only success from failure, so there are two questions, and a fault answers no to both:
`exempt` succeeds if the password alone should decide; `verify` succeeds only by EEG or pictures.
"""

import argparse
import math
import os
import re
import signal
import sys
import syslog
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from authd.client import Client, Cue

YES, NO, UNMEASURED, DECLINED = range(4)
# Without --timeout, the wait for the daemon. It starts again as each cue ends, and so follows the pace.
PATIENCE_SECONDS = 90
# Not a pseudo-terminal: sudo inside an SSH session has one, and names no remote host.
_LOCAL_TERMINAL = re.compile(r"(/dev/)?tty\d+|:\d+(\.\d+)?")


def finish(status: int, outcome: str) -> NoReturn:
    user, service = (os.environ.get(name, "") for name in ("PAM_USER", "PAM_SERVICE"))
    syslog.openlog("eeg-authd-pam", syslog.LOG_PID, syslog.LOG_AUTHPRIV)
    syslog.syslog(syslog.LOG_NOTICE, f"user {user!a}, service {service!a}: {ascii(outcome)[1:-1]}")
    sys.exit(status)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        finish(UNMEASURED, f"bad options in the PAM file: {message}")


def read_options() -> argparse.Namespace:
    # No --help, which would exit with success.
    parser = Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("question", choices=["exempt", "verify"])
    parser.add_argument("--services", required=True, type=lambda names: names.split(","))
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
    if os.environ["PAM_SERVICE"] not in services:
        return "the service is not in --services"
    if host := os.environ.get("PAM_RHOST"):
        return f"the request comes from {host}"
    if not _LOCAL_TERMINAL.fullmatch(terminal := os.environ.get("PAM_TTY", "")):
        return f"terminal {terminal or '(none)'} is not a local console or display"
    return None


def connect(options: argparse.Namespace) -> "Client":
    from authd.client import Client
    from authd.small_files import read_secret

    return Client(options.url, read_secret(options.token_file), ca_file=options.ca_file)


def why_unavailable(options: argparse.Namespace) -> str | None:
    """A wrong token or device name is a fault in the set-up, and excuses nobody."""
    from authd.client import ClientError

    with connect(options) as client:
        try:
            named = [each for each in client.devices() if options.device in (None, each["name"])]
        except ClientError as error:
            if error.code in ("unreachable", "store_unavailable"):
                return str(error)
            raise
    if len(named) != 1:
        return None
    if named[0]["busy"]:
        return "the headset is busy"
    return None if named[0]["state"] == "streaming" else f"the headset is {named[0]['state']}"


def exempt(options: argparse.Namespace) -> NoReturn:
    why = why_declined(options.services)
    if not why and options.when_unavailable == "password":
        why = why_unavailable(options)
    if why:
        finish(YES, f"the password alone decides: {why}")
    sys.exit(NO)


def verify(options: argparse.Namespace) -> NoReturn:
    if why := why_declined(options.services):
        finish(DECLINED, f"declined: {why}")

    def show(cue: "Cue") -> None:
        if options.timeout is None:
            signal.alarm(math.ceil(cue.seconds) + PATIENCE_SECONDS)
        print(cue.picture, flush=True)

    with connect(options) as client:
        verdict = client.verify(
            os.environ["PAM_USER"],
            device=options.device,
            challenge=options.challenge,
            on_page=False,  # the person looks at the console, and the password is still to come
            on_cue=show,  # which is never given a practice's cues
        )
    if verdict.accepted and {"eeg", "pictures"}.intersection(verdict.factors):
        finish(YES, f"accepted from {verdict.source} signal, attempt {verdict.attempt_id}")
    finish(NO, f"rejected ({verdict.reason}), attempt {verdict.attempt_id}")


def main() -> NoReturn:
    options = read_options()
    if os.environ.get("PAM_TYPE") != "auth":
        finish(DECLINED, "declined: this is for an auth line of pam_exec")
    seconds = options.timeout or PATIENCE_SECONDS
    signal.signal(signal.SIGALRM, lambda *_: finish(UNMEASURED, f"no answer in {seconds} s"))
    try:
        signal.alarm(seconds)
        (exempt if options.question == "exempt" else verify)(options)
    except Exception as error:
        finish(UNMEASURED, f"could not measure: {error}")


if __name__ == "__main__":
    main()
