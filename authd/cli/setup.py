"""`setup`: from a finished install to pages that are ready for a first enrolment."""

import os
import shlex
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from authd.cli.common import shell_actor
from authd.cli.options import Options
from authd.errors import InvalidRequestError
from drivers.kinds import Headset

if TYPE_CHECKING:
    from authd.setup.site import Site
    from authd.setup.tables import Table

_NEXT_STEPS = {
    "running": "The daemon is running. Open the admin page to enrol the first person.",
    "stopped": "Start the daemon, then open the admin page: {serve}",
    "outdated": "A daemon is running with other settings. Stop it, then run: {serve}",
    "starting": "Starting the daemon. Ctrl-C stops it, and this starts it again: {serve}",
}


@dataclass(frozen=True)
class SetupOptions(Options):
    muse: Annotated[str | None, Option(metavar="ADDRESS", help="A Muse, over Bluetooth.")] = None
    mindwave: Annotated[
        str | None, Option(metavar="ADDRESS|PORT", help="A paired MindWave, or its serial port.")
    ] = None
    dongle_id: Annotated[
        str | None, Option(metavar="ID", help="For the RF dongle; it is in the battery compartment.")
    ] = None
    lsl: Annotated[str | None, Option(metavar="SOURCE_ID", help="A Muse, through an LSL bridge.")] = None
    simulated: Annotated[Headset | None, Option(help="A simulated headset, to try the pages.")] = None

    def named_headset(self) -> "Table | None":
        from authd.setup.choice import DONGLE_ID

        tables = []
        if self.mindwave is not None:
            is_port = "/" in self.mindwave
            link = {"port": os.path.abspath(self.mindwave)} if is_port else {"address": self.mindwave}
            dongle = {"dongle_id": self.dongle_id} if self.dongle_id else {}
            tables.append({"driver": "thinkgear"} | link | dongle)
        for driver, key in (("muse", "address"), ("lsl", "source_id"), ("simulated", "headset")):
            if (value := getattr(self, driver)) is not None:
                tables.append({"driver": driver, key: value})
        if len(tables) > 1:
            raise InvalidRequestError("Give one of --muse, --mindwave, --lsl and --simulated in each run.")
        if self.dongle_id is not None and not DONGLE_ID.fullmatch(self.dongle_id):
            raise InvalidRequestError("--dongle-id takes four hex digits, such as A05F.")
        if self.dongle_id and tables and "port" not in tables[0]:
            raise InvalidRequestError("--dongle-id goes alone, or with --mindwave and a serial port.")
        return tables[0] if tables else None


def setup(
    options: SetupOptions,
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
        # A fresh process, since the search has fixed liblsl's settings in this one.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "authd", "serve", "--config", str(site.config)])


def _ask(question: str) -> str:
    return str(typer.prompt(question)).strip()


def _report(site: "Site", device: str | None, remarks: list[str], will_serve: bool, options: Options) -> None:
    from authd.setup.credentials import ADMIN_FILE, KIOSK_FILE
    from authd.store.codes import VALID_MINUTES

    program = "eeg-authd" if shutil.which("eeg-authd") else str(Path(sys.executable).with_name("eeg-authd"))
    serve = shlex.join([program, "serve", "--config", str(site.config)])
    url, code = site.settings.server.url, site.credentials.code
    facts = {
        "config": site.config,
        "devices": list(site.settings.devices),
        "url": url,
        "admin": site.admin_page,
        "kiosk": site.kiosk_page(device),
        "code": code,
        "admin_token_file": site.config.with_name(ADMIN_FILE),
        "kiosk_token_file": site.config.with_name(KIOSK_FILE),
        "daemon": site.daemon,
        "serve": None if site.daemon == "running" else serve,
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
    ]
    options.report(facts, "\n".join(lines))
