"""Checks for the libraries that only the `study` extra installs, so that a kiosk can do without them."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from drivers.errors import RecordingError


@contextmanager
def needing(format_name: str, *modules: str) -> Iterator[None]:
    """Run a block that imports these modules, or raise a `RecordingError` that says how to install them."""
    try:
        if not all(map(find_spec, modules)):
            raise ImportError
        yield
    except ImportError:
        raise RecordingError(
            f"Reading {format_name} needs libraries that are not installed; install the extra "
            "eeg-authd[study], with pip install '.[study]' in the source, or export the file as CSV."
        ) from None
