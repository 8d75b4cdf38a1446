"""Reads BrainVision's format: a header (.vhdr) that names a file of samples (.eeg) and of markers (.vmrk).

MNE would open any path that the header names, and takes the length from the size of the samples' file. So the
files are found and checked here, and MNE is told which to use.
"""

import re
from dataclasses import replace
from functools import partial

from drivers.electrodes import listing
from drivers.errors import RecordingError
from drivers.files.companions import Companions, Content, opened, opening_of, size_of, staged
from drivers.files.extra import needing
from drivers.files.request import Request
from drivers.files.text import decode_text
from drivers.files.through_mne import EPOCHED, MOST_CHANNELS, quiet_mne, recording_from
from drivers.signal import KNOWN_RATES_HZ, Recording

_FIRST_LINE = re.compile(rb"(\xef\xbb\xbf)?\s*Brain ?Vision[\w -]{0,40} (?P<kind>Header|Marker) File")
_CODE_PAGE = re.compile("codepage=.*", re.IGNORECASE)
_SAMPLES_SUFFIXES = (".eeg", ".dat", ".seg")
_LARGEST_HEADER_BYTES = 1 << 20
_LARGEST_MARKERS_BYTES = 16 << 20
_PIECE_BYTES = 1 << 20
_BYTES_PER_VALUE = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_MICROSECONDS_PER_SECOND = 1e6
_KEEP_TOGETHER = "keep the .vhdr, .vmrk and .eeg files in one folder, or zip them together"
_NO_MARKERS = "The BrainVision markers (.vmrk) are missing, so any breaks in the recording are unknown."


class _Header:
    """A header's settings, of which only those that the checks need are read here."""

    def __init__(self, content: Content) -> None:
        if size_of(content) > _LARGEST_HEADER_BYTES:
            raise ValueError("senseless header")
        text = decode_text(opening_of(content, _LARGEST_HEADER_BYTES))
        # MNE is given UTF-8, and not the comment, which holds only the amplifier's set-up.
        self._text, _, _ = _CODE_PAGE.sub("", text).partition("[Comment]")
        self.data = self._text.encode()

    def __getitem__(self, key: str) -> str:
        """Return a setting, or "" if it is not there."""
        values = re.findall(rf"^[ \t]*{key}[ \t]*[=:](.*)", self._text, re.MULTILINE | re.IGNORECASE)
        if len(values) > 1:  # MNE might heed another than the one that was checked
            raise ValueError("repeated setting")
        return str(values[0]).strip() if values else ""


def is_brainvision(opening: bytes, companions: Companions) -> bool:
    """Say whether this is any of a recording's three files.

    The samples are bare numbers, so they are known only by a header of the same name that names them.
    """
    if _FIRST_LINE.match(opening):
        return True
    if not companions.own_name.lower().endswith(_SAMPLES_SUFFIXES):
        return False
    header = companions.namesake(".vhdr")
    if header is None:
        return False
    stated_name = _Header(companions.content(header))["DataFile"]
    return companions.own_name in (companions.find(stated_name), companions.namesake(stated_name[-4:]))


def read_brainvision(content: Content, companions: Companions, request: Request) -> Recording:
    """Read a recording, given any of its three files."""
    with needing("BrainVision", "mne"):
        header, samples, markers = _three_files(content, companions)
        request.check_size(size_of(samples), "of samples is")
        _check(header, samples, request)
        files = {"a.vhdr": header.data, "a.eeg": samples} | ({"a.vmrk": markers} if markers else {})
        with quiet_mne() as mne, staged(files) as folder:
            overrides = {"data_fname": "a.eeg", "marker_fname": "a.vmrk" if markers else False}
            raw = mne.io.read_raw_brainvision(folder / "a.vhdr", overrides=overrides)
            if header["DataPoints"] and raw.n_times < int(header["DataPoints"]):
                raise _cut_short()
            recording = recording_from([raw], request, "brainvision", size_of(samples), _rate_hz(header))
    if header["MarkerFile"] and not markers:
        return replace(recording, warnings=(*recording.warnings, _NO_MARKERS))
    return recording


def _three_files(given: Content, companions: Companions) -> tuple[_Header, Content, bytes | None]:
    """Return the header, the samples and any markers."""
    first_line = _FIRST_LINE.match(opening_of(given, _LARGEST_HEADER_BYTES))
    if first_line and first_line["kind"] == b"Header":
        header = _Header(given)
    elif name := companions.namesake(".vhdr"):
        header = _Header(companions.content(name))
    else:
        raise RecordingError(f"The BrainVision header (.vhdr) is missing; {_KEEP_TOGETHER}.")

    samples = companions.find_even_if_renamed(header["DataFile"])
    if samples is None:
        raise RecordingError(
            f"The BrainVision samples ({listing([header['DataFile']])}) are missing; {_KEEP_TOGETHER}."
        )
    if first_line is None and samples != companions.own_name:
        raise RecordingError(
            f"The BrainVision header names other samples ({listing([samples])}); correct its DataFile line."
        )
    markers = companions.find_even_if_renamed(header["MarkerFile"]) or companions.namesake(".vmrk")
    return header, companions.content(samples), _markers(companions.content(markers)) if markers else None


def _markers(content: Content) -> bytes:
    """Return the markers in ASCII, which those of breaks are in. MNE fails on some other code pages."""
    if size_of(content) > _LARGEST_MARKERS_BYTES:
        raise ValueError("senseless markers")
    return _CODE_PAGE.sub("", opening_of(content, _LARGEST_MARKERS_BYTES).decode("ascii", "ignore")).encode()


def _check(header: _Header, samples: Content, request: Request) -> None:
    """Raise `RecordingError` unless the header describes a continuous recording that fits the samples."""
    if header["Averaged"].upper() == "YES" or "FREQUENCY" in header["DataType"].upper():
        raise RecordingError(EPOCHED)
    channels = int(header["NumberOfChannels"])
    if not 0 < channels <= MOST_CHANNELS:
        raise ValueError("senseless channel count")
    request.check_length(int(header["DataPoints"] or 0), _rate_hz(header))
    size_bytes = size_of(samples)
    if not size_bytes:
        raise _cut_short()

    is_text = header["DataFormat"] != "BINARY"
    if is_text and header["DataOrientation"] == "MULTIPLEXED":
        with opened(samples) as file:  # MNE lists every line before it tells their number
            lines = sum(piece.count(b"\n") for piece in iter(partial(file.read, _PIECE_BYTES), b""))
        request.check_length(lines - 1, _rate_hz(header))  # one line may be headings
        return
    if is_text or header["BinaryFormat"] not in _BYTES_PER_VALUE or header["UseBigEndianOrder"] == "YES":
        raise RecordingError(
            "The BrainVision samples are stored in an unusual way; export them as binary IEEE_FLOAT_32."
        )
    if size_bytes % (channels * _BYTES_PER_VALUE[header["BinaryFormat"]]):
        raise _cut_short()


def _cut_short() -> RecordingError:
    return RecordingError("The BrainVision samples (.eeg) are cut short; copy or export them again.")


def _rate_hz(header: _Header) -> float:
    """Return the sample rate. Some programs round the interval, which turns 256 Hz into 256.016."""
    interval = float(header["SamplingInterval"])
    for rates in KNOWN_RATES_HZ.values():
        for rate_hz in rates:
            if abs(_MICROSECONDS_PER_SECOND / rate_hz - interval) < 1:
                return rate_hz
    return _MICROSECONDS_PER_SECOND / interval
