"""Notices one recording that is listed under two people, whom the figures would then take for alike."""

from collections.abc import Hashable

from authd.evaluation.manifest import Entry


class Copies:
    """Remembers the checksum of each recording that it is shown."""

    def __init__(self) -> None:
        self._first: dict[Hashable, Entry] = {}
        self._pairs: dict[tuple[str, str], None] = {}

    def add(self, entry: Entry, checksum: Hashable) -> None:
        first = self._first.setdefault(checksum, entry)
        if first.person != entry.person:
            self._pairs[_path_of(first), _path_of(entry)] = None

    def warnings(self) -> list[str]:
        if not self._pairs:
            return []
        (one, other), *rest = self._pairs
        more = f", as do {len(rest)} more pairs of files" if rest else ""
        return [f"{one} and {other} hold the same signal under two people{more}. Check whose it is."]


def _path_of(entry: Entry) -> str:
    """Both halves of a run have its path."""
    return entry.run.path if entry.run else entry.path
