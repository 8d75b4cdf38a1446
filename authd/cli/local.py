"""For commands that open the store themselves, whether or not the daemon runs."""

import getpass
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from authd.settings import Settings
    from authd.store.core import Store


@contextmanager
def existing_store(settings: "Settings") -> Iterator["Store"]:
    """A wrong --config must not pass for a site with nobody in it."""
    from authd.errors import StoreError
    from authd.store.core import open_store
    from authd.store.database import file_of, url_of

    file = file_of(url_of(settings.store))
    if file and not file.exists():
        raise StoreError(f"There is no store at {file}; check --config, or run `eeg-authd serve` first.")
    with closing(open_store(settings.store)) as store:
        yield store


def shell_actor() -> str:
    """Who the audit trail says ran the command."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        name = str(os.getuid())
    return f"shell {ascii(name)[1:-1]}"
