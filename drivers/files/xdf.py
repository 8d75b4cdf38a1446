"""Reads XDF, the format in which LabRecorder saves LSL streams.

A file is a series of chunks. Each has its length, a tag that says what it holds and, for the tags that are
used here, the id of its stream. A stream has a header in XML, then chunks of samples, and then a footer.

pyxdf reads on past damage and allocates whatever a chunk claims to hold. So the chunks are checked first,
and it is given those of the headset's stream alone. Damage raises `ValueError` or the like, which
`read_recording` reports as a damaged file.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.etree import ElementTree

import numpy as np

from drivers.electrodes import listing, may_be_electrode, site_of, words_of
from drivers.errors import DeviceError, RecordingError
from drivers.files.header import MOST_ATHENA_INPUTS, MOST_MUSE_INPUTS
from drivers.files.rate import check_is_raw, settled_rate
from drivers.files.request import NAME_THE_ELECTRODES, Request
from drivers.files.roles import check_unnamed
from drivers.files.timing import gaps_in, in_seconds, pace_of
from drivers.files.units import is_from_later_muse, to_microvolts
from drivers.kinds import MINDWAVE, MUSE
from drivers.limits import MAX_RATE_HZ, MIN_RATE_HZ
from drivers.lsl.streams import bridge_of, find_layout
from drivers.signal import Block, Headset, Recording

XDF_MAGIC = b"XDF:"
_STREAM_HEADER_TAG = 2
_SAMPLES_TAG = 3
_FOOTER_TAG = 6
_TAG_BYTES = 2
_STREAM_ID_BYTES = 4
_INTEGER_SIZES_BYTES = (1, 4, 8)
_LARGEST_HEADER_BYTES = 1 << 20
_MOST_CHANNELS = 1024
_MOST_STREAMS = 256
_LEAST_SHARE_OF_SAMPLES = 0.1  # of the fullest stream; a Muse sends 10 band powers for 256 samples
_CUT_SHORT = "The XDF file is cut short; copy it again, and stop LabRecorder before copying."
_NO_FOOTER = (
    "The XDF file's footer is cut short or missing. Every sample in the file was read; "
    "check that the recording is as long as you expect."
)


@dataclass
class _Stream:
    """One stream in the file: what its header says, and what has been found of it so far."""

    name: str
    content_type: str  # such as "eeg" or "markers", in lower case
    source_id: str
    rate_hz: float  # 0 if the stream declares no regular rate
    is_numeric: bool
    labels: list[str]  # an entry, perhaps empty, for each channel
    units: list[str]  # likewise
    own_file: io.BytesIO = field(default_factory=io.BytesIO)  # an XDF file of this stream alone, for pyxdf
    sample_count: int = 0
    has_footer: bool = False

    @property
    def has_numbers(self) -> bool:
        return self.is_numeric and self.sample_count > 0

    @property
    def may_be_eeg(self) -> bool:
        """Whether its type is EEG or is too general to rule that out, or its name stands in for its type."""
        is_named_eeg = "eeg" in words_of(self.name) and self.content_type in ("", "osc", "raw", "data")
        return self.content_type in ("eeg", "signal") or is_named_eeg

    @property
    def is_named_muse(self) -> bool:
        return "muse" in self.name.casefold()

    @property
    def unnamed_inputs(self) -> list[int]:
        """The channels that may be electrodes, if no label names a site, and otherwise none."""
        if any(map(site_of, self.labels)):
            return []
        return [column for column, label in enumerate(self.labels) if may_be_electrode(label)]

    @property
    def could_be_a_muse(self) -> bool:
        """Whether it has as many unnamed inputs as some Muse has, and no rate that a Muse has not."""
        has_inputs = len(MUSE.electrodes) <= len(self.unnamed_inputs) <= MOST_ATHENA_INPUTS
        return has_inputs and self.rate_hz in (0, *MUSE.rates_hz)


def read_xdf(data: bytes, request: Request) -> Recording:
    """Read the one headset's stream from the content of an XDF file.

    If only a footer is cut short or missing, the samples are still read, and the recording has a warning.
    """
    import pyxdf

    streams, is_whole = _split_into_streams(data)
    stream, headset, columns = _headset_stream(streams, is_whole, request)
    request.check_headset(headset)
    # Checked before pyxdf allocates anything. With no sensible rate, the highest allows the most samples.
    has_sensible_rate = 0 < stream.rate_hz < MAX_RATE_HZ
    request.check_length(stream.sample_count, stream.rate_hz if has_sensible_rate else MAX_RATE_HZ)

    stream.own_file.seek(0)
    # The stamps are wanted as they were recorded, since smoothing them would hide gaps.
    (loaded,), _ = pyxdf.load_xdf(stream.own_file, synchronize_clocks=False, dejitter_timestamps=False)
    stamps = loaded["time_stamps"]
    if len(stamps) != stream.sample_count or not np.isfinite(stamps).all():
        raise ValueError("damaged samples")
    times = in_seconds(stamps, headset)
    values = loaded["time_series"][:, columns].astype(np.float64)
    labels = [stream.labels[column] for column in columns]
    check_unnamed(labels, values)
    # Many amplifiers have eight channels, so more than `--headset` must show that these are an Athena's.
    has_many_inputs = headset == MUSE.name and len(stream.unnamed_inputs) > MOST_MUSE_INPUTS
    if has_many_inputs and not stream.is_named_muse and not is_from_later_muse(values):
        raise _unclear_channels(stream)

    rate_hz = stream.rate_hz
    if not rate_hz:
        pace = pace_of(times)
        check_is_raw(pace, values, headset, "xdf")
        rate_hz = settled_rate(pace, values, headset, stated_hz=None, given_hz=request.rate_hz)
    samples = to_microvolts(values, [stream.units[column] for column in columns], headset)
    block = Block.of(samples, gaps_in(times, rate_hz))
    recording = request.recording(headset, rate_hz, bridge_of(stream.name, stream.source_id), block)
    warnings = request.warnings_about_order(headset, labels)
    if not (is_whole and stream.has_footer):
        warnings += (_NO_FOOTER,)
    return replace(recording, warnings=warnings)


def _headset_stream(
    streams: list[_Stream], is_whole: bool, request: Request
) -> tuple[_Stream, Headset, list[int]]:
    """Return the only stream that comes from a headset, with that headset and its electrodes' columns.

    Streams of the type EEG are preferred, since others may be labelled with the same sites. Raises
    `RecordingError` if that leaves none, or several.
    """
    fitting = []
    for stream in streams:
        if found := _electrodes_in(stream, request):
            headset, columns = found
            fitting.append((stream, headset, columns))
    typed_as_eeg = [fit for fit in fitting if fit[0].content_type == "eeg"]
    candidates = typed_as_eeg or fitting
    most_samples = max((stream.sample_count for stream, _, _ in candidates), default=0)
    candidates = [fit for fit in candidates if not _is_slow_figure(fit[0], most_samples)]
    if not candidates:
        raise _no_headset(streams, request) if is_whole else RecordingError(_CUT_SHORT)
    if len(candidates) > 1:
        names = listing([stream.name for stream, _, _ in candidates])
        raise RecordingError(f"The XDF file has several headsets' streams ({names}); export one of them.")
    return candidates[0]


def _is_slow_figure(stream: _Stream, most_samples: int) -> bool:
    """Say whether an unlabelled stream is too sparse to be raw EEG, as a band power that is typed EEG is."""
    may_be_slow = bool(stream.unnamed_inputs) and stream.rate_hz < MIN_RATE_HZ
    return may_be_slow and stream.sample_count < _LEAST_SHARE_OF_SAMPLES * most_samples


def _unclear_channels(stream: _Stream) -> RecordingError:
    return RecordingError(
        f"It is not clear which of the {len(stream.labels)} unnamed channels in the stream "
        f"{listing([stream.name])} are electrodes; {NAME_THE_ELECTRODES}."
    )


def _no_headset(streams: list[_Stream], request: Request) -> RecordingError:
    """Build the error for a file with no headset's stream. If one may be EEG, it says what is wrong there."""
    names = listing([stream.name for stream in streams])
    cause = f"The XDF file has no Muse or MindWave samples (streams: {names})"
    for stream in streams:
        if stream.may_be_eeg and stream.has_numbers and stream.could_be_a_muse:
            return RecordingError(
                f"The XDF file does not show which headset it is from, but the stream "
                f"{listing([stream.name])} fits a Muse; if it is from one, give --headset muse."
            )
    for stream in streams:
        if stream.may_be_eeg and stream.has_numbers:
            return RecordingError(f"{cause}. {request.wrong_channels(stream.labels)}")
    return RecordingError(f"{cause}; record the headset's EEG stream.")


def _electrodes_in(stream: _Stream, request: Request) -> tuple[Headset, list[int]] | None:
    """Return the headset that a stream comes from and its electrodes' columns, or None if it fits none."""
    if not stream.has_numbers:
        return None
    if not stream.may_be_eeg:
        # Only its labels can speak for it, or `--headset` would pick the channels of another sensor.
        return replace(request, headset=None).find_electrodes(stream.labels)
    if stream.labels[0].casefold() in ("electrode", "raw") and stream.rate_hz in MINDWAVE.rates_hz:
        return MINDWAVE.name, [0]
    if found := request.find_electrodes(stream.labels):
        return found
    # A bridge from OSC sends a Muse's inputs in their own order, with no labels and perhaps no rate.
    if stream.could_be_a_muse and (stream.is_named_muse or request.headset == MUSE.name):
        return MUSE.name, stream.unnamed_inputs[: len(MUSE.electrodes)]

    # A stream with no labels, or named as a Muse's bridge names it, is judged as the live stream would be.
    if any(stream.labels) and not stream.name.startswith(("Muse", "Petal")):
        return None
    try:
        layout = find_layout(stream.name, stream.source_id, stream.rate_hz, stream.labels, stream.units)
    except DeviceError:
        return None
    return layout.profile.headset, layout.columns


def _split_into_streams(data: bytes) -> tuple[list[_Stream], bool]:
    """Check each chunk and sort it into its stream. Returns the streams, and whether the last chunk is whole.

    Raises `RecordingError` if the file is cut in the middle of a chunk that may hold samples.
    """
    streams: dict[bytes, _Stream] = {}
    for start, tag_start, end in _chunks(data):
        id_start = tag_start + _TAG_BYTES
        content_start = id_start + _STREAM_ID_BYTES
        tag = int.from_bytes(data[tag_start:id_start], "little")
        stream_id = data[id_start:content_start]

        if end > len(data):
            # Footers come last, so a cut in or after one loses no samples. A cut before the tag is no worse
            # than one between two chunks, which cannot be noticed.
            is_cut_before_tag = tag_start >= len(data)
            reached_footers = tag == _FOOTER_TAG or any(stream.has_footer for stream in streams.values())
            if not (is_cut_before_tag or reached_footers):
                raise RecordingError(_CUT_SHORT)
            return list(streams.values()), False

        if tag == _STREAM_HEADER_TAG:
            is_too_large = end - tag_start > _LARGEST_HEADER_BYTES
            if stream_id in streams or len(streams) >= _MOST_STREAMS or is_too_large:
                raise ValueError("senseless stream header")
            stream = _stream_from_header(data[content_start:end].decode(errors="replace"))
            stream.own_file.write(XDF_MAGIC)
            stream.own_file.write(data[start:end])
            streams[stream_id] = stream
        elif tag == _SAMPLES_TAG:
            count, _ = _integer_at(data, content_start)
            stream = streams[stream_id]
            # A sample takes at least a byte for each channel, and one that says whether it has a stamp.
            if count * (1 + len(stream.labels)) > end - tag_start:
                raise ValueError("more samples than bytes")
            stream.sample_count += count
            stream.own_file.write(data[start:end])
        elif tag == _FOOTER_TAG and stream_id in streams:
            streams[stream_id].has_footer = True
    return list(streams.values()), True


def _chunks(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Yield where each chunk starts, where its tag starts, and where it ends, which may be past the data."""
    start = len(XDF_MAGIC)
    while start < len(data):
        length, tag_start = _integer_at(data, start)
        if length < _TAG_BYTES and tag_start <= len(data):
            raise ValueError("chunk without a tag")
        end = tag_start + length
        yield start, tag_start, end
        start = end


def _integer_at(data: bytes, start: int) -> tuple[int, int]:
    """Read one of XDF's integers, whose first byte says how many follow. Returns it, and where it ends."""
    size = data[start]
    if size not in _INTEGER_SIZES_BYTES:
        raise ValueError("senseless length")
    end = start + 1 + size
    return int.from_bytes(data[start + 1 : end], "little"), end


def _stream_from_header(xml: str) -> _Stream:
    """Describe a stream from the XML of its header. It has no samples yet."""
    if "<!DOCTYPE" in xml:  # no recorder writes one, and its entities could expand without limit
        raise ValueError("document type in a stream header")
    info = ElementTree.fromstring(xml)
    channel_count = int(info.findtext("channel_count", ""))
    if not 0 < channel_count <= _MOST_CHANNELS:
        raise ValueError("senseless channel count")
    channels = info.findall("desc/channels/channel")[:channel_count]
    undescribed = [""] * (channel_count - len(channels))
    return _Stream(
        name=info.findtext("name", ""),
        content_type=info.findtext("type", "").casefold(),
        source_id=info.findtext("source_id", ""),
        rate_hz=float(info.findtext("nominal_srate", "")),
        is_numeric=info.findtext("channel_format") != "string",
        labels=[channel.findtext("label", "") for channel in channels] + undescribed,
        units=[channel.findtext("unit", "") for channel in channels] + undescribed,
    )
