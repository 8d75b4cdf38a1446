"""Finds the other files of a recording that has several, such as the samples that a header names.

A name inside a file is never used as a path. Only its last part counts, and that is looked up among the files
in the recording's own folder, or in its own folder of a zip file. An upload has no companions but those that
are zipped with it, so it cannot make the reader open anything on this machine.
"""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO

from drivers.errors import RecordingError

Content = Path | bytes  # a file on disk, which need not be read yet, or one in memory


@dataclass(frozen=True)
class Companions:
    """The files beside a recording. This class has none, as an upload has none, and subclasses have some."""

    own_name: str

    def names(self) -> list[str]:
        """List the files, without their folder."""
        return []

    def content(self, name: str) -> Content:
        """Return a file that `names` lists."""
        raise KeyError(name)

    def find(self, stated_name: str) -> str | None:
        """Return the companion that a header means by a name, or None if it is not there.

        Case is ignored if nothing fits exactly, since Windows ignores it.
        """
        wanted, names = last_part(stated_name), self.names()
        if wanted in names:
            return wanted
        alike = [name for name in names if name.casefold() == wanted.casefold()]
        return alike[0] if len(alike) == 1 else None

    def namesake(self, suffix: str) -> str | None:
        """Return the companion that has the recording's own name with this suffix, if there is one."""
        return self.find(PurePath(self.own_name).stem + suffix)

    def find_even_if_renamed(self, stated_name: str) -> str | None:
        """Return what `find` does, or else the namesake, since renaming files leaves old names in them."""
        return self.find(stated_name) or self.namesake(PurePath(last_part(stated_name)).suffix)


@dataclass(frozen=True)
class FolderCompanions(Companions):
    """The files in the folder of a recording on disk."""

    folder: Path

    def names(self) -> list[str]:
        try:
            with os.scandir(self.folder) as entries:
                return [entry.name for entry in entries if entry.is_file()]
        except OSError:  # a file may be readable in a folder that cannot be listed
            return []

    def content(self, name: str) -> Content:
        if not os.access(self.folder / name, os.R_OK):
            raise RecordingError(f"Cannot read {self.folder / name}; check its permissions.")
        return self.folder / name


def last_part(stated_name: str) -> str:
    """Return a name without any folders before it, whichever system's slashes divide them."""
    return PureWindowsPath(stated_name.strip()).name


def size_of(content: Content) -> int:
    return content.stat().st_size if isinstance(content, Path) else len(content)


def opened(content: Content) -> IO[bytes]:
    return content.open("rb") if isinstance(content, Path) else io.BytesIO(content)


def opening_of(content: Content, size_bytes: int) -> bytes:
    """Return a file's first bytes."""
    with opened(content) as file:
        return file.read(size_bytes)


@contextmanager
def staged(files: dict[str, Content]) -> Iterator[Path]:
    """Yield a private folder that holds just these files, for a library that takes paths and heeds suffixes.

    Its entries are links. Bytes stay in memory where Python allows it, so that no upload is written to disk.
    """
    with TemporaryDirectory(prefix="eeg-authd-") as folder, ExitStack() as open_files:
        for name, content in files.items():
            entry = Path(folder, name)
            if isinstance(content, Path):
                entry.symlink_to(content.absolute())
                continue
            if hasattr(os, "memfd_create"):
                descriptor = os.memfd_create(PurePath(name).suffix)  # MNE compares where the links lead
                open_files.callback(os.close, descriptor)
                entry.symlink_to(f"/proc/self/fd/{descriptor}")
            entry.write_bytes(content)
        yield Path(folder)
