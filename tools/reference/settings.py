"""The reference's section on the settings file."""

from models.methods import METHODS
from tools.reference.markdown import about, allowed, code, codes, default, table
from tools.surface.entries import EACH, Facts, Surface, parts_of

_HEADINGS = ["Key", "Default", "Meaning"]


def section(surface: Surface) -> list[str]:
    blocks = ["## Settings", about(surface["settings",])]
    for name, facts in parts_of(surface, "settings").items():
        if name == "devices":
            blocks += _devices(surface)
        elif facts["accepts"] == ["array"]:
            blocks += _table(surface, f"[[{name}]]", "settings", name, EACH)
        else:
            blocks += _table(surface, f"[{name}]", "settings", name)
    return blocks


def _table(surface: Surface, heading: str, *place: str) -> list[str]:
    rows = [_row(key, facts) for key, facts in parts_of(surface, *place).items()]
    return [f"### {code(heading)}", about(surface[place]), table(_HEADINGS, rows)]


def _devices(surface: Surface) -> list[str]:
    """Return one table for all drivers, which begins with the keys that they share."""
    place = ("settings", "devices", EACH)
    drivers = {name: parts_of(surface, *place, name) for name in parts_of(surface, *place)}
    first, *others = drivers.values()
    shared = {key: facts for key, facts in first.items() if all(keys.get(key) == facts for keys in others)}
    rows = [_row(key, facts) for key, facts in shared.items()]
    for name, keys in drivers.items():
        rows.append([f'**`driver = "{name}"`**', "", about(surface[*place, name])])
        rows += [_row(key, facts) for key, facts in keys.items() if key != "driver" and key not in shared]
    introduction = "Add one such table for each headset. Its `driver` says which other keys it takes."
    return ["### `[devices.NAME]`", introduction, table(_HEADINGS, rows)]


def _row(key: str, facts: Facts) -> list[str]:
    # A validator checks the method's name, so the schema has no choices for it.
    values = codes(METHODS) if key == "method" else allowed(facts)
    name = f"{code(key)} ({values})" if values else code(key)
    return [name, "required" if facts.get("required") else default(facts), about(facts)]
