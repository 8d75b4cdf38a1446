"""A recording inside a zip or gzip file, unpacked only as far as the limits allow."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO, cast

from drivers.electrodes import listing
from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.files.request import Request

_ZIP_MAGIC, _GZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b\x08"
_SUFFIXES = (".csv", ".tsv", ".edf", ".bdf", ".xdf", ".bin", ".dat")
_GREATEST_RATIO = 150  # EEG as text packs about 5 to 30 times
_STEP_BYTES = 1 << 20
_MOST_MEMBERS = 1000


def is_archive(data: bytes) -> bool:
    return data.startswith((*_ZIP_MAGIC, _GZIP_MAGIC))


def unpack(packed: IO[bytes], request: Request) -> IO[bytes]:
    """Runs through it once first, so that damage and excess are refused before any slow parsing."""
    data = packed.read()
    try:
        if data.startswith(_GZIP_MAGIC):
            stream = cast("IO[bytes]", gzip.GzipFile(fileobj=io.BytesIO(data)))
        else:
            if data.count(b"PK\x01\x02") > _MOST_MEMBERS:
                raise RecordingError("The zip file holds many files; unpack it and give one recording.")
            archive = zipfile.ZipFile(io.BytesIO(data))
            member = _recording_in(archive)
            _check(member.file_size, len(data), request)
            stream = archive.open(member)
        while stream.read(_STEP_BYTES):
            _check(stream.tell(), len(data), request)
        stream.seek(0)
        return stream
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError):
        raise RecordingError("The compressed file is cut short or damaged; copy or share it again.") from None


def _recording_in(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise RecordingError("The file is a spreadsheet or a document; save it as CSV.")
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    members = [member for member in members if member.filename.lower().endswith(_SUFFIXES)] or members
    if len(members) != 1:
        names = listing([member.filename for member in members])
        raise RecordingError(
            f"The zip file does not hold exactly one recording ({names}); unpack it and give one."
        )
    # zipfile can bound its output for these two methods only.
    if members[0].flag_bits & 1 or members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise RecordingError("The zip file is encrypted or packed in an unusual way; unpack it first.")
    return members[0]


def _check(size: int, packed: int, request: Request) -> None:
    request.check_size(size, "unpacks to")
    if size > _STEP_BYTES + _GREATEST_RATIO * packed:
        raise RecordingTooLargeError(
            f"The file unpacks to over {_GREATEST_RATIO} times its size, which no EEG does; unpack it first."
        )
