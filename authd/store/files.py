"""Files that only the service may read, and that a crash never leaves half written."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def create_private(path: Path) -> None:
    """Create an empty file and its folder, for their owner alone. What exists already is left as it is."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not path.exists():
        path.touch(mode=0o600)
        give_to_owner_of(path.parent, path)


def give_to_owner_of(example: Path, path: Path) -> None:
    """Give `path` the owner and group of `example`, if this process is root's.

    Commands are run with sudo, and what they make in the service's folder must still open for the service.
    """
    if os.geteuid() == 0:
        owner = example.stat()
        os.chown(path, owner.st_uid, owner.st_gid)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield the path of an empty private draft, which replaces `path` unless the block raises.

    The draft reaches the disk before it is renamed, so a crash leaves either the old file or the whole new
    one.
    """
    try:
        descriptor, name = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
    except OSError as error:
        # Name the file that was asked for, since the draft's random name would puzzle the user.
        raise OSError(error.errno, error.strerror, str(path)) from None
    os.close(descriptor)
    draft = Path(name)
    try:
        yield draft
        _sync(draft)
        draft.replace(path)
        _sync(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    """Wait until a file's contents, or a folder's list of names, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
