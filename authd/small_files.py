"""Reads the files that are small when they are right: settings, wording, keys, tokens and states."""

import errno
from pathlib import Path

_LARGEST_MIB = 1


def read_small(path: Path) -> bytes:
    """Return a file's bytes. Raises `OSError` if it cannot be read, or is too large to be the right file.

    A wrong path may lead to a disk image or to a device that never ends, which would fill the memory.
    """
    largest_bytes = _LARGEST_MIB << 20
    with path.open("rb") as file:
        content = file.read(largest_bytes + 1)
    if len(content) > largest_bytes:
        raise OSError(errno.EFBIG, f"it is larger than {_LARGEST_MIB} MiB", str(path))
    return content


def read_secret(path: Path) -> str:
    """Return a token's or a key's file as text, without the marks and blanks that an editor adds around it.

    Bytes that are not UTF-8 are replaced, so the text then matches no secret. Raises as `read_small` does.
    """
    return read_small(path).decode("utf-8-sig", "replace").strip()
