"""`enroll`, `verify` and `identify`: clients of the running daemon."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import urlencode

import typer

from authd.capture.tasks import PROMPTS
from authd.cli.common import EXIT_REJECTED, progress, read_pin
from authd.cli.options import (
    DaemonOptions,
    DeviceName,
    DisplayName,
    FileOptions,
    Pin,
    possible_pace,
)
from authd.errors import AuthdError

if TYPE_CHECKING:
    from authd.client import Client, Cue, Verdict

_User = Annotated[str, typer.Argument(metavar="USER")]


@dataclass(frozen=True)
class _CaptureOptions(DaemonOptions, FileOptions):
    device: DeviceName = None
    recordings: Annotated[
        list[Path] | None,
        typer.Option("--recording", metavar="FILE", help="Upload this in place of the headset; may repeat."),
    ] = None

    @property
    def source(self) -> dict[str, Any]:
        hints = {"headset": self.headset, "rate": self.rate}
        return {"device": self.device, "recordings": self.recordings or (), **hints}


def enroll(
    options: _CaptureOptions,
    user: _User,
    task: Annotated[str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(PROMPTS)}.")] = None,
    pin: Pin = None,
    mode: Annotated[
        Literal["new", "add", "replace"], typer.Option(help="Add a visit to a user, or replace theirs.")
    ] = "new",
    consent: Annotated[bool, typer.Option("--consent", help="Record that the person agreed.")] = False,
    display_name: DisplayName = None,
) -> None:
    """Enrol the wearer of a headset."""
    pin = read_pin(pin, confirm=True)
    with _following(options) as client:
        foreseen = _foreseen_warnings(client, user, mode, pin is not None)
        # Only a person can still stop it, and a script expects any error to be one line.
        _warn(told := foreseen if sys.stderr.isatty() else [])
        done = client.enroll(
            user, task=task, pin=pin, mode=mode, consent=consent, display_name=display_name, **options.source
        )
    options.report(
        asdict(done),
        f"Enrolled {done.user_id} from {done.seconds_used:g} s of signal ({done.source}). "
        f"Visits on a {done.headset}: {done.visits}.",
    )
    _warn([each for each in dict.fromkeys([*foreseen, *done.warnings]) if each not in told])


def _foreseen_warnings(client: "Client", user: str, mode: str, with_pin: bool) -> list[str]:
    plan = urlencode({"user_id": user, "mode": mode, "with_pin": with_pin}, errors="replace")
    with suppress(AuthdError):  # the enrolment itself reports a refusal
        warnings = list(client.request("GET", f"/enroll/check?{plan}")["warnings"])
        if with_pin and client.request("GET", "/session")["policy"]["pin"] == "off":
            warnings.append('The PIN will let nobody in while policy.pin is "off".')
        return warnings
    return []


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print("Warning:", warning, file=sys.stderr)


def verify(
    options: _CaptureOptions,
    user: _User,
    pin: Pin = None,
    attempt_id: Annotated[
        str | None, typer.Option(metavar="ID", help="With --pin, finish this recent rejection.")
    ] = None,
    pin_only: Annotated[bool, typer.Option("--pin-only", help="Take no capture.")] = False,
    challenge: Annotated[
        bool, typer.Option("--challenge", help="Name pictures on stderr; answer yours by a gesture.")
    ] = False,
    picture_seconds: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="The time for each picture of a challenge.", callback=possible_pace
        ),
    ] = None,
) -> None:
    """Accept or reject the wearer as USER."""
    pin = read_pin(pin)
    with _following(options, listens=not (attempt_id or pin_only or challenge)) as client:
        verdict = client.verify(
            user,
            pin=pin,
            attempt_id=attempt_id,
            pin_only=pin_only,
            challenge=challenge,
            picture_seconds=picture_seconds,
            on_cue=_show_cue,
            **options.source,
        )
    options.report(asdict(verdict), describe_verdict(verdict))
    if not verdict.accepted:
        raise typer.Exit(EXIT_REJECTED)


def identify(options: _CaptureOptions) -> None:
    """Suggest which enrolled user the wearer is, or exit with 1."""
    with _following(options) as client:
        found = client.identify(**options.source)
    options.report(asdict(found), f"Best match: {found.user_id}" if found.user_id else "No match.")
    if found.user_id is None:
        raise typer.Exit(EXIT_REJECTED)


def _show_cue(cue: "Cue") -> None:
    print(
        f"{'Again' if cue.round > 1 else 'Picture'} {cue.number} of {cue.count}: {cue.picture}",
        file=sys.stderr,
    )


def describe_verdict(verdict: "Verdict") -> str:
    factors = " and ".join(factor if factor == "pictures" else factor.upper() for factor in verdict.factors)
    cause = f"by {factors}" if verdict.accepted else f"({verdict.reason})"
    sentence = f"{verdict.decision} {cause} after {verdict.seconds_used:g} s of signal"
    if verdict.score is not None and verdict.threshold is not None:
        sentence += f": score {verdict.score:.2f}, threshold {verdict.threshold:.2f}"
    return sentence


@contextmanager
def _following(options: _CaptureOptions, listens: bool = True) -> Iterator["Client"]:
    """Connect and, on a terminal, show the prompt and the capture's progress."""
    with options.connect() as client:
        if options.recordings or not (listens and sys.stderr.isatty()):
            yield client
            return
        with progress("Listening", 1.0) as advance:
            threading.Thread(target=_follow, args=(client, options.device, advance), daemon=True).start()
            yield client


def _follow(client: "Client", device: str | None, advance: Callable[[float], None]) -> None:
    shown, prompt = 0.0, None
    # The attempt itself reports whatever is wrong, and closes the client when it ends.
    with suppress(AuthdError, IndexError, RuntimeError):
        for event in client.device_events(device or client.devices()[0]["name"]):
            capture = event.data.get("capture")
            if capture and capture["goal_seconds"]:
                if capture["prompt"] != prompt:
                    print(prompt := capture["prompt"], file=sys.stderr)
                share = capture["usable_seconds"] / capture["goal_seconds"]
                advance(share - shown)
                shown = share
