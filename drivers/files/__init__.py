"""One reader for every recording format, which it tells apart by content."""

import stat
from pathlib import Path

import numpy as np

from drivers.errors import RecordingError
from drivers.files.archive import is_archive, unpack
from drivers.files.capture import STEP_BYTES, is_capture, is_log, logged_bytes, read_capture
from drivers.files.edf import is_edf, read_edf
from drivers.files.request import Request
from drivers.files.table import read_table
from drivers.files.text import encoding_of, lines_of
from drivers.files.xdf import XDF_MAGIC, read_xdf
from drivers.limits import rate_fault
from drivers.signal import Headset, Recording

DEFAULT_MAX_BYTES = 1 << 30  # Mind Monitor writes about 400 MB an hour


def read_recording(
    source: Path | bytes,
    *,
    headset: Headset | None = None,
    rate_hz: float | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    max_seconds: float | None = None,
) -> Recording:
    """`headset` and `rate_hz` settle what a file leaves open, and may not contradict what it states."""
    request = Request(headset, rate_hz, max_bytes, max_seconds)
    if rate_hz is not None and (fault := rate_fault(rate_hz)):
        raise RecordingError(f"--rate gives {fault}; state the rate at which the file was recorded.")
    data = _load(source, request) if isinstance(source, Path) else source
    request.check_size(len(data))
    try:
        with np.errstate(all="ignore"):
            return _read(data, request)
    except RecordingError:
        raise
    except Exception as error:  # the format libraries answer damage with whatever it happens to cause
        raise RecordingError("The file is damaged; copy or export it again.") from error


def _load(path: Path, request: Request) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise RecordingError(f"{path} is not a file; give the path of a recording.")
        request.check_size(status.st_size)
        return path.read_bytes()
    except OSError as error:
        raise RecordingError(f"Cannot read {path}: {error.strerror}; check the path.") from None
    except ValueError:
        raise RecordingError(f"{str(path)!r} is not a possible file name; check the path.") from None


def _read(data: bytes, request: Request) -> Recording:
    if is_archive(data):
        data = unpack(data, request)
    if not data:
        raise RecordingError("The file is empty; record again with the headset streaming.")
    if is_edf(data):
        return read_edf(data, request)
    if data.startswith(XDF_MAGIC):
        return read_xdf(data, request)
    if is_capture(data):
        return read_capture((data[at : at + STEP_BYTES] for at in range(0, len(data), STEP_BYTES)), request)
    encoding = encoding_of(data)
    if encoding is None:
        raise RecordingError("The file is in no known recording format; export it as EDF or CSV.")
    if is_log(lines_of(data, encoding)):
        return read_capture(logged_bytes(lines_of(data, encoding)), request)
    return read_table(lines_of(data, encoding), request)
