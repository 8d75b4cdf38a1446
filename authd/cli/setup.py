"""`setup`: from a finished install to pages that are ready for a first enrolment."""

import os
import shlex
import sys
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from authd.cli.common import command_line, program, shell_actor
from authd.cli.options import HeadsetOptions, Options
from authd.errors import InvalidRequestError

if TYPE_CHECKING:
    from authd.setup.site import Site

_NEXT_STEPS = {
    "running": "The daemon is running. Open the admin page to enrol the first person.",
    "stopped": "Start the daemon, then open the admin page: {serve}",
    "outdated": "A daemon is running with other settings. Stop it, then run: {serve}",
    "starting": "Starting the daemon. Ctrl-C stops it, and this starts it again: {serve}",
}


def setup(
    options: HeadsetOptions,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The headset's. Default: desk.")
    ] = None,
    replace: Annotated[bool, Option("--replace", help="Put it in place of the one with that name.")] = False,
    port: Annotated[int | None, Option(min=1, max=65535, help="The port to listen on.")] = None,
) -> None:
    """Find the headset, write the settings and tokens, and print the pages' addresses.

    With sudo it sets up the installed service. Without, it sets up a site of your own, and on a terminal
    goes on to serve it. It is safe to run again, and asks nothing without a terminal or with --json.
    """
    from authd.setup.choice import Chooser, only_dongle
    from authd.setup.settings_file import SettingsFile
    from authd.setup.site import apply, cautions, default_config

    is_attended = not options.as_json and os.isatty(0) and os.isatty(1)
    table, remarks = options.named_headset(), list[str]()
    file = SettingsFile(options.config or default_config())
    if table is None and options.dongle_id:
        table = only_dongle(options.dongle_id)
    elif table is None:
        if is_attended:
            options.say("Looking for headsets.")
        chooser = Chooser(_ask if is_attended else None, remarks.append)
        table = chooser.choose(file.devices, is_wanted=replace or name not in (None, *file.devices))
    device = file.add_headset(table, name, replace=replace) if table else name
    if name and name not in file.devices and not table:
        raise InvalidRequestError(f"There is no new headset to call {name}; see `eeg-authd devices`.")
    if name and name != device:
        remarks.append(f"That headset was already set up as {device}, and keeps that name.")
    site = apply(file, port, shell_actor())
    will_serve = is_attended and site.daemon == "stopped"
    _report(site, device, remarks + cautions(file, site), will_serve, options)
    if will_serve:
        # A fresh process, which is spared the libraries that the search has loaded.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "authd", "serve", "--config", str(site.config)])


def _ask(question: str) -> str:
    return str(typer.prompt(question)).strip()


def _report(site: "Site", device: str | None, remarks: list[str], will_serve: bool, options: Options) -> None:
    from authd.setup.credentials import ADMIN_FILE, KIOSK_FILE
    from authd.store.codes import VALID_MINUTES

    serve = shlex.join([program(), "serve", "--config", str(site.config)])
    admin_token_file = site.config.with_name(ADMIN_FILE)
    choice = (
        ["--device", device or next(iter(site.settings.devices))] if len(site.settings.devices) > 1 else []
    )
    practice = command_line(
        "practice", "--config", str(site.config), "--token-file", str(admin_token_file), *choice
    )
    url, code = site.settings.server.url, site.credentials.code
    facts = {
        "config": site.config,
        "devices": list(site.settings.devices),
        "url": url,
        "admin": site.admin_page,
        "kiosk": site.kiosk_page(device),
        "code": code,
        "admin_token_file": admin_token_file,
        "kiosk_token_file": site.config.with_name(KIOSK_FILE),
        "daemon": site.daemon,
        "serve": None if site.daemon == "running" else serve,
        "practice": practice,
        "remarks": remarks,
    }
    headsets = ", ".join(f"{name} ({table.driver})" for name, table in site.settings.devices.items())
    lines = [
        f"Settings:   {site.config}",
        f"Headsets:   {headsets}",
        f"Admin page: {facts['admin']}",
        f"Kiosk page: {facts['kiosk']}",
        f"Code:       {code}, to type at {url}/admin on a touch screen, once, within {VALID_MINUTES} minutes",
        "",
        *remarks,
        _NEXT_STEPS["starting" if will_serve else site.daemon].format(serve=serve),
        f"To check the headset and your blink, run{' in another terminal' if will_serve else ''}: {practice}",
    ]
    options.report(facts, "\n".join(lines))
