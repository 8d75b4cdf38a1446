"""The steps of `eeg-authd practice`, in order. Imports stay light so that `--help` is quick."""

import signal
from contextlib import closing
from typing import Annotated

import typer

from authd.cli.common import EXIT_INTERRUPTED, EXIT_REJECTED
from authd.cli.options import PACE_BOUNDS, possible_pace
from authd.cli.practice.options import PracticeOptions
from authd.cli.practice.screen import explain, showing_cues, tell

_READING_SECONDS = 10  # from the explanation to the first picture


def practice(
    options: PracticeOptions,
    picture_seconds: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help=f"The time for each picture, {PACE_BOUNDS}. Default: the site's.",
            callback=possible_pace,
        ),
    ] = None,
) -> None:
    """Check a headset and how well its wearer's gesture reads, or exit with 1.

    It goes through the daemon if one is running, which takes an admin or enroll token. Otherwise it opens the
    headset itself: the one that you name, the one in the settings, or the one that it finds.
    """
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)  # to free the headset as Ctrl-C does
    try:
        reads_well = _practise(options, picture_seconds)
    except KeyboardInterrupt:
        tell("\nThe practice was stopped before its end, so there is no result.")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, earlier)
    if not reads_well:
        raise typer.Exit(EXIT_REJECTED)


def _practise(options: PracticeOptions, pace: float | None) -> bool:
    """Run one practice and print its result. Return whether the gesture reads well."""
    from authd.cli.practice.advice import describe
    from authd.cli.practice.choice import chosen_headset
    from authd.cli.practice.fitting import await_connection, await_contact, let_pass

    with chosen_headset(options) as headset:
        tell(headset.introduction)
        with closing(headset.statuses()) as statuses:
            await_connection(statuses)
            fitted = await_contact(statuses)
            pictures = headset.throwaway_pictures()
            explain(pictures, fitted.source, _READING_SECONDS)
            let_pass(statuses, _READING_SECONDS)
        with showing_cues(pictures) as show:
            result = headset.practise(pictures, pace, show)

    circumstances = {
        "device": fitted.device,
        "source": fitted.source,
        "through_daemon": headset.is_through_daemon,
        "contact": {each.electrode: each.verdict for each in fitted.contact},
        "pictures": pictures,
    }
    tell("")
    options.report(result.model_dump() | circumstances, describe(result, fitted, options.command_at))
    return result.finding == "reads_well"
