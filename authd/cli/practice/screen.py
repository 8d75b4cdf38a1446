"""What the wearer sees during a practice. It all goes to stderr, which leaves stdout to the result."""

import re
import shutil
import sys
import textwrap
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.panel import Panel

    from authd.client import Cue

_WIDEST = 77
_MARGIN = 3  # leaves room for the ^C that a terminal echoes
_NO_BREAK = "\N{NO-BREAK SPACE}"
_WHO_ANSWERS = {
    "headset": "Blink once, firmly, as soon as one of them comes, and try not to blink in between. "
    "You may use a slow blink, a raised brow or a clench of the jaw instead, but keep to one.",
    "simulated": "This headset is simulated, and its simulated wearer blinks at each of them. "
    "You need only watch.",
    "replay": "This headset is a replayed recording, which cannot answer them.",
}


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _width() -> int:
    return max(1, min(_WIDEST, shutil.get_terminal_size().columns - _MARGIN))


def wrapped(paragraph: str) -> str:
    """Break a paragraph into lines, but never between a number and its seconds."""
    joined = re.sub(r"(?<=\d) (?=s\b)", _NO_BREAK, paragraph)
    lines = textwrap.fill(joined, _width(), break_long_words=False, break_on_hyphens=False)
    return lines.replace(_NO_BREAK, " ")


def explain(pictures: Sequence[str], source: str, seconds_to_start: float) -> None:
    """Say what is about to happen, and what the wearer is to do."""
    opening = "This is a practice, not a sign-in. The names of pictures will go by. This time, yours are:"
    marking = "They are marked as they come, so there is nothing to remember."
    paragraphs = [
        wrapped(opening),
        f"    {', '.join(pictures)}",
        wrapped(f"{marking} {_WHO_ANSWERS[source]}"),
        f"It starts in {seconds_to_start:g} s. Ctrl-C stops it.",
    ]
    tell("\n" + "\n\n".join(paragraphs))


@contextmanager
def showing_cues(pictures: Sequence[str]) -> Iterator[Callable[["Cue"], None]]:
    """Yield a function that shows a cue. Any thread may call it, and after the block it does nothing."""
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True)
    # A terminal shows each cue in the same place, since moving the eyes disturbs the signal.
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    showing, is_over = threading.Lock(), threading.Event()

    def show(cue: "Cue") -> None:
        with showing:
            if is_over.is_set():
                return
            if live.is_started:
                live.update(_panel(cue, pictures), refresh=True)
            else:
                tell(f"{_heading(cue)}: {cue.picture}" + ("  <-- yours" if cue.picture in pictures else ""))

    try:
        if console.is_interactive and sys.stderr.isatty():
            live.start()
        yield show
    finally:
        with showing:
            is_over.set()
            live.stop()


def _heading(cue: "Cue") -> str:
    return f"Practice {'picture' if cue.round == 1 else 'repeat'} {cue.number} of {cue.count}"


def _panel(cue: "Cue", pictures: Sequence[str]) -> "Panel":
    from rich.panel import Panel
    from rich.text import Text

    if cue.picture in pictures:
        name = Text(f"  >>>  {cue.picture.upper()}  <<<  ", style="bold reverse")
    else:
        name = Text(cue.picture)
    lines = Text.assemble("\n", name, f"\n\nAnswer: {', '.join(pictures)}", justify="center")
    return Panel(lines, title=_heading(cue), width=_width())
