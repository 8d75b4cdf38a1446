"""Reads each command with its arguments and flags, including any that `--help` hides."""

from inspect import cleandoc
from typing import Any

from typer.core import TyperArgument
from typer.main import get_command

from authd.cli.app import app
from tools.surface.annotations import accepted, plain
from tools.surface.entries import Facts, Surface, stated

PROGRAM = "eeg-authd"


def read_commands() -> Surface:
    return _command((), get_command(app))


def _command(words: tuple[str, ...], command: Any) -> Surface:
    place = ("command", " ".join(words) or PROGRAM)
    surface: Surface = {place: stated(about=cleandoc(command.help or ""))}
    arguments = [each for each in command.params if isinstance(each, TyperArgument)]
    for number, argument in enumerate(arguments, 1):
        label = None if argument.hidden else argument.metavar or (argument.name or "").upper()
        surface[*place, f"argument {number}"] = _parameter(argument, label)
    for flag in command.params:
        if flag not in arguments:
            for spelling in (*flag.opts, *flag.secondary_opts):
                surface[*place, spelling] = _parameter(flag, flag.metavar)
    for word, subcommand in getattr(command, "commands", {}).items():
        surface |= _command((*words, word), subcommand)
    return surface


def _parameter(parameter: Any, label: str | None) -> Facts:
    """Return the facts of an argument or a flag. `label` is the word that stands for its value."""
    declared = parameter.type_descriptor.parameter_info
    variables = [parameter.envvar] if isinstance(parameter.envvar, str) else parameter.envvar
    facts = accepted(parameter.type_descriptor.annotation) | stated(
        required=parameter.required,
        variables=variables,
        minimum=declared.min,
        maximum=declared.max,
        about=parameter.help,
        label=label,
    )
    if not parameter.required:
        facts["default"] = plain(parameter.default)
    return facts
