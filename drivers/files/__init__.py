"""One reader for every recording format, which it tells apart by content."""

import io
import logging
import stat
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from drivers.errors import RecordingError
from drivers.files.archive import is_archive, unpack
from drivers.files.capture import STEP_BYTES, is_capture, read_capture
from drivers.files.edf import is_edf, read_edf
from drivers.files.logs import OPENING_LINES, logged_bytes, notation_of
from drivers.files.request import Request
from drivers.files.table import read_table
from drivers.files.text import encoding_of, lines_of, markup_of
from drivers.files.xdf import XDF_MAGIC, read_xdf
from drivers.limits import rate_fault
from drivers.signal import Headset, Recording

DEFAULT_MAX_BYTES = 2 << 30  # Mind Monitor writes about 400 MB an hour
DEFAULT_MAX_SECONDS = 24 * 3600.0

log = logging.getLogger(__name__)


def read_recording(
    source: Path | bytes,
    *,
    headset: Headset | None = None,
    rate_hz: float | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    max_seconds: float = DEFAULT_MAX_SECONDS,
) -> Recording:
    """`headset` and `rate_hz` settle what a file leaves open, and may not contradict what it states."""
    request = Request(headset, rate_hz, max_bytes, max_seconds)
    if rate_hz is not None and (fault := rate_fault(rate_hz)):
        raise RecordingError(f"--rate gives {fault}; state the rate at which the file was recorded.")
    try:
        with _open(source, request) as stream, np.errstate(all="ignore"):
            recording = _read(unpack(stream, request) if is_archive(_opening(stream)) else stream, request)
    except RecordingError:
        raise
    except Exception as error:  # the format libraries answer damage with whatever it happens to cause
        raise RecordingError("The file is damaged; copy or export it again.") from error
    for warning in recording.warnings:
        log.warning(
            "Warning about %r: %s", str(source) if isinstance(source, Path) else "a recording", warning
        )
    return recording


def _open(source: Path | bytes, request: Request) -> IO[bytes]:
    if not isinstance(source, Path):
        request.check_size(len(source))
        return io.BytesIO(source)
    try:
        status = source.stat()
        if not stat.S_ISREG(status.st_mode):
            raise RecordingError(f"{source} is not a file; give the path of a recording.")
        request.check_size(status.st_size)
        return source.open("rb")
    except OSError as error:
        raise RecordingError(f"Cannot read {source}: {error.strerror}; check the path.") from None
    except ValueError:
        raise RecordingError(f"{str(source)!r} is not a possible file name; check the path.") from None


def _opening(stream: IO[bytes]) -> bytes:
    opening = stream.read(STEP_BYTES)
    stream.seek(0)
    return opening


def _read(stream: IO[bytes], request: Request) -> Recording:
    """Text and captures are never held whole, since text is many times the size of its samples."""
    opening = _opening(stream)
    if not opening:
        raise RecordingError("The file is empty; record again with the headset streaming.")
    if is_edf(opening):
        return read_edf(stream.read(), request)
    if opening.startswith(XDF_MAGIC):
        return read_xdf(stream.read(), request)
    if is_capture(opening):
        return read_capture(iter(partial(stream.read, STEP_BYTES), b""), request)
    encoding = encoding_of(opening, whole=len(opening) < STEP_BYTES)
    if encoding is None:
        raise RecordingError("The file is in no known recording format; export it as EDF or CSV.")
    later_lines = lines_of(stream, encoding)
    first_lines = list(islice(later_lines, OPENING_LINES))
    lines = chain(first_lines, later_lines)
    if notation := notation_of(first_lines):
        return read_capture(logged_bytes(lines, notation), request)
    if name := markup_of(first_lines):
        raise RecordingError(f"The file is {name}, which is not read; export the raw EEG as EDF or CSV.")
    return read_table(lines, request)
