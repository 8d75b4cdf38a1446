"""Options and output that commands share. Imports stay light so that `--help` is quick."""

import json
import math
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from drivers.kinds import Headset

EXIT_REJECTED = 1
EXIT_ERROR = 2

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", envvar="EEG_AUTHD_CONFIG", help="The settings file."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
DeviceOption = Annotated[
    str | None, typer.Option("--device", metavar="NAME", help="Needed when several are configured.")
]


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str), flush=True)


def report(as_json: bool, value: Any, sentence: str) -> None:
    if as_json:
        print_json(value)
    else:
        print(sentence, flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(heading, overflow="fold") for heading in headings), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 400).print(table)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Yield `advance(amount=1)`. The bar shows on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda amount=1: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(description), total=total)
        yield lambda amount=1: bar.advance(task, amount)


@contextmanager
def until_stopped() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into an event, for commands whose normal end is to be stopped."""
    stopped = threading.Event()
    earlier = {
        number: signal.signal(number, lambda *_: stopped.set()) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stopped
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def positive(value: float | None) -> float | None:
    """An option's callback. Typer's own ranges let NaN through."""
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("must be a number above 0")
    return value


HeadsetOption = Annotated[Headset | None, typer.Option(help="If the file does not say.")]
RateOption = Annotated[
    float | None, typer.Option(metavar="HZ", help="If the file does not say.", callback=positive)
]
