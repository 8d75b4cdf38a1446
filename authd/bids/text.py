"""Opens a data set's tables and JSON files, with errors that name the file."""

import json
import os
from pathlib import Path
from typing import Any

from authd.bids.data_set import DataSetError
from drivers.errors import RecordingError
from drivers.files.text import decode_text

_LARGEST_MB = 10  # some 200,000 events
# How the small files begin that stand in for content which git-annex or Git LFS has not fetched.
_POINTERS = (b"/annex/objects/", b"version https://git-lfs")


def check_present(file: Path) -> None:
    """Raise `DataSetError` unless this is a regular file that can be opened, and holds its own content."""
    unfetched = DataSetError(
        f"{file} is only a link to content that is not there. "
        "Fetch it, as with `datalad get`, `git annex get` or `git lfs pull`."
    )
    if os.path.islink(file) and not os.path.exists(file):
        raise unfetched
    if os.path.exists(file) and not os.path.isfile(file):  # a pipe or a device may never end
        raise DataSetError(f"{file} is not a file. Put the file in its place.")
    if _opening(file, max(map(len, _POINTERS))).startswith(_POINTERS):
        raise unfetched


def read_text(file: Path) -> str:
    """Return a file's text, in whichever encoding it was saved, with a line feed for each line ending."""
    check_present(file)
    largest_bytes = _LARGEST_MB * 10**6
    content = _opening(file, min(file.stat().st_size, largest_bytes) + 1)
    if len(content) > largest_bytes:
        raise DataSetError(f"{file} is over the limit of {_LARGEST_MB} MB. Check that it is the right file.")
    try:
        text = decode_text(content)
    except RecordingError as error:
        raise DataSetError(f"{file}: {error}") from None
    if not text.strip():
        raise DataSetError(f"{file} is empty. Copy or write it again.")
    return text


def read_json(file: Path) -> dict[str, Any]:
    """Return the object that a JSON file holds."""
    try:
        fields = json.loads(read_text(file))
    except (ValueError, RecursionError) as error:
        raise DataSetError(f"{file} is not valid JSON: {error}. Mend it.") from None
    if not isinstance(fields, dict):
        raise DataSetError(f"{file} holds no JSON object. Put its keys and values between braces.")
    return fields


def quoted(value: object) -> str:
    """Return a file's value as a message may show it: short, and on one line."""
    spelling = repr(value) if isinstance(value, str) else json.dumps(value)
    return spelling if len(spelling) <= 60 else f"{spelling[:57]}..."


def _opening(file: Path, size_bytes: int) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(size_bytes)
    except OSError as error:
        raise DataSetError(f"Cannot read {file}: {error.strerror}. Check the file.") from None
