"""The reference's section on commands and flags."""

from collections import defaultdict
from collections.abc import Container

from tools.reference.markdown import about, code, codes, explained, item, sentences
from tools.surface.commands import PROGRAM
from tools.surface.entries import Surface, parts_of

# A flag that this many commands have in the same sense is described once.
_SHARED_BY = 3
_INTRODUCTION = (
    "The exit status is 0 for success, 1 for a rejection, and 2 or more for an error. A command "
    "that takes `--token` works through the running daemon. The commands on tokens, backups, "
    "the key and calibration open the store itself, whether or not the daemon runs, and so need "
    "`sudo` on an installed kiosk."
)


def section(surface: Surface) -> list[str]:
    commands = _runnable(surface)
    commands_with: dict[str, list[str]] = defaultdict(list)
    for command in commands:
        for flag in _flags(surface, command):
            commands_with[flag].append(command)
    shared = {flag: names for flag, names in commands_with.items() if len(names) >= _SHARED_BY}

    flags_by_group: dict[str, list[str]] = defaultdict(list)
    for flag, names in shared.items():
        flags_by_group[_group(names, commands)].append(flag)
    flags_by_group[f"{code(PROGRAM)} itself"] = _flags(surface, PROGRAM)
    return [
        "## Commands",
        _INTRODUCTION,
        "\n".join(_command(surface, command, shared) for command in commands),
        "### Shared flags",
        "\n".join(item(f"{group}:", flags) for group, flags in flags_by_group.items()),
    ]


def _runnable(surface: Surface) -> list[str]:
    """Return the commands, without the program and the words such as `token` that only group others."""
    names = [name for name in parts_of(surface, "command") if name != PROGRAM]
    return [name for name in names if not any(other.startswith(f"{name} ") for other in names)]


def _command(surface: Surface, command: str, shared_flags: Container[str]) -> str:
    usage, details = [command], []
    for name, facts in parts_of(surface, "command", command).items():
        if name.startswith("argument") and "label" in facts:
            usage.append(facts["label"])
            if "about" in facts or "choices" in facts:
                details.append(explained(facts["label"], facts | {"required": False}))
    details += [flag for flag in _flags(surface, command) if flag not in shared_flags]
    return item(f"**{code(' '.join(usage))}**: {about(surface['command', command])}", details)


def _flags(surface: Surface, command: str) -> list[str]:
    """Return a line for each flag of a command."""
    return [
        explained(sentences(name, facts.get("label", "")), facts)
        for name, facts in parts_of(surface, "command", command).items()
        if name.startswith("-")
    ]


def _group(names: list[str], every: list[str]) -> str:
    """Name a group of commands in the shortest way."""
    others = [name for name in every if name not in names]
    if len(others) >= len(names):
        return codes(names)
    return f"Every command but {codes(others)}" if others else "Every command"
