"""The browser in which pages are tested."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.conftest import require

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
_NO_GPU = "--disable-gpu"  # or a machine without one would emulate it, at a far higher cost


@contextmanager
def chromium():
    """Launch Chromium, as its headless shell if that is installed. The shell has no window to draw."""
    program = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    require(program, "chromium is not on the PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=[*_OFFLINE, _NO_GPU]) as browser,
    ):
        yield browser
