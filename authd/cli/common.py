"""Input and output that commands share. Imports stay light so that `--help` is quick."""

import getpass
import json
import os
import shlex
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from authd.errors import InvalidRequestError

EXIT_REJECTED = 1
EXIT_ERROR = 2
EXIT_INTERRUPTED = 130


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str), flush=True)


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


def read_pin(pin: str | None, *, confirm: bool = False) -> str | None:
    if pin != "-":
        return pin
    if sys.stdin is None:
        raise InvalidRequestError("--pin - reads standard input, which is closed.")
    try:
        if not sys.stdin.isatty():
            return sys.stdin.readline().rstrip("\r\n")
        typed = getpass.getpass("PIN: ")
        if confirm and getpass.getpass("PIN again: ") != typed:
            raise InvalidRequestError("The two PINs differ; try again.")
    except UnicodeDecodeError:
        raise InvalidRequestError("The PIN is not valid text; check the terminal's encoding.") from None
    return typed


def program() -> str:
    """Return what to type to run this program: its name, or its path if the shell would not find it."""
    return "eeg-authd" if shutil.which("eeg-authd") else str(Path(sys.executable).with_name("eeg-authd"))


def command_line(*arguments: str) -> str:
    """Return a command for the user to copy. It has sudo if this one had."""
    sudo = ["sudo"] if os.geteuid() == 0 and "SUDO_USER" in os.environ else []
    return shlex.join([*sudo, program(), *arguments])


def shell_actor() -> str:
    """Who the audit trail says ran the command."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        name = str(os.getuid())
    return f"shell {ascii(name)[1:-1]}"
