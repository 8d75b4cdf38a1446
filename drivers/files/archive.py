"""Opens the one recording inside a zip or gzip file, unpacking no more than the limits allow."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO, cast

from drivers.electrodes import listing
from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.files.request import Request

_GZIP_MAGIC = b"\x1f\x8b\x08"
_ZIP_MAGIC = b"PK\x03\x04"
_EMPTY_ZIP_MAGIC = b"PK\x05\x06"
_ZIP_DIRECTORY_ENTRY = b"PK\x01\x02"  # opens each member's entry in the zip file's directory
_ZIP_ENCRYPTED_FLAG = 1
_BOUNDED_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile can limit the output of no others
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}  # Microsoft Office and OpenDocument files are zips too
_RECORDING_SUFFIXES = (".csv", ".tsv", ".edf", ".bdf", ".xdf", ".bin", ".dat")
_MOST_MEMBERS = 1000
_GREATEST_RATIO = 150  # of unpacked to packed size; EEG as text packs about 5 to 30 times
_BYTES_AT_ANY_RATIO = 1 << 20  # allowed on top of that, so that the ratio never refuses a small file
_PIECE_BYTES = 1 << 20


def is_archive(opening: bytes) -> bool:
    """Say whether a file that opens with these bytes is a zip or gzip file."""
    return opening.startswith((_ZIP_MAGIC, _EMPTY_ZIP_MAGIC, _GZIP_MAGIC))


def unpack(packed: IO[bytes], request: Request) -> IO[bytes]:
    """Return a stream of the recording in an archive, which unpacks it as it is read.

    The recording is first unpacked once and thrown away, so that one that is damaged or too large is
    refused before any slow parsing.
    """
    data = packed.read()
    try:
        if data.startswith(_GZIP_MAGIC):
            stream = cast("IO[bytes]", gzip.GzipFile(fileobj=io.BytesIO(data)))
        else:
            stream = _open_zip(data, request)
        while stream.read(_PIECE_BYTES):
            _check_unpacked_size(stream.tell(), len(data), request)
        stream.seek(0)
        return stream
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError):
        raise RecordingError("The compressed file is cut short or damaged; copy or share it again.") from None


def _open_zip(data: bytes, request: Request) -> IO[bytes]:
    """Open the recording in a zip file, if the size that it declares is within the limits."""
    # Counted in the raw bytes, because zipfile builds an object for every member as soon as it opens a file.
    if data.count(_ZIP_DIRECTORY_ENTRY) > _MOST_MEMBERS:
        raise RecordingError("The zip file holds many files; unpack it and give one recording.")
    archive = zipfile.ZipFile(io.BytesIO(data))
    member = _recording_in(archive)
    _check_unpacked_size(member.file_size, len(data), request)
    return archive.open(member)


def _recording_in(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """Choose the only member with a recording's suffix or, if none has one, the only member.

    Folders and hidden files, such as those that macOS adds, do not count. Raises `RecordingError` unless
    exactly one member is left and it can be unpacked safely.
    """
    if _OFFICE_MEMBERS.intersection(archive.namelist()):
        raise RecordingError("The file is a spreadsheet or a document; save it as CSV.")
    visible = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    with_suffix = [member for member in visible if member.filename.lower().endswith(_RECORDING_SUFFIXES)]
    candidates = with_suffix or visible
    if len(candidates) != 1:
        names = listing([member.filename for member in candidates])
        raise RecordingError(
            f"The zip file does not hold exactly one recording ({names}); unpack it and give one."
        )
    recording = candidates[0]
    if recording.flag_bits & _ZIP_ENCRYPTED_FLAG or recording.compress_type not in _BOUNDED_ZIP_METHODS:
        raise RecordingError("The zip file is encrypted or packed in an unusual way; unpack it first.")
    return recording


def _check_unpacked_size(unpacked_bytes: int, packed_bytes: int, request: Request) -> None:
    """Raise `RecordingTooLargeError` if the content exceeds the limit, or packs too well to be EEG."""
    request.check_size(unpacked_bytes, "unpacks to")
    if unpacked_bytes > _BYTES_AT_ANY_RATIO + _GREATEST_RATIO * packed_bytes:
        raise RecordingTooLargeError(
            f"The file unpacks to over {_GREATEST_RATIO} times its size, which no EEG does; unpack it first."
        )
