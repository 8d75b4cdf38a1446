"""Opens the one recording inside a zip or gzip file, unpacking no more than the limits allow."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO, cast

from drivers.electrodes import listing
from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.files.companions import Companions, Content
from drivers.files.request import Request

_GZIP_MAGIC = b"\x1f\x8b\x08"
_ZIP_MAGIC = b"PK\x03\x04"
_EMPTY_ZIP_MAGIC = b"PK\x05\x06"
_ZIP_DIRECTORY_ENTRY = b"PK\x01\x02"  # opens each member's entry in the zip file's directory
_ZIP_ENCRYPTED_FLAG = 1
_BOUNDED_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile can limit the output of no others
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}  # Microsoft Office and OpenDocument files are zips too
_HEADER_SUFFIXES = (".vhdr", ".set")  # of the recordings that have companions
_COMPANION_SUFFIXES = (".dat", ".tsv")  # BrainVision's samples, and the tables that BIDS puts beside a header
_RECORDING_SUFFIXES = (
    ".csv",
    ".edf",
    ".bdf",
    ".xdf",
    ".bin",
    ".fif",
    *_HEADER_SUFFIXES,
    *_COMPANION_SUFFIXES,
)
_WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".ods")  # beside another recording, these are only notes
# What marks a part of a split FIF file, as MNE names it ("raw-1.fif") or BIDS does ("x_split-02_eeg.fif").
_FIF_PART_NUMBER = re.compile(r"-\d+(?=\.fif$)|(?P<bids>_split-\d+)(?=_[a-z]+\.fif$)")
_MOST_MEMBERS = 1000
_GREATEST_RATIO = 150  # of unpacked to packed size; EEG as text packs about 5 to 30 times
_BYTES_AT_ANY_RATIO = 1 << 20  # allowed on top of that, so that the ratio never refuses a small file
_PIECE_BYTES = 1 << 20


@dataclass(frozen=True)
class _ZipCompanions(Companions):
    """The files in the same folder of a zip file as its recording."""

    data: bytes
    folder: PurePosixPath
    request: Request

    def names(self) -> list[str]:
        paths = [PurePosixPath(member.filename) for member in _zip_of(self.data).infolist()]
        return [path.name for path in paths if path.parent == self.folder]

    def content(self, name: str) -> Content:
        archive = _zip_of(self.data)
        path = self.folder / name
        member = next(member for member in archive.infolist() if PurePosixPath(member.filename) == path)
        _check_members([member], len(self.data), self.request)
        with _reporting_damage(), archive.open(member) as stream:
            return stream.read(member.file_size)  # with no size, zipfile would unpack past the declared one


def is_archive(opening: bytes) -> bool:
    """Say whether a file that opens with these bytes is a zip or gzip file."""
    return opening.startswith((_ZIP_MAGIC, _EMPTY_ZIP_MAGIC, _GZIP_MAGIC))


def is_document(stream: IO[bytes]) -> bool:
    """Say whether a file is a spreadsheet or other document in the form of a zip file, and rewind it."""
    data = stream.read(len(_ZIP_MAGIC))
    if data == _ZIP_MAGIC:
        data += stream.read()
    stream.seek(0)
    if not data.startswith(_ZIP_MAGIC):
        return False
    with _reporting_damage():
        return not _OFFICE_MEMBERS.isdisjoint(_zip_of(data).namelist())


def unpacked_size_of_document(data: bytes, request: Request) -> int:
    """Return the size of all a zip file's members, if they are sound and within the limits."""
    with _reporting_damage():
        archive = _zip_of(data)
        members = archive.infolist()
        _check_members(members, len(data), request)
        if archive.testzip():  # this also finds a member that is longer than it declares
            raise zipfile.BadZipFile
    return sum(member.file_size for member in members)


def unpack(packed: IO[bytes], request: Request) -> tuple[IO[bytes], Companions | None]:
    """Return a stream of the recording in an archive, which unpacks it as it is read, and its companions.

    Those are None for a gzip file, whose companions are the files beside it.

    The recording is first unpacked once and thrown away, so that one that is damaged or too large is
    refused before any slow parsing.
    """
    data = packed.read()
    companions = None
    with _reporting_damage():
        if data.startswith(_GZIP_MAGIC):
            stream = cast("IO[bytes]", gzip.GzipFile(fileobj=io.BytesIO(data)))
        else:
            archive = _zip_of(data)
            member = _recording_in(archive)
            _check_members([member], len(data), request)
            stream = archive.open(member)
            path = PurePosixPath(member.filename)
            companions = _ZipCompanions(path.name, data, path.parent, request)
        while stream.read(_PIECE_BYTES):
            check_unpacked_size(stream.tell(), len(data), request)
        stream.seek(0)
    return stream, companions


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError):
        raise RecordingError("The compressed file is cut short or damaged; copy or share it again.") from None


def _zip_of(data: bytes) -> zipfile.ZipFile:
    # Counted in the raw bytes, because zipfile builds an object for every member as soon as it opens a file.
    if data.count(_ZIP_DIRECTORY_ENTRY) > _MOST_MEMBERS:
        raise RecordingError("The zip file holds many files; unpack it and give one recording.")
    return zipfile.ZipFile(io.BytesIO(data))


def _recording_in(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """Choose the only member with a recording's suffix or, if none has one, the only member.

    Folders, hidden files such as those that macOS adds, and a recording's companions do not count. Raises
    `RecordingError` unless exactly one member is left.
    """
    visible = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    every_name = [member.filename.lower() for member in visible]
    names = [name for name in every_name if name.endswith(_RECORDING_SUFFIXES)]
    names = names or [name for name in every_name if name.endswith(_WORKBOOK_SUFFIXES)]
    if any(name.endswith(_HEADER_SUFFIXES) for name in names):
        names = [name for name in names if not name.endswith(_COMPANION_SUFFIXES)]
    names = [name for name in names if not _is_later_part(name, names)]
    candidates = [member for member in visible if member.filename.lower() in names] or visible
    if len(candidates) != 1:
        listed = listing([member.filename for member in candidates])
        raise RecordingError(
            f"The zip file does not hold exactly one recording ({listed}); unpack it and give one."
        )
    return candidates[0]


def _is_later_part(name: str, names: Sequence[str]) -> bool:
    """Say whether a file continues a split FIF file that is also among the names."""
    first = _FIF_PART_NUMBER.sub(lambda part: "_split-01" if part["bids"] else "", name)
    return first != name and first in names


def _check_members(members: Sequence[zipfile.ZipInfo], packed_bytes: int, request: Request) -> None:
    """Raise `RecordingError` unless the members can be unpacked safely, and declare sizes within limits."""
    for member in members:
        if member.flag_bits & _ZIP_ENCRYPTED_FLAG or member.compress_type not in _BOUNDED_ZIP_METHODS:
            raise RecordingError("The zip file is encrypted or packed in an unusual way; unpack it first.")
    check_unpacked_size(sum(member.file_size for member in members), packed_bytes, request)


def check_unpacked_size(unpacked_bytes: int, packed_bytes: int, request: Request) -> None:
    """Raise `RecordingTooLargeError` if the content exceeds the limit, or packs too well to be EEG."""
    request.check_size(unpacked_bytes, "unpacks to")
    check_expansion(unpacked_bytes, packed_bytes)


def check_expansion(unpacked_bytes: int, packed_bytes: int) -> None:
    """Raise `RecordingTooLargeError` if the content packs too well to be EEG."""
    if unpacked_bytes > _BYTES_AT_ANY_RATIO + _GREATEST_RATIO * packed_bytes:
        raise RecordingTooLargeError(
            f"The file unpacks to over {_GREATEST_RATIO} times its size, which no EEG does; "
            "check that its signal is not flat, and then save it without compression, or as EDF or CSV."
        )
