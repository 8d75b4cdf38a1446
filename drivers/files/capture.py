"""Reads a capture: the ThinkGear bytes that a MindWave's serial port delivered, saved as they came."""

import re
from collections.abc import Iterable

from drivers.errors import RecordingError
from drivers.files.request import Request
from drivers.kinds import MINDWAVE
from drivers.signal import Block, Recording
from drivers.thinkgear.parser import RATE_HZ, RAW_HEADER, ThinkGearParser
from drivers.thinkgear.rows import Code

PIECE_BYTES = 1 << 18  # how much of a file is read at once
# The start of the summary that a MindWave sends each second: two sync bytes, the length, the code for contact
# and its value, and the code and length of the band powers.
_SUMMARY_HEADER = re.compile(rb"\xaa\xaa\x20\x02.\x83\x18", re.DOTALL)
_CONVINCING_RAW_PACKETS = 8
_BYTES_PER_CONVINCING_PACKET = 64  # so that fewer packets will do in a very short file
_MOST_BYTES_PER_SAMPLE = 32  # a raw packet takes 8
_SPARE_BYTES = 2 * PIECE_BYTES  # allowed on top of that, since the samples may start late
_SPARE_DISCARDED_BYTES = 256  # allowed on top of half the file


def is_capture(opening: bytes) -> bool:
    """Say whether these bytes hold several of ThinkGear's raw packets, or one of its summaries."""
    enough_packets = min(_CONVINCING_RAW_PACKETS, 1 + len(opening) // _BYTES_PER_CONVINCING_PACKET)
    return opening.count(RAW_HEADER) >= enough_packets or _SUMMARY_HEADER.search(opening) is not None


def read_capture(pieces: Iterable[bytes], request: Request) -> Recording:
    """Read a capture, given in pieces of any size, with the parser that reads a live MindWave.

    Raises `RecordingError` if most of the bytes are not packets, or if there are hardly any raw samples.
    """
    parser = ThinkGearParser()
    blocks: list[Block] = []
    bytes_read = samples_read = 0
    first_contact = None
    for piece in pieces:
        block, other_rows = parser.feed(piece)
        blocks.append(block)
        bytes_read += len(piece)
        samples_read += len(block)
        request.check_length(samples_read, RATE_HZ)
        if first_contact is None:
            first_contact = next((row.value for row in other_rows if row.code is Code.POOR_SIGNAL), None)
        if _has_too_few_samples(samples_read, bytes_read):
            break  # it is refused below, so the rest need not be parsed
    whole = Block.join([*blocks, parser.feed(b"", final=True).block])

    if parser.discarded_bytes > _SPARE_DISCARDED_BYTES + bytes_read / 2:
        raise RecordingError(
            "Most of the capture is not ThinkGear packets; check the baud rate and record again."
        )
    if not len(whole) or _has_too_few_samples(samples_read, bytes_read):
        raise RecordingError(
            "The capture has summaries but no raw data; record at 57600 baud with raw output on."
        )
    request.check_headset(MINDWAVE.name)

    whole.gaps[0] = False  # a capture may begin in the middle of a packet, which is no gap in the recording
    if first_contact:
        # The samples before the first report of contact carry 0, which means good contact. That report
        # says otherwise, so they take its figure.
        first_reported_row = (whole.poor_signal > 0).argmax()
        whole.poor_signal[:first_reported_row] = first_contact
    return request.recording(MINDWAVE.name, RATE_HZ, "thinkgear", whole)


def _has_too_few_samples(samples: int, size_bytes: int) -> bool:
    """Say whether this many bytes hold far fewer samples than a MindWave with raw output on would send."""
    return size_bytes > _SPARE_BYTES + _MOST_BYTES_PER_SAMPLE * samples
