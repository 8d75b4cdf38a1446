"""`devices` and `monitor`: find headsets, and watch one."""

import json
import sys
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Any

import typer

from authd.cli.common import print_json, print_table, until_stopped
from authd.cli.options import DaemonOptions, DeviceName, Options, positive
from authd.errors import DeviceUnavailableError

if TYPE_CHECKING:
    from authd.client import Client

_Status = dict[str, Any]
_TICK_SECONDS = 0.2
_BARS = " ▁▂▃▄▅▆▇█"
_QUIETEST_DB, _DB_PER_BAR = -15, 5


def devices(options: DaemonOptions) -> None:
    """Find headsets, and list those configured.

    With a token, the running daemon gives each one's state.
    """
    from drivers.discovery import NOTHING_FOUND, discover

    if options.token or options.token_file:
        with options.connect() as client:
            configured = client.devices()
    else:
        tables = options.settings.devices
        configured = [{"name": name, "driver": table.driver} for name, table in tables.items()]
    faults: list[str] = []
    found = discover(on_fault=faults.append)
    if options.as_json:
        return print_json(
            {"configured": configured, "found": [vars(each) for each in found], "faults": faults}
        )
    if configured:
        columns = [column for column in ("name", "driver", "state", "detail") if column in configured[0]]
        print_table(
            [name.title() for name in columns], ([row[name] for name in columns] for row in configured)
        )
    else:
        print("No device is configured; `eeg-authd setup` adds one.")
    for number, candidate in enumerate(found, 1):
        advice = "; add the headset's dongle_id" * candidate.needs_dongle_id
        print(f"\n# {candidate.description}{advice}\n[devices.headset{number}]")
        for key, value in candidate.settings.items():
            print(f"{key} = {json.dumps(value)}")
    if not found and not faults:
        print(NOTHING_FOUND)
    for fault in faults:
        print(f"\n# Bluetooth was not searched. {fault}")
    return None


def monitor(
    options: DaemonOptions,
    device: DeviceName = None,
    seconds: Annotated[float | None, typer.Option(help="Else until Ctrl-C.", callback=positive)] = None,
) -> None:
    """Show each electrode's contact and spectrum, live.

    With a token it watches through the running daemon. Without, it opens the headset itself.
    """
    if options.token or options.token_file:
        statuses = _from_daemon(options.connect(), device)
    else:
        statuses = _from_headset(options, device)
    with closing(statuses):
        _show(_limited(statuses, seconds), options)


def _from_daemon(client: "Client", device: str | None) -> Generator[_Status]:
    from authd.capture.devices import choose_device

    with client:
        for event in client.device_events(choose_device([each["name"] for each in client.devices()], device)):
            if event.name != "status":
                raise DeviceUnavailableError(f"The daemon ended the stream: {event.data['reason']}.")
            shown = {name: event.data["device"][name] for name in ("name", "source", "state", "detail")}
            yield {"device": shown, "contact": event.data["contact"]}


def _from_headset(options: Options, device: str | None) -> Generator[_Status]:
    from authd.capture.contact import contact_of
    from authd.capture.devices import choose_device, running

    configured = options.settings.devices
    name = choose_device(configured, device)
    with running(name, configured[name]) as headset:
        while True:
            time.sleep(_TICK_SECONDS)
            status = headset.status()
            shown = {"name": name, "source": headset.source, "state": status.state, "detail": status.detail}
            yield {"device": shown, "contact": [vars(each) for each in contact_of(headset)]}


def _limited(statuses: Iterator[_Status], seconds: float | None) -> Iterator[_Status]:
    began = None
    with until_stopped() as stopped:
        for status in statuses:
            yield status
            began = began or time.monotonic()
            if stopped.is_set() or (seconds and time.monotonic() - began >= seconds):
                return


def _show(statuses: Iterator[_Status], options: Options) -> None:
    if options.as_json or not sys.stdout.isatty():
        for status in statuses:
            print(json.dumps(status) if options.as_json else _picture(status), flush=True)
        return
    from rich.live import Live
    from rich.text import Text

    with Live(auto_refresh=False) as screen:
        for status in statuses:
            screen.update(Text(_picture(status)), refresh=True)


def _picture(status: _Status) -> str:
    device = status["device"]
    lines = [f"{device['name']} ({device['source']}): {device['detail']}"]
    for contact in status["contact"]:
        heights = ((level - _QUIETEST_DB) // _DB_PER_BAR for level in contact["spectrum_db"])
        bars = "".join(_BARS[min(max(height, 0), len(_BARS) - 1)] for height in heights)
        lines.append(f"{contact['electrode']:5}{contact['verdict']:9}{bars}")
    if status["contact"]:
        lines.append(f"{'':14}{1:<9}{10:<10}{20:<10}{30:<10}40 Hz")
    lines += [f"{each['electrode']}: {each['hint']}" for each in status["contact"] if each["hint"]]
    return "\n".join(lines)
