"""Reads the public surface from the code, and compares it with the snapshot of each release.

The surface is everything that a user's program or settings file may depend on. `entries.py` describes the
form in which it is read, and `compare.py` says which changes are compatible.
"""

from tools.surface.commands import read_commands
from tools.surface.entries import Surface
from tools.surface.errors import read_errors, read_reasons
from tools.surface.messages import read_messages
from tools.surface.python import read_python_names
from tools.surface.routes import read_routes
from tools.surface.schemas import read_settings
from tools.surface.site import running_site


def read_surface() -> Surface:
    """Return all that this code offers. It runs a daemon on loopback for a few seconds to find out."""
    with running_site() as site:
        served = read_routes(site) | read_errors(site) | read_messages(site)
    return served | read_reasons() | read_commands() | read_settings() | read_python_names()
