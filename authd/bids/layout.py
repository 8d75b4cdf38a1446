"""Finds a data set's files by their names, and says which of them describe which recording."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from authd.bids.data_set import DESCRIPTION, DataSetError

# Where one recording is there in several formats, the earliest of these is read.
RECORDINGS = tuple(f"eeg.{extension}" for extension in ("edf", "bdf", "vhdr", "set", "fif"))
SAMPLE_FILES = (".eeg", ".vmrk", ".fdt")  # the further files of a BrainVision or an EEGLAB recording
SIDECAR, EVENTS, CHANNELS = "eeg.json", "events.tsv", "channels.tsv"
_COMPANIONS = (SIDECAR, EVENTS, CHANNELS, *(f"eeg{extension}" for extension in SAMPLE_FILES))


@dataclass(frozen=True, eq=False)
class File:
    """A file, and what its name says."""

    path: Path
    entities: dict[str, str]  # such as {"sub": "01", "task": "rest"}
    ending: str  # what follows the entities, in lower case, such as "eeg.edf"

    @classmethod
    def at(cls, path: Path) -> "File":
        *parts, ending = path.name.split("_")
        pairs = (part.partition("-") for part in parts)
        return cls(path, {key: label for key, _, label in pairs}, ending.lower())

    @property
    def stem(self) -> str:
        """The name without its extension, which the files of one recording share."""
        return self.path.stem

    def applies_to(self, recording: "File") -> bool:
        """Say whether this file may describe a recording in its own folder or below it."""
        return self.entities.items() <= recording.entities.items()


class Folder:
    """One folder, listed once. Files whose names begin with a dot are passed over."""

    def __init__(self, path: Path, parent: "Folder | None" = None) -> None:
        self.path, self._parent = path, parent
        try:
            names = [name for name in os.listdir(path) if not name.startswith(".")]
        except OSError as error:
            raise DataSetError(f"Cannot read the folder {path}: {error.strerror}. Check it.") from None
        self._names = sorted(names, key=natural_order)
        self._by_ending: dict[str, list[File]] = {}
        for name in self._names:
            file = File.at(path / name)
            self._by_ending.setdefault(file.ending, []).append(file)

    @property
    def label(self) -> str:
        """What follows "sub-" or "ses-" in the folder's name."""
        return self.path.name.partition("-")[2]

    def folders(self, pattern: str) -> list["Folder"]:
        """Return the folders within this one whose whole names match a regular expression."""
        paths = [self.path / name for name in self._names if re.fullmatch(pattern, name)]
        return [Folder(path, self) for path in paths if not os.path.isfile(path)]

    def table(self, ending: str) -> Path | None:
        """Return the folder's own table of one kind, such as "scans.tsv"."""
        files = self._by_ending.get(ending, [])
        if len(files) > 1:
            raise DataSetError(f"{self.path} has {files[0].path.name} and {files[1].path.name}. Keep one.")
        return files[0].path if files else None

    def recordings(self) -> list[File]:
        by_stem: dict[str, File] = {}
        for ending in RECORDINGS:
            for file in self._by_ending.get(ending, []):
                by_stem.setdefault(file.stem, file)
        return sorted(by_stem.values(), key=lambda file: natural_order(file.stem))

    def orphans(self) -> list[Path]:
        """Return the files that belong to a recording which is not there."""
        recordings = self.recordings()
        companions = [file for ending in _COMPANIONS for file in self._by_ending.get(ending, [])]
        return [file.path for file in companions if not any(map(file.applies_to, recordings))]

    def describing(self, recording: File, ending: str) -> list[Path]:
        """Return the files of one kind that apply to a recording, from the most general to its own.

        This is the inheritance principle of BIDS: a file applies to every recording in or below its folder
        whose name has all the entities that its own has.
        """
        inherited = self._parent.describing(recording, ending) if self._parent else []
        own = [file for file in self._by_ending.get(ending, []) if file.applies_to(recording)]
        return inherited + [file.path for file in sorted(own, key=lambda file: len(file.entities))]


def natural_order(name: str) -> list[str | int]:
    """Return a key that sorts run-2 before run-10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", name))]


def is_meant_as_bids(folder: Path) -> bool:
    """Say whether a folder is a data set, a part of one, or one that lacks its description."""
    return folder.resolve().name.startswith("sub-") or any(folder.glob("sub-*")) or bool(_top_of(folder))


def check_is_top(folder: Path) -> None:
    """Raise `DataSetError` unless this is the top folder of a data set."""
    top = _top_of(folder)
    if top is None:
        raise DataSetError(
            f"{folder / DESCRIPTION} is missing. Give the top folder of a BIDS data set, which holds that "
            "file and a sub- folder for each person."
        )
    if top != folder.resolve():
        raise DataSetError(
            f"{folder} has no {DESCRIPTION}, as it is only a part of a BIDS data set. Give the top folder, "
            f"{top}."
        )


def _top_of(folder: Path) -> Path | None:
    folder = folder.resolve()
    candidates = (folder, *folder.parents[:3])  # as deep as sub-01/ses-01/eeg
    return next((each for each in candidates if os.path.lexists(each / DESCRIPTION)), None)
