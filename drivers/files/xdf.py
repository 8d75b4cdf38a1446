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
from drivers.files.request import Request
from drivers.files.timing import gaps_in, in_seconds, pace_of
from drivers.files.units import to_microvolts
from drivers.kinds import MINDWAVE
from drivers.limits import MAX_RATE_HZ
from drivers.lsl.streams import bridge_of, find_layout
from drivers.signal import Block, Headset, Recording

XDF_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_LARGEST_HEADER_BYTES = 1 << 20
_MOST_CHANNELS, _MOST_STREAMS = 1024, 256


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


def read_xdf(data: bytes, request: Request) -> Recording:
    import pyxdf

    streams = _streams(data)
    found = [(stream, match) for stream in streams if (match := _electrodes(stream, request))]
    found = [each for each in found if each[0].kind.casefold() == "eeg"] or found
    if len(found) != 1:
        names = listing([stream.name for stream in ([each[0] for each in found] or streams)])
        if found:
            raise RecordingError(f"The XDF file has several headsets' streams ({names}); export one of them.")
        raise RecordingError(
            f"The XDF file has no Muse or MindWave samples (streams: {names}); record the EEG stream, "
            "or if its channels are unnamed, say which headset it is with --headset."
        )
    stream, (headset, columns) = found[0]
    request.check_length(stream.samples, stream.rate_hz if 0 < stream.rate_hz < MAX_RATE_HZ else MAX_RATE_HZ)
    stream.chunks.seek(0)
    (loaded,), _ = pyxdf.load_xdf(stream.chunks, synchronize_clocks=False, dejitter_timestamps=False)
    if len(loaded["time_stamps"]) != stream.samples or not np.isfinite(loaded["time_stamps"]).all():
        raise ValueError("damaged samples")
    times = in_seconds(loaded["time_stamps"], headset)
    pace = pace_of(times)
    rate_hz = stream.rate_hz or request.rate_hz or (pace and pace.known_rate(headset))
    if not rate_hz:
        raise RecordingError("The XDF stream declares no sample rate; give it with --rate.")
    values = loaded["time_series"][:, columns].astype(np.float64)
    samples = to_microvolts(values, [stream.units[column] for column in columns], headset)
    block = Block.of(samples, gaps_in(times, rate_hz))
    return request.recording(headset, rate_hz, bridge_of(stream.name, stream.source_id), block)


def _electrodes(stream: _Stream, request: Request) -> tuple[Headset, list[int]] | None:
    if not (stream.samples and stream.numeric):
        return None
    is_eeg = stream.kind.casefold() in ("eeg", "signal")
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


def _streams(data: bytes) -> list[_Stream]:
    streams: dict[bytes, _Stream] = {}
    for start, body, end in _chunks(data):
        tag, key = int.from_bytes(data[body : body + 2], "little"), data[body + 2 : body + 6]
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
    return list(streams.values())


def _chunks(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Where each chunk starts, where its content does, and where it ends."""
    start = len(XDF_MAGIC)
    while start < len(data):
        length, body = _number(data, start)
        if body + length > len(data):
            raise RecordingError(
                "The XDF file is cut short; copy it again, and stop LabRecorder before copying."
            )
        if length < 2:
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
