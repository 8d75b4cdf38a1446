"""The reference's sections that are one list each: errors, limits and Python names."""

from collections import defaultdict

from authd.api.limits import IN_WORDS
from authd.errors import MEANINGS
from tools.reference.markdown import code, codes, item, table
from tools.surface.entries import Surface, parts_of
from tools.surface.names import PUBLIC_NAMES


def errors(surface: Surface) -> list[str]:
    statuses = {name: facts["status"] for name, facts in parts_of(surface, "error").items()}
    if unmatched := statuses.keys() ^ MEANINGS.keys():
        raise ValueError(f"MEANINGS in authd/errors.py differs from the codes in use: {sorted(unmatched)}.")
    by_status: dict[int, list[str]] = defaultdict(list)
    for name, meaning in MEANINGS.items():
        by_status[statuses[name]].append(f"{code(name)}: {meaning}")
    rows = [(str(status), " <br>".join(lines)) for status, lines in sorted(by_status.items())]
    return [
        "## Errors",
        "An error is an RFC 9457 problem document. Your program can rely on its `code`, and its `detail` "
        "tells a person the cause and the remedy.",
        table(["Status", "Codes"], rows),
    ]


def limits() -> list[str]:
    return ["## Limits", table(["What", "Limit"], IN_WORDS.items())]


def python_names(surface: Surface) -> list[str]:
    items = [
        item(f"{purpose} needs:", (f"{code(module)}: {codes(names)}" for module, names in modules.items()))
        for purpose, modules in PUBLIC_NAMES.items()
    ]
    methods = [
        name for name in parts_of(surface, "python", "authd.client.Client") if not name.startswith("_")
    ]
    return [
        "## Python names",
        "These names keep their arguments, fields and public methods. Every other name is internal.",
        "\n".join(items),
        f"A `Client` has the methods {codes(sorted(methods))}.",
    ]
