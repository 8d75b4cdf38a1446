"""Finds recordings that would not be read, because of where they lie or of their format."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from authd.bids.data_set import DataSetError
from authd.bids.layout import RECORDINGS, File

_PROPER_FOLDER = re.compile(r"sub-[^/]+/(ses-[^/]+/)?eeg")
_MEANT_AS_A_PERSONS = re.compile(r"sub([-_\d]|ject)", re.IGNORECASE)
_PASSED_OVER = re.compile(r"\..*|derivatives|sourcedata|code")
_LEVELS_IN_A_PERSONS_FOLDER = 4
_OTHER_FORMAT = re.compile(r"eeg\.(\w+\.)?(csv|tsv|txt|xdf|mat|xlsx?|ods|gdf|cnt|mff|np[yz]|bin|gz|zip)")


def check_for_strays(top: Path) -> list[Path]:
    """Return the recordings that lie outside the `eeg` folder of a sitting which has others inside it.

    Those may have been put aside on purpose. Raises `DataSetError` for any other recording that is not in
    its folder, and for one that is there only in a format which BIDS does not allow.
    """
    proper, misplaced, in_other_formats = [], [], []
    for file in map(File.at, _files_of_eeg(top)):
        is_in_place = _PROPER_FOLDER.fullmatch(file.path.parent.relative_to(top).as_posix())
        if is_in_place and file.ending in RECORDINGS:
            proper.append(file)
        elif "sub" in file.entities and file.ending in RECORDINGS:
            misplaced.append(file)
        elif is_in_place and _OTHER_FORMAT.fullmatch(file.ending):
            in_other_formats.append(file)

    sittings = {file.path.parent.relative_to(top).as_posix() for file in proper}
    if lost := [file for file in misplaced if _folder_for(file) not in sittings]:
        others = f" (one of {len(lost)} such files)" if len(lost) > 1 else ""
        raise DataSetError(
            f"{lost[0].path} is not where BIDS puts a recording{others}. Move it, with the files that "
            f"describe it, to {_folder_for(lost[0])}, spelt just so."
        )
    by_folder = defaultdict(list)
    for file in proper:
        by_folder[file.path.parent].append(file)
    for file in in_other_formats:
        if not any(map(file.applies_to, by_folder[file.path.parent])):
            raise DataSetError(
                f"{file.path} is in a format that BIDS does not allow. Convert it to EDF, BDF, BrainVision "
                "or EEGLAB, or list the recordings in a manifest, which may name other formats."
            )
    return [file.path for file in misplaced]


def _files_of_eeg(top: Path) -> Iterator[Path]:
    """Yield the files that are named as EEG, in the top folder and in those that are meant as people's."""
    name = "[!.]*_[eE][eE][gG].*"
    yield from sorted(top.glob(name))
    for folder in sorted(top.iterdir()):
        if not _MEANT_AS_A_PERSONS.match(folder.name):
            continue
        for depth in range(_LEVELS_IN_A_PERSONS_FOLDER):
            for path in sorted(folder.glob("*/" * depth + name)):
                if not any(map(_PASSED_OVER.fullmatch, path.relative_to(folder).parts)):
                    yield path


def _folder_for(file: File) -> str:
    """Return the folder in which a recording belongs, by its name."""
    session = f"ses-{file.entities['ses']}/" if "ses" in file.entities else ""
    return f"sub-{file.entities['sub']}/{session}eeg"
