"""The date of each person's first sitting, from which the days to later ones are counted.

A date can identify someone, so these stay in the researcher's account, and never go into the data set.
"""

import logging
import os
from datetime import date, timedelta
from pathlib import Path

from authd.store.files import create_private

log = logging.getLogger(__name__)


def days_since_first(code: str) -> int | None:
    """Return the days from a person's first sitting to today, or None if this account does not know."""
    try:
        return (date.today() - date.fromisoformat(_file(code).read_text().strip())).days
    except (OSError, ValueError):
        return None


def note_day(code: str, day: int) -> None:
    """Note that today is this day of the person's. If that fails, the page asks them next time."""
    try:
        create_private(_file(code))
        _file(code).write_text(f"{date.today() - timedelta(days=day)}\n")
    except OSError as error:
        log.warning(
            "Cannot write %s: %s. Note today's date for the next sitting.", _file(code), error.strerror
        )


def forget(code: str) -> None:
    if _file(code).exists():
        _file(code).unlink()


def _file(code: str) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(state, "eeg-authd-study", code)
