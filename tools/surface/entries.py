"""The form in which the surface is read: one entry for each thing that a user can name.

An entry's place goes from the whole to the part, such as `("route", "POST /verify", "json", "pin")`.
Its facts say what shape the thing has.

Facts about what a user gives:
- `accepts`, `choices`: the types, and the only values, that are taken.
- `minimum`, `above`, `maximum`, `below`, `shortest`, `longest`, `pattern`: the bounds.
- `required`, `default`, `position`: whether it may be left out, what it then is, and where it stands.

Facts about what a user gets:
- `gives`, `values`: the types, and the named values, that may come.
- `always`: it is never left out.

`about` and `label` are the words that the reference prints. Snapshots leave them out, so they may change.
"""

from typing import Any

Place = tuple[str, ...]
Facts = dict[str, Any]
Surface = dict[Place, Facts]

# Stands in a place for any item of a list, or any key of a table whose keys are not fixed.
EACH = "*"
WORDING = {"about", "label"}


def stated(**facts: Any) -> Facts:
    """Return the facts that say something, which leaves out None, False and empty lists or texts."""
    return {
        name: value
        for name, value in facts.items()
        if value is not None and value is not False and value not in ([], "")
    }


def parts_of(surface: Surface, *place: str) -> dict[str, Facts]:
    """Return the entries that are directly inside a place, by name."""
    return {inner[-1]: facts for inner, facts in surface.items() if inner[:-1] == place}
