"""`enroll`, `verify` and `identify`: clients of the running daemon."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from authd.capture.tasks import PROMPTS
from authd.cli.common import (
    EXIT_REJECTED,
    ConfigOption,
    DeviceOption,
    HeadsetOption,
    JsonOption,
    RateOption,
    progress,
    report,
)
from authd.cli.connect import PinOption, TokenFileOption, TokenOption, UrlOption, connect, read_pin
from authd.errors import AuthdError

if TYPE_CHECKING:
    from authd.client import Client, Verdict

_User = Annotated[str, typer.Argument(metavar="USER")]
_Recordings = Annotated[
    list[Path] | None,
    typer.Option("--recording", metavar="FILE", help="Upload this in place of the headset; may repeat."),
]


def enroll(
    user: _User,
    device: DeviceOption = None,
    task: Annotated[str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(PROMPTS)}.")] = None,
    pin: PinOption = None,
    mode: Annotated[
        Literal["new", "add", "replace"], typer.Option(help="Add a visit to a user, or replace theirs.")
    ] = "new",
    consent: Annotated[bool, typer.Option("--consent", help="Record that the person agreed.")] = False,
    recordings: _Recordings = None,
    headset: HeadsetOption = None,
    rate: RateOption = None,
    config: ConfigOption = None,
    url: UrlOption = None,
    token: TokenOption = None,
    token_file: TokenFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Enrol the wearer of a headset."""
    pin = read_pin(pin, confirm=True)
    with connect(config, url, token, token_file) as client, _following(client, device, not recordings):
        done = client.enroll(
            user,
            device=device,
            task=task,
            pin=pin,
            mode=mode,
            consent=consent,
            recordings=recordings or (),
            headset=headset,
            rate=rate,
        )
    report(
        as_json,
        asdict(done),
        f"Enrolled {done.user_id} from {done.seconds_used:g} s of signal ({done.source}). "
        f"Visits on a {done.headset}: {done.visits}.",
    )


def verify(
    user: _User,
    device: DeviceOption = None,
    pin: PinOption = None,
    attempt_id: Annotated[
        str | None, typer.Option(metavar="ID", help="With --pin, finish this recent rejection.")
    ] = None,
    pin_only: Annotated[bool, typer.Option("--pin-only", help="Take no capture.")] = False,
    recordings: _Recordings = None,
    headset: HeadsetOption = None,
    rate: RateOption = None,
    config: ConfigOption = None,
    url: UrlOption = None,
    token: TokenOption = None,
    token_file: TokenFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Accept or reject the wearer as USER."""
    pin = read_pin(pin)
    live = not (recordings or attempt_id or pin_only)
    with connect(config, url, token, token_file) as client, _following(client, device, live):
        verdict = client.verify(
            user,
            device=device,
            pin=pin,
            attempt_id=attempt_id,
            pin_only=pin_only,
            recordings=recordings or (),
            headset=headset,
            rate=rate,
        )
    report(as_json, asdict(verdict), describe_verdict(verdict))
    if not verdict.accepted:
        raise typer.Exit(EXIT_REJECTED)


def identify(
    device: DeviceOption = None,
    recordings: _Recordings = None,
    headset: HeadsetOption = None,
    rate: RateOption = None,
    config: ConfigOption = None,
    url: UrlOption = None,
    token: TokenOption = None,
    token_file: TokenFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Suggest which enrolled user the wearer is."""
    with connect(config, url, token, token_file) as client, _following(client, device, not recordings):
        found = client.identify(device=device, recordings=recordings or (), headset=headset, rate=rate)
    report(as_json, asdict(found), f"Best match: {found.user_id}" if found.user_id else "No match.")
    if found.user_id is None:
        raise typer.Exit(EXIT_REJECTED)


def describe_verdict(verdict: "Verdict") -> str:
    cause = f"by {' and '.join(verdict.factors).upper()}" if verdict.accepted else f"({verdict.reason})"
    sentence = f"{verdict.decision} {cause} after {verdict.seconds_used:g} s of signal"
    if verdict.score is not None and verdict.threshold is not None:
        sentence += f": score {verdict.score:.2f}, threshold {verdict.threshold:.2f}"
    return sentence


@contextmanager
def _following(client: "Client", device: str | None, live: bool) -> Iterator[None]:
    """On a terminal, show the prompt and the capture's progress."""
    if not (live and sys.stderr.isatty()):
        yield
        return
    with progress("Listening", 1.0) as advance:
        threading.Thread(target=_follow, args=(client, device, advance), daemon=True).start()
        yield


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
