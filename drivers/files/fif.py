"""Reads FIF, MNE's own format, including a recording that was split into several files.

A file is a series of tags, each with a kind, a type, a size and the place of the next. Tags that open and
close blocks give it a tree. MNE reads on past a cut, follows a loop of tags for ever, and opens whatever path
a file names as its next part. So the tags are checked first, and MNE is given each part without those names.
"""

import io
import struct
from dataclasses import dataclass, field
from typing import IO

from drivers.electrodes import listing
from drivers.errors import RecordingError
from drivers.files.archive import is_archive, unpack
from drivers.files.companions import Companions, Content, opened, opening_of, size_of, staged
from drivers.files.extra import needing
from drivers.files.request import Request
from drivers.files.through_mne import EPOCHED, quiet_mne, recording_from
from drivers.signal import Recording

FIF_MAGIC = struct.pack(">iii", 100, 31, 20)  # the tag that identifies the file
_TAG = struct.Struct(">iIii")
_NEXT_FOLLOWS = 0  # a negative place means that there is no next tag
# Kinds of tag.
_DIRECTORY_POINTER = 101
_BLOCK_START = 104
_BLOCK_END = 105
_NOTHING = 108
_REFERENCE_ROLE = 115
_REFERENCE_NUMBER = 117
_REFERENCE_NAME = 118
_DATA_BUFFER = 300
# Values of tags.
_NO_DIRECTORY = -1
_ROLE_OF_NEXT_PART = 2
_BLOCKS_OF_EPOCHS = (104, 373)  # averages, and epochs

_MOST_TAGS = 250_000  # MNE writes one for each second of samples
_LONGEST_NAME_BYTES = 4096
_CUT_SHORT = "The FIF file is cut short; copy or save it again."


@dataclass
class _Survey:
    """What a file's tags show."""

    has_samples: bool = False
    has_epochs: bool = False
    next_part: str | None = None  # the name of the file that continues this one, or "" if it has none
    patches: dict[int, int] = field(default_factory=dict)  # the integer to put at each place, for MNE


def read_fif(content: Content, companions: Companions, request: Request) -> Recording:
    """Read a FIF file of continuous data, and any further parts that lie beside it."""
    with needing("FIF", "mne"):
        parts = _parts(content, companions, request)
        files = {f"{number}_raw.fif": part for number, part in enumerate(parts)}
        with quiet_mne() as mne, staged(files) as folder:
            raws = [mne.io.read_raw_fif(folder / name, allow_maxshield="yes") for name in files]
            return recording_from(raws, request, "fif", sum(map(size_of, parts)))


def _parts(content: Content, companions: Companions, request: Request) -> list[Content]:
    """Return the file and those that continue it, each checked and fit to give to MNE."""
    parts: list[Content] = []
    names = [companions.own_name]
    while True:
        request.check_size(sum(map(size_of, [*parts, content])), "and its other parts are")
        with opened(content) as file:
            survey = _survey(file, size_of(content))
            if survey.has_epochs and not survey.has_samples:
                raise RecordingError(EPOCHED)
            if not survey.has_samples:
                raise RecordingError("The FIF file holds no recording; give the one that Raw.save wrote.")
            parts.append(_patched(file, survey.patches) if survey.patches else content)
        if survey.next_part is None:
            return parts

        name = companions.find(survey.next_part)
        if name is None or name in names:
            raise RecordingError(
                f"The FIF file is split, and its next part ({listing([survey.next_part])}) is missing; "
                "keep the parts in one folder, or save the recording as one file."
            )
        names.append(name)
        content = companions.content(name)
        if is_archive(opening_of(content, len(FIF_MAGIC))):
            request.check_size(size_of(content))
            with opened(content) as file:
                unpacked, _ = unpack(file, request)
                content = unpacked.read()


def _survey(file: IO[bytes], size_bytes: int) -> _Survey:
    """Walk the tags as MNE will. Raises `RecordingError` for a cut, and `ValueError` for other damage."""
    survey = _Survey()
    place = open_blocks = 0
    role = None
    for _ in range(_MOST_TAGS):
        file.seek(place)
        if place + _TAG.size > size_bytes:
            break
        kind, _, size, next_place = _TAG.unpack(file.read(_TAG.size))
        end = place + _TAG.size + size
        if size < 0 or _NEXT_FOLLOWS < next_place < end:
            raise ValueError("senseless tag")
        if end > size_bytes:
            raise RecordingError(_CUT_SHORT)

        if kind == _BLOCK_START:
            open_blocks += 1
            survey.has_epochs |= _integer(file) in _BLOCKS_OF_EPOCHS
        elif kind == _BLOCK_END:
            open_blocks -= 1
            role = None
        elif kind == _DATA_BUFFER:
            survey.has_samples = True
        elif kind == _DIRECTORY_POINTER and size != struct.calcsize(">i"):
            raise ValueError("senseless pointer")
        elif kind == _DIRECTORY_POINTER and (_integer(file) != _NO_DIRECTORY):
            survey.patches[place + _TAG.size] = _NO_DIRECTORY  # a directory could list tags not seen here
        elif kind == _REFERENCE_ROLE:
            role = _integer(file)
        elif kind in (_REFERENCE_NAME, _REFERENCE_NUMBER):
            survey.patches[place] = _NOTHING
            if role == _ROLE_OF_NEXT_PART and not survey.next_part:
                name = file.read(min(size, _LONGEST_NAME_BYTES)) if kind == _REFERENCE_NAME else b""
                survey.next_part = name.decode("latin-1")

        if next_place < _NEXT_FOLLOWS:
            break
        place = next_place or end
    else:
        raise ValueError("too many tags")
    if open_blocks:
        raise RecordingError(_CUT_SHORT)
    return survey


def _integer(file: IO[bytes]) -> int:
    return int.from_bytes(file.read(4), "big", signed=True)


def _patched(file: IO[bytes], patches: dict[int, int]) -> bytes:
    """Return a copy of the file with some of its integers replaced."""
    file.seek(0)
    copy = io.BytesIO(file.read())
    for place, value in patches.items():
        copy.seek(place)
        copy.write(struct.pack(">i", value))
    return copy.getvalue()
