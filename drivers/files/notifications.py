"""Reads a log of a Muse S Athena's Bluetooth notifications, as OpenMuse's `record` writes it.

Each line has a time, a characteristic's UUID and the notification in hexadecimal, with tabs between them.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from drivers.errors import RecordingError
from drivers.files.request import Request
from drivers.muse.athena import AthenaDecoder
from drivers.muse.protocol import PROFILE
from drivers.signal import Block, Recording

_LINE = re.compile(r"[^\t]*\t(?P<source>273e[0-9a-f-]{32})\t(?P<digits>[0-9a-f]*)\s*", re.IGNORECASE)
_LINES_AT_ONCE = 512


def is_notification_log(opening: Sequence[str]) -> bool:
    """Say whether a file's first line is a notification from a Muse."""
    return bool(opening) and _LINE.fullmatch(opening[0]) is not None


def read_notifications(lines: Iterator[str], request: Request) -> Recording:
    """Read the log with the decoder that reads a live Athena, which finds losses by the packets' counters.

    Raises `RecordingError` at a line that is no notification, or at a long stretch without EEG. The limit on
    a recording's length counts samples, so it would never stop such a stretch.
    """
    request.check_headset(PROFILE.headset)
    decoder = AthenaDecoder()
    blocks: list[Block] = []
    samples_read = 0
    numbered = enumerate(lines, 1)
    while batch := list(islice(numbered, _LINES_AT_ONCE)):
        for number, line in batch:
            if line.strip():
                _feed(decoder, number, line)
        blocks.append(decoder.take().block)
        samples_read += len(blocks[-1])
        if not samples_read or (len(batch) == _LINES_AT_ONCE and not len(blocks[-1])):
            raise RecordingError(
                f"The log has no EEG of a Muse S Athena in lines {batch[0][0]} to {batch[-1][0]}; "
                "record again with a preset that sends EEG, such as p21."
            )
        request.check_length(samples_read, PROFILE.rate_hz)
    return request.recording(PROFILE.headset, PROFILE.rate_hz, PROFILE.source, Block.join(blocks))


def _feed(decoder: AthenaDecoder, number: int, line: str) -> None:
    """Give the decoder a line's notification, unless it comes from a characteristic that has no EEG."""
    found = _LINE.fullmatch(line)
    if found is None or len(found["digits"]) % 2:
        raise RecordingError(f"Line {number} of the log is no whole notification; remove it.")
    source = found["source"].lower()
    if source in decoder.sources:
        decoder.feed(source, bytes.fromhex(found["digits"]))
