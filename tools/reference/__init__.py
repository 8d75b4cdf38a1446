"""Writes docs/reference.md from the public surface, and from the descriptions that stand in the code."""

from pathlib import Path

from tools.reference import commands, lists, routes, settings
from tools.surface.entries import Surface

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
COMMAND = "python -m tools.reference"


def render(surface: Surface) -> str:
    """Return the page as Markdown."""
    blocks = [
        "# Reference",
        f"<!-- Do not edit this page. Change the descriptions in the code, and run `{COMMAND}`. -->",
        "Later releases keep every command, setting, route, field, error code and Python name on this page.",
        *commands.section(surface),
        *settings.section(surface),
        *routes.section(surface),
        *lists.errors(surface),
        *lists.limits(),
        *lists.python_names(surface),
    ]
    return "\n\n".join(block for block in blocks if block) + "\n"
