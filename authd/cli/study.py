"""`study`: one person's sitting, or their withdrawal. Imports stay light so that `--help` is quick."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Option

from authd.cli.common import EXIT_INTERRUPTED, command_line, until_stopped
from authd.cli.options import PACE_BOUNDS, DeviceName, HeadsetOptions, positive, possible_pace
from authd.errors import DeviceBusyError, InvalidRequestError

if TYPE_CHECKING:
    from authd.settings import PagesSettings, Settings
    from authd.study.host import Host
    from authd.study.plan import Design
    from drivers.config import DeviceConfig

_USUAL_PACES = (1.5, 1.0, 2.0)
_MOST_PACES = 10


def _possible_paces(paces: list[float] | None) -> list[float] | None:
    if paces and len(paces) > _MOST_PACES:
        raise typer.BadParameter(f"may be given at most {_MOST_PACES} times")
    for pace in paces or ():
        possible_pace(pace)
    return paces


@dataclass(frozen=True)
class StudyOptions(HeadsetOptions):
    device: DeviceName = None
    replay: Annotated[
        Path | None, Option(metavar="FILE", help="Play a recording as the headset, to try things out.")
    ] = None
    speed: Annotated[
        float | None,
        Option(metavar="TIMES", help="Hurry a simulated or replayed headset.", callback=positive),
    ] = None


def study(
    options: StudyOptions,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The study's folder, or a new one.")],
    picture_seconds: Annotated[
        list[float] | None,
        Option(
            metavar="SECONDS",
            help=f"A pace for two of the challenges, {PACE_BOUNDS}. May be repeated. Default: 1.5, 1 and 2.",
            callback=_possible_paces,
        ),
    ] = None,
    rest_seconds: Annotated[
        int, Option(metavar="SECONDS", min=5, max=600, help="The usable signal of each rest.")
    ] = 60,
    cues: Annotated[
        Literal["screen", "both", "speech"], Option(help="Whether pictures are shown, spoken or both.")
    ] = "screen",
    consent: Annotated[
        Path | None, Option(metavar="FILE", help="Your own consent text, with one point on each line.")
    ] = None,
    withdraw: Annotated[
        str | None, Option(metavar="CODE", help="Delete this person's data, and record nothing.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="The page's port. Default: any free one.")] = 0,
) -> None:
    """Record one person's sitting into a BIDS data set, which is not encrypted.

    It prints the address of a page that leads them through it. Run it again for each person and day.
    """
    from authd.study.plan import Design

    if withdraw is not None:
        _withdraw(options, folder, withdraw)
    else:
        design = Design(tuple(picture_seconds or _USUAL_PACES), rest_seconds, cues)
        _sit(options, folder, design, consent, port)


def _withdraw(options: StudyOptions, path: Path, typed: str) -> None:
    from authd.study.folder import opened

    with opened(path, is_rehearsal=None) as folder:
        code = folder.known_code(typed)
        folder.delete(code)
    options.report({"withdrawn": code}, _deleted(path))


def _sit(options: StudyOptions, path: Path, design: "Design", consent: Path | None, port: int) -> None:
    from authd.cli.headset_choice import settings_and_file
    from authd.study.folder import opened
    from authd.study.host import Host
    from authd.study.routes import serving_page
    from authd.system.logs import configure_logging

    configure_logging(logging.ERROR)
    settings, _ = settings_and_file(options)
    pages = _pages(settings, consent)
    headset = _headset(options, settings)
    refuse_beside_daemon = partial(_refuse_beside_daemon, headset, settings)
    refuse_beside_daemon()

    with opened(path, is_rehearsal=_is_rehearsal(headset)) as folder:
        host = Host(folder, design, tell=options.say, before_run=refuse_beside_daemon)
        with serving_page(host, headset, pages, port) as page, until_stopped() as stopped:
            options.say(f"The files in {path} will hold raw EEG, and are not encrypted.")
            if _is_rehearsal(headset):
                options.say(f'This is a rehearsal, so its data is labelled "{headset.driver}".')
            options.report({"page": page}, f"Open this in a browser on this computer. Ctrl-C stops.\n{page}")
            host.wait_for_end(stopped)
    options.say(_farewell(host, path))
    if host.ending is None:
        raise typer.Exit(EXIT_INTERRUPTED)


def _pages(settings: "Settings", consent: Path | None) -> "PagesSettings":
    """Return the site's wording with the study's consent. A kiosk's consent is to something else."""
    from authd.settings import PagesSettings
    from authd.small_files import read_small
    from drivers.errors import RecordingError
    from drivers.files.text import decode_text

    if consent is None:
        return PagesSettings(wording=settings.pages.wording)
    try:
        return PagesSettings(wording=settings.pages.wording, consent=decode_text(read_small(consent)))
    except (RecordingError, ValueError):
        raise InvalidRequestError(
            f"{consent} must be plain text of 1 to 10,000 characters, with one point on each line."
        ) from None


def _headset(options: StudyOptions, settings: "Settings") -> "DeviceConfig":
    from authd.cli.headset_choice import config_of, headset_to_open, named_table

    table = named_table(options, options.device)
    if options.replay and (table or options.device):
        raise InvalidRequestError("--replay takes the place of a headset, so do not name one.")
    if options.replay:
        table = {"driver": "replay", "file": str(options.replay), "loop": True}
    _, config = headset_to_open(table, options.device, settings, options.say)
    if options.speed is None:
        return config
    if not _is_rehearsal(config):
        raise InvalidRequestError("--speed goes with --simulated or --replay.")
    return config_of(config.model_dump() | {"speed": options.speed})


def _refuse_beside_daemon(headset: "DeviceConfig", settings: "Settings") -> None:
    """Raise if a daemon runs, since two programs can read one headset's LSL stream.

    It does not matter which headsets the daemon has, as its settings may be hidden from this account.
    """
    from authd.setup.daemon import is_running

    if not _is_rehearsal(headset) and is_running(settings.server):
        raise DeviceBusyError(
            f"A daemon runs at {settings.server.url}. Stop it first, so that no real sign-in is recorded."
        )


def _is_rehearsal(config: "DeviceConfig") -> bool:
    return config.driver in ("simulated", "replay")


def _farewell(host: "Host", path: Path) -> str:
    sitting = host.sitting
    if host.ending == "withdrawn":
        return _deleted(path)
    if sitting is None or not sitting.has_runs:
        return "Nothing was recorded."
    code = sitting.person.code
    if host.ending == "finished":
        return (
            f"The sitting is saved. They need their code, {code}, to come back or to withdraw.\n"
            f"For a report, run: {command_line('evaluate', str(path))}"
        )
    return f"Every finished run is saved. To go on today, run this again and enter the code {code}."


def _deleted(path: Path) -> str:
    return f"Their data is deleted from {path}. Delete it from any copies too, and make your reports again."
