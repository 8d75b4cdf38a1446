"""Reads a recording in any supported format, which it tells by the file's content and not by its name.

`read_recording` is the way in. A file passes through the modules in this order:

1. `request` holds the caller's options and limits, which every later step consults.
2. `archive` unpacks the file if it is a zip or gzip file, and `companions` finds its other files, if any.
3. The opening bytes choose a reader: `edf` for EDF and BDF, `xdf` for XDF, or `capture` for a MindWave's
   serial bytes. `fif`, `eeglab` and `brainvision` check their files and then share `through_mne`, and
   `workbook` turns a spreadsheet into text. These four need the libraries that `extra` checks for, and two
   run them in `isolation`. `annotations` marks the breaks that a file names. Anything else must be text,
   which `text` decodes into lines.
4. If the lines spell out a MindWave's bytes, `logs` turns them back into bytes for `capture`. If they
   spell out a Muse S Athena's, `notifications` reads them. If not, `table` does, in the next three steps.
5. `header` finds the electrodes' columns by their headings. Failing that, `layouts` knows some recorders'
   tables, and `unnamed` judges any other by its values, with help from `roles` and `brainflow`. Each gives a
   `columns.Columns`.
6. `rows` turns the lines into numbers. `cells` reads each number or time that is oddly written, and `lists`
   a cell that holds many samples.
7. `timing` measures the pace and the gaps from the time stamps, `rate` settles the sample rate, and `units`
   converts the values to microvolts. `xdf` uses these three too. `counters` finds gaps by packet numbers.
8. Every reader ends in `Request.recording`, which makes the last checks and builds the `Recording`.

Where a file could be read in two ways, it is refused with a message that says how to settle the doubt.
`edf.write_edf` is the only writer of recordings.
"""

import io
import logging
import stat
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from drivers.errors import RecordingError
from drivers.files.archive import is_archive, is_document, unpack
from drivers.files.brainvision import is_brainvision, read_brainvision
from drivers.files.capture import PIECE_BYTES, is_capture, read_capture
from drivers.files.companions import Companions, Content, FolderCompanions
from drivers.files.edf import is_edf, read_edf
from drivers.files.eeglab import is_eeglab, read_eeglab
from drivers.files.fif import FIF_MAGIC, read_fif
from drivers.files.logs import LINES_TO_TELL_NOTATION, logged_bytes, notation_of
from drivers.files.notifications import is_notification_log, read_notifications
from drivers.files.request import DAMAGED, UNKNOWN_FORMAT, Request
from drivers.files.table import opens_with_lists, read_table
from drivers.files.text import encoding_of, lines_of, markup_of
from drivers.files.workbook import is_old_workbook, read_workbook
from drivers.files.xdf import XDF_MAGIC, read_xdf
from drivers.limits import rate_fault
from drivers.signal import Headset, Recording

DEFAULT_MAX_BYTES = 2 << 30  # 2 GiB; Mind Monitor writes about 400 MB an hour
DEFAULT_MAX_SECONDS = 24 * 3600.0
_SHORTEST_SHEET_SECONDS = 0.25

log = logging.getLogger(__name__)


def read_recording(
    source: Path | bytes,
    *,
    headset: Headset | None = None,
    rate_hz: float | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    max_seconds: float = DEFAULT_MAX_SECONDS,
) -> Recording:
    """Read a file, given as its path or its content, and return its raw EEG in microvolts.

    `headset` and `rate_hz` settle what the file leaves open, and may not contradict what it states.
    Whatever is amiss in a file that can still be read is logged, and kept in `Recording.warnings`.

    Raises `RecordingTooLargeError` if the file, packed or unpacked, exceeds `max_bytes`, or if it lasts
    longer than `max_seconds`. Every other failure is a plain `RecordingError`.
    """
    return read_as_requested(source, Request(headset, rate_hz, max_bytes, max_seconds))


def read_as_requested(source: Path | bytes, request: Request) -> Recording:
    """Do the work of `read_recording`, for a caller whose own kind of `Request` chooses the channels."""
    if request.rate_hz is not None and (fault := rate_fault(request.rate_hz)):
        raise RecordingError(f"--rate gives {fault}; state the rate at which the file was recorded.")
    try:
        # A file may hold any numbers. The readers check the results, so numpy need not warn about them.
        with _open(source, request) as stream, np.errstate(all="ignore"):
            recording = _unpack_and_read(stream, source, request)
    except RecordingError:
        raise
    except Exception as error:  # damage can make a format's library, or our own checks, raise anything
        raise RecordingError(DAMAGED) from error
    name = str(source) if isinstance(source, Path) else "a recording"
    for warning in recording.warnings:
        log.warning("Warning about %r: %s", name, warning)
    return recording


def _open(source: Path | bytes, request: Request) -> IO[bytes]:
    """Open the source as a stream, after checking its size.

    A path must lead to a regular file, since a pipe or a device has no size and may never end.
    """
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
    except ValueError:  # such as a name with a null character in it
        raise RecordingError(f"{str(source)!r} is not a possible file name; check the path.") from None


def _opening(stream: IO[bytes]) -> bytes:
    """Return the bytes that a format is recognised by, and rewind the stream."""
    opening = stream.read(PIECE_BYTES)
    stream.seek(0)
    return opening


def _unpack_and_read(stream: IO[bytes], source: Content, request: Request) -> Recording:
    """Read the stream that `source` was opened as, or the recording inside it if it is an archive."""
    beside = FolderCompanions(source.name, source.parent) if isinstance(source, Path) else Companions("")
    if not is_archive(_opening(stream)) or is_document(stream):
        return _read_by_format(stream, source, beside, request)
    unpacked, zipped_with_it = unpack(stream, request)
    return _read_by_format(unpacked, None, zipped_with_it or beside, request)


def _read_by_format(
    stream: IO[bytes], content: Content | None, companions: Companions, request: Request
) -> Recording:
    """Hand a file to the reader for its format. `content` is the same file, unless it is being unpacked.

    EDF, XDF and spreadsheets are read into memory whole. Captures and text are read piece by piece, since
    text can be many times the size of its samples.
    """
    opening = _opening(stream)
    if not opening:
        raise RecordingError("The file is empty; record again with the headset streaming.")
    if is_edf(opening):
        return read_edf(stream.read(), request)
    if opening.startswith(XDF_MAGIC):
        return read_xdf(stream.read(), request)
    if opening.startswith(FIF_MAGIC):
        return read_fif(content or stream.read(), companions, request)
    if is_eeglab(opening, companions):
        return read_eeglab(content or stream.read(), companions, request)
    if is_brainvision(opening, companions):
        return read_brainvision(content or stream.read(), companions, request)
    if is_old_workbook(opening) or is_document(stream):
        return read_workbook(stream.read(), request, partial(_read_sheet, request=request))
    if is_capture(opening):
        pieces = iter(partial(stream.read, PIECE_BYTES), b"")  # until a read returns nothing
        return read_capture(pieces, request)

    encoding = encoding_of(opening, whole=len(opening) < PIECE_BYTES)
    if encoding is not None:
        return _read_text(stream, encoding, request)
    if companions.own_name.lower().endswith((".eeg", ".fdt")):
        raise RecordingError(
            "The file seems to be bare samples, whose header (.vhdr or .set) is missing; "
            "keep the recording's files in one folder, or zip them together."
        )
    raise RecordingError(UNKNOWN_FORMAT)


def _read_sheet(csv: bytes, request: Request) -> Recording:
    """Read one sheet of a spreadsheet. A few numbers are no recording, since a sheet of notes has those."""
    recording = _read_text(io.BytesIO(csv), "utf-8", request)
    if recording.seconds < _SHORTEST_SHEET_SECONDS:
        raise RecordingError("The sheet has hardly any samples; record the raw signal for longer.")
    return recording


def _read_text(stream: IO[bytes], encoding: str, request: Request) -> Recording:
    """Read text as a log of a headset's bytes, or else as a table."""
    later_lines = lines_of(stream, encoding)
    first_lines = list(islice(later_lines, LINES_TO_TELL_NOTATION))
    lines = chain(first_lines, later_lines)
    if is_notification_log(first_lines):
        return read_notifications(lines, request)
    if notation := notation_of(first_lines):
        return read_capture(logged_bytes(lines, notation), request)
    if (markup := markup_of(first_lines)) and not opens_with_lists(first_lines):
        raise RecordingError(f"The file is {markup}, which is not read; export the raw EEG as EDF or CSV.")
    return read_table(lines, request)
