"""Reads the TOML files that a site writes, and says plainly why one cannot be read."""

import tomllib
from pathlib import Path
from typing import Any

from authd.errors import SettingsError
from authd.small_files import read_small
from drivers.errors import RecordingError
from drivers.files.text import decode_text

# All three are far beyond what any setting or wording needs.
_DEEPEST_NESTING = 32
_MOST_DOTS_IN_A_LINE = 1000
_LARGEST_NUMBER = 10**100
_TOO_DEEP = "its lists, tables or dotted keys are nested too deeply"
_TOO_MANY_DIGITS = "a number has too many digits"


class _ExcessError(Exception):
    """The text may be TOML, but is more than Python or the code that gets its values can handle."""


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """Return a file's values. Raises `SettingsError`, which calls it the `kind` file, such as "wording"."""
    try:
        return _parse(decode_text(read_small(path)))
    except OSError as error:
        raise SettingsError(f"Cannot read the {kind} file {path}: {error.strerror}.") from None
    except _ExcessError as error:
        raise SettingsError(f"Cannot read the {kind} file {path}: {error}.") from None
    except (tomllib.TOMLDecodeError, RecordingError) as error:
        cause = str(error).removesuffix(".")
        raise SettingsError(f"The {kind} file {path} is not valid TOML: {cause}.") from None


def _parse(text: str) -> dict[str, Any]:
    # The memory that tomllib takes for a dotted key grows with the square of its parts.
    if any(line.count(".") > _MOST_DOTS_IN_A_LINE and not _is_comment(line) for line in text.split("\n")):
        raise _ExcessError(_TOO_DEEP)
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise _ExcessError(_TOO_DEEP) from None
    except ValueError:  # Python's own limit on the digits of an integer
        raise _ExcessError(_TOO_MANY_DIGITS) from None
    _refuse_excess(values, depth=0)
    return values


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _refuse_excess(value: Any, depth: int) -> None:
    """Raise for what tomllib reads but would fail later, when it is compared, printed or made a float."""
    if depth > _DEEPEST_NESTING:
        raise _ExcessError(_TOO_DEEP)
    if isinstance(value, int) and abs(value) > _LARGEST_NUMBER:
        raise _ExcessError(_TOO_MANY_DIGITS)
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            _refuse_excess(item, depth + 1)
