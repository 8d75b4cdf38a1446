"""XDF, as LabRecorder saves LSL streams.

pyxdf reads on past damage and allocates whatever a chunk claims to hold. So the chunks are checked first,
and it is given those of the headset's stream alone.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.etree import ElementTree

import numpy as np

from drivers.electrodes import listing
from drivers.errors import DeviceError, RecordingError
from drivers.files.rate import check_is_raw, settled_rate
from drivers.files.request import Request
from drivers.files.roles import check_unnamed
from drivers.files.timing import gaps_in, in_seconds, pace_of
from drivers.files.units import to_microvolts
from drivers.kinds import MINDWAVE
from drivers.limits import MAX_RATE_HZ
from drivers.lsl.streams import bridge_of, find_layout
from drivers.signal import Block, Headset, Recording

XDF_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES, _FOOTER = 2, 3, 6
_LARGEST_HEADER_BYTES = 1 << 20
_MOST_CHANNELS, _MOST_STREAMS = 1024, 256
_CUT_SHORT = "The XDF file is cut short; copy it again, and stop LabRecorder before copying."
_NO_FOOTER = (
    "The XDF file's footer is cut short or missing. Every sample in the file was read; "
    "check that the recording is as long as you expect."
)


@dataclass
class _Stream:
    name: str
    kind: str
    source_id: str
    rate_hz: float
    numeric: bool
    labels: list[str]
    units: list[str]
    chunks: io.BytesIO = field(default_factory=io.BytesIO)
    samples: int = 0
    has_footer: bool = False


def read_xdf(data: bytes, request: Request) -> Recording:
    import pyxdf

    streams, is_whole = _streams(data)
    found = [(stream, match) for stream in streams if (match := _electrodes(stream, request))]
    found = [each for each in found if each[0].kind.casefold() == "eeg"] or found
    if not found:
        raise _no_headset(streams, request) if is_whole else RecordingError(_CUT_SHORT)
    if len(found) > 1:
        names = listing([stream.name for stream, _ in found])
        raise RecordingError(f"The XDF file has several headsets' streams ({names}); export one of them.")
    stream, (headset, columns) = found[0]
    request.check_headset(headset)
    request.check_length(stream.samples, stream.rate_hz if 0 < stream.rate_hz < MAX_RATE_HZ else MAX_RATE_HZ)
    stream.chunks.seek(0)
    (loaded,), _ = pyxdf.load_xdf(stream.chunks, synchronize_clocks=False, dejitter_timestamps=False)
    if len(loaded["time_stamps"]) != stream.samples or not np.isfinite(loaded["time_stamps"]).all():
        raise ValueError("damaged samples")
    times = in_seconds(loaded["time_stamps"], headset)
    values = loaded["time_series"][:, columns].astype(np.float64)
    check_unnamed([stream.labels[column] for column in columns], values)
    rate_hz = stream.rate_hz
    if not rate_hz:
        pace = pace_of(times)
        check_is_raw(pace, values, headset, "xdf")
        rate_hz = settled_rate(pace, values, headset, None, request.rate_hz)
    samples = to_microvolts(values, [stream.units[column] for column in columns], headset)
    block = Block.of(samples, gaps_in(times, rate_hz))
    recording = request.recording(headset, rate_hz, bridge_of(stream.name, stream.source_id), block)
    return recording if is_whole and stream.has_footer else replace(recording, warnings=(_NO_FOOTER,))


def _no_headset(streams: list[_Stream], request: Request) -> RecordingError:
    cause = f"The XDF file has no Muse or MindWave samples (streams: {listing([s.name for s in streams])})"
    signals = [stream for stream in streams if _is_eeg(stream) and stream.samples and stream.numeric]
    if signals:
        return RecordingError(f"{cause}. {request.wrong_channels(signals[0].labels)}")
    return RecordingError(f"{cause}; record the headset's EEG stream.")


def _is_eeg(stream: _Stream) -> bool:
    return stream.kind.casefold() in ("eeg", "signal")


def _electrodes(stream: _Stream, request: Request) -> tuple[Headset, list[int]] | None:
    if not (stream.samples and stream.numeric):
        return None
    is_eeg = _is_eeg(stream)
    if stream.labels[0].casefold() in ("electrode", "raw") and is_eeg and stream.rate_hz == 512:
        return MINDWAVE.name, [0]
    try:
        return (request if is_eeg else replace(request, headset=None)).electrodes(stream.labels)
    except RecordingError:
        pass
    if not is_eeg or (any(stream.labels) and not stream.name.startswith(("Muse", "Petal"))):
        return None
    try:
        layout = find_layout(stream.name, stream.source_id, stream.rate_hz, stream.labels, stream.units)
    except DeviceError:
        return None
    return layout.profile.headset, layout.columns


def _streams(data: bytes) -> tuple[list[_Stream], bool]:
    """And whether the last chunk is whole."""
    streams: dict[bytes, _Stream] = {}
    for start, body, end in _chunks(data):
        tag, key = int.from_bytes(data[body : body + 2], "little"), data[body + 2 : body + 6]
        if end > len(data):
            # Footers come last. A cut before the tag is no worse than one between two chunks.
            if body < len(data) and tag != _FOOTER and not any(each.has_footer for each in streams.values()):
                raise RecordingError(_CUT_SHORT)
            return list(streams.values()), False
        if tag == _FOOTER and key in streams:
            streams[key].has_footer = True
        if tag == _STREAM_HEADER:
            if key in streams or len(streams) >= _MOST_STREAMS or end - body > _LARGEST_HEADER_BYTES:
                raise ValueError("senseless stream header")
            streams[key] = _stream(data[body + 6 : end].decode(errors="replace"))
            streams[key].chunks.write(XDF_MAGIC)
        elif tag == _SAMPLES:
            count, _ = _number(data, body + 6)
            if count * (1 + len(streams[key].labels)) > end - body:
                raise ValueError("more samples than bytes")
            streams[key].samples += count
        else:
            continue
        streams[key].chunks.write(data[start:end])
    return list(streams.values()), True


def _chunks(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Where each chunk starts, where its content does, and where it ends."""
    start = len(XDF_MAGIC)
    while start < len(data):
        length, body = _number(data, start)
        if length < 2 and body <= len(data):
            raise ValueError("chunk without a tag")
        yield start, body, body + length
        start = body + length


def _number(data: bytes, at: int) -> tuple[int, int]:
    if data[at] not in (1, 4, 8):
        raise ValueError("senseless length")
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


def _stream(xml: str) -> _Stream:
    if "<!DOCTYPE" in xml:  # no recorder writes one, and its entities could expand without limit
        raise ValueError("document type in a stream header")
    info = ElementTree.fromstring(xml)
    count = int(info.findtext("channel_count", ""))
    if not 0 < count <= _MOST_CHANNELS:
        raise ValueError("senseless channel count")
    channels = info.findall("desc/channels/channel")[:count]
    unnamed = [""] * (count - len(channels))
    return _Stream(
        name=info.findtext("name", ""),
        kind=info.findtext("type", ""),
        source_id=info.findtext("source_id", ""),
        rate_hz=float(info.findtext("nominal_srate", "")),
        numeric=info.findtext("channel_format") != "string",
        labels=[channel.findtext("label", "") for channel in channels] + unnamed,
        units=[channel.findtext("unit", "") for channel in channels] + unnamed,
    )
