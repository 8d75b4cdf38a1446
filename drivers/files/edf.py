"""Reads EDF, EDF+ and BDF files, and writes EDF.

These formats have no place for contact quality, lost values or short gaps. `write_edf` therefore adds two
signals after the electrodes, "Poor signal" and "Sample flags", and `read_edf` heeds them if they are there.

A file is a header followed by "records", each of which holds the same stretch of time for every signal.
edfio is imported only when it is needed, so that commands start quickly.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.errors import RecordingError
from drivers.files.annotations import Annotation, mark_breaks
from drivers.files.request import Request
from drivers.files.roles import check_unnamed
from drivers.files.units import to_microvolts
from drivers.kinds import KINDS
from drivers.signal import MICROVOLTS_PER_COUNT, Block, Headset, Recording

EDF_MAGIC = b"0       "
BDF_MAGIC = b"\xffBIOSEMI"

CONTACT_LABEL = "Poor signal"
FLAGS_LABEL = "Sample flags"
_EXTRA_SIGNAL_RANGE = (0, 255)
# The bits of each sample's flags.
_GAP_BIT = 1  # the sample does not directly follow the one before
_PADDING_BIT = 2  # it only fills the last record, and is not part of the recording
_FIRST_LOST_BIT = 4  # the first electrode's value was lost; the next bits are for the other electrodes
# The program that first recorded the samples is kept in each electrode's "transducer type" field.
_SOURCE_PREFIX = "Recorded from "
_SOURCE = re.compile(_SOURCE_PREFIX + r"([\w .-]+)", re.ASCII)
_TRANSDUCER_CHARACTERS = 80
_LONGEST_RECORD_SECONDS = 100
# The header is read as Latin-1, in which a micro sign or a Greek mu written as UTF-8 looks like this.
_MISREAD_MICRO_SIGN = re.compile("\xc2\xb5|\xce\xbc")

# The header has one part for the whole file, with these fields among others, all in ASCII.
_FILE_HEADER_BYTES = 256
_PATIENT_FIELD = slice(8, 88)
_HEADER_SIZE_FIELD = slice(184, 192)
_VARIANT_FIELD = slice(193, 197)  # "EDF+D" or "BDF+D" less its first letter, if the records may have gaps
_RECORD_COUNT_FIELD = slice(236, 244)
_RECORD_SECONDS_FIELD = slice(244, 252)
_SIGNAL_COUNT_FIELD = slice(252, 256)
_UNKNOWN_RECORD_COUNT = -1  # the recorder never closed the file
# The signals' part follows, field by field: first every signal's label, then every signal's next field.
_HEADER_BYTES_PER_SIGNAL = 256
_LABEL_BYTES = 16
_BYTES_BEFORE_SAMPLE_COUNT = 216  # for each signal
_SAMPLE_COUNT_BYTES = 8
# In EDF+, each record's annotations open with the time at which it starts, in seconds.
_LONGEST_ONSET_BYTES = 32
_END_OF_ONSET = b"\x14"  # it ends each text too
# Each entry has an onset, perhaps a duration, and its texts. A zero byte follows it.
_ANNOTATION_ENTRY = re.compile(
    rb"(?<![^\x00])(?P<onset>[-+]\d{1,12}(?:\.\d*)?)(?:\x15(?P<seconds>\d{1,12}(?:\.\d*)?))?"
    rb"\x14(?P<texts>[^\x00]*)"
)


def is_edf(opening: bytes) -> bool:
    """Say whether a file that opens with these bytes is EDF or BDF."""
    if opening.startswith(BDF_MAGIC):
        return True
    # A text table may also open with a 0 and spaces, but it soon has a line ending, which a header has not.
    return opening.startswith(EDF_MAGIC) and b"\n" not in opening[_PATIENT_FIELD]


def read_edf(data: bytes, request: Request) -> Recording:
    """Read a headset's electrodes from the content of an EDF or BDF file."""
    import edfio

    layout = _Layout(data)
    read = edfio.read_bdf if layout.is_bdf else edfio.read_edf
    signals = read(layout.data, header_encoding="latin-1").signals
    extras = {signal.label: signal for signal in signals if signal.label in (CONTACT_LABEL, FLAGS_LABEL)}
    channels = [signal for signal in signals if signal.label not in extras]

    labels = [signal.label for signal in channels]
    found = request.find_electrodes(labels)
    if found is None:
        raise request.wrong_channels(labels)
    headset, places = found
    request.check_headset(headset)
    electrodes = [channels[place] for place in places]

    rate_hz = electrodes[0].sampling_frequency
    if any(signal.sampling_frequency != rate_hz for signal in [*electrodes, *extras.values()]):
        raise RecordingError("The electrodes in the file differ in sample rate; export them at one rate.")
    for signal in electrodes:
        if signal.digital_min >= signal.digital_max or signal.physical_min == signal.physical_max:
            raise RecordingError("The file gives an electrode no amplitude range; export it again.")
    rows_per_record = electrodes[0].samples_per_data_record
    # Checked before the samples are converted. The last record is left out, since it may be mostly padding.
    request.check_length((layout.records - 1) * rows_per_record, rate_hz)

    units = [
        request.unit_of(signal.label, _MISREAD_MICRO_SIGN.sub("u", signal.physical_dimension))
        for signal in electrodes
    ]
    block = Block.of(to_microvolts(np.stack([signal.data for signal in electrodes], axis=1), units, headset))
    check_unnamed([signal.label for signal in electrodes], block.samples)
    half_a_sample_seconds = 0.5 / rate_hz
    block.gaps[layout.records_after_gaps(half_a_sample_seconds) * rows_per_record] = True
    real_rows = mark_breaks(block, layout.annotations(), rate_hz)
    block.gaps[:1] = False
    if CONTACT_LABEL in extras:
        block.poor_signal[:] = extras[CONTACT_LABEL].digital.clip(*_EXTRA_SIGNAL_RANGE)
    if FLAGS_LABEL in extras:
        block = apply_flags(block, extras[FLAGS_LABEL].digital)

    named_source = _SOURCE.fullmatch(electrodes[0].transducer_type)
    source = named_source[1] if named_source else layout.format_name.lower()
    recording = request.recording(headset, rate_hz, source, block[:real_rows])
    names = [signal.label for signal in electrodes]
    return replace(recording, warnings=request.warnings_about_order(headset, names))


def apply_flags(block: Block, flags: NDArray[np.integer]) -> Block:
    """Mark the gaps and lost values that the flags show, in place, and return the block less its padding."""
    block.gaps[(flags & _GAP_BIT) != 0] = True
    block.samples[(flags[:, None] & _lost_bits(block)) != 0] = np.nan
    real_rows = np.count_nonzero((flags & _PADDING_BIT) == 0)
    return block[:real_rows]


def _lost_bits(block: Block) -> NDArray[np.int64]:
    """Return, for each of the block's electrodes, the flag that says that its value was lost."""
    return _FIRST_LOST_BIT << np.arange(block.samples.shape[1])


class _Layout:
    """Where a file's records lie, read from its header and checked against its size.

    edfio would only warn about a file of the wrong size, which is refused here with a `RecordingError`. A
    header that makes no sense raises `ValueError`. `data` is the content to give to edfio: it has whole
    records only, and a header that says how many.
    """

    def __init__(self, data: bytes) -> None:
        self.is_bdf = data.startswith(BDF_MAGIC)
        self.format_name = "BDF" if self.is_bdf else "EDF"
        cut_short = RecordingError(f"The {self.format_name} file is cut short; copy or export it again.")
        if len(data) < _FILE_HEADER_BYTES:
            raise cut_short
        signals = int(data[_SIGNAL_COUNT_FIELD])
        self._header_bytes = _FILE_HEADER_BYTES + _HEADER_BYTES_PER_SIGNAL * signals
        if len(data) < self._header_bytes:
            raise cut_short

        self._labels = [label.strip() for label in _signal_fields(data, signals, 0, _LABEL_BYTES)]
        sample_counts = _signal_fields(data, signals, _BYTES_BEFORE_SAMPLE_COUNT, _SAMPLE_COUNT_BYTES)
        bytes_per_sample = 3 if self.is_bdf else 2
        self._signal_bytes = [int(count) * bytes_per_sample for count in sample_counts]  # in each record
        if signals < 1 or min(self._signal_bytes) < 1 or int(data[_HEADER_SIZE_FIELD]) != self._header_bytes:
            raise ValueError("senseless header")
        self._record_bytes = sum(self._signal_bytes)

        present = (len(data) - self._header_bytes) // self._record_bytes
        declared = int(data[_RECORD_COUNT_FIELD])
        self.records = present if declared == _UNKNOWN_RECORD_COUNT else declared
        if not 0 < self.records <= present:
            raise cut_short
        if self.records < present:
            raise RecordingError(
                f"The {self.format_name} file is longer than its header says; export it again."
            )
        if declared == _UNKNOWN_RECORD_COUNT:
            data = data[: _RECORD_COUNT_FIELD.start] + b"%-8d" % present + data[_RECORD_COUNT_FIELD.stop :]
        self.data = data[: self._header_bytes + self.records * self._record_bytes]

    def records_after_gaps(self, tolerance_seconds: float) -> NDArray[np.intp]:
        """Return the indexes of the records that do not start when the one before them ends.

        Only the discontinuous variants, EDF+D and BDF+D, can have any.
        """
        if self.data[_VARIANT_FIELD] != b"DF+D":
            return np.empty(0, np.intp)
        steps = np.diff(self._record_onsets())
        record_seconds = float(self.data[_RECORD_SECONDS_FIELD])
        return np.flatnonzero(np.abs(steps - record_seconds) > tolerance_seconds) + 1

    def annotations(self) -> Iterator[Annotation]:
        """Yield the annotations of EDF+ or BDF+, timed as if the records had no gaps between them.

        edfio refuses any that are malformed or not UTF-8, which is no reason to refuse the samples.
        """
        signals = self._annotation_signals()
        if not signals:
            return
        record_seconds = float(self.data[_RECORD_SECONDS_FIELD])
        onsets = [record * record_seconds for record in range(self.records)]
        with suppress(ValueError):  # some programs leave them out of a continuous file
            onsets = self._record_onsets()
        for content in chain.from_iterable(map(self._contents_of, signals)):
            for entry in _ANNOTATION_ENTRY.finditer(content):
                onset = float(entry["onset"])
                record = max(0, bisect_right(onsets, onset) - 1)
                onset = record * record_seconds + min(onset - onsets[record], record_seconds)
                for text in filter(None, entry["texts"].split(_END_OF_ONSET)):
                    yield Annotation(onset, float(entry["seconds"] or 0), text.decode("latin-1"))

    def _record_onsets(self) -> list[float]:
        """Return the time at which each record says that it starts, or raise `ValueError`."""
        signal, *_ = self._annotation_signals()
        openings = (content[:_LONGEST_ONSET_BYTES] for content in self._contents_of(signal))
        return [float(opening.partition(_END_OF_ONSET)[0]) for opening in openings]

    def _annotation_signals(self) -> list[int]:
        wanted = f"{self.format_name} Annotations".encode()
        return [signal for signal, label in enumerate(self._labels) if label == wanted]

    def _contents_of(self, signal: int) -> Iterator[bytes]:
        """Yield one signal's bytes in each record."""
        first_start = self._header_bytes + sum(self._signal_bytes[:signal])
        for start in range(first_start, len(self.data), self._record_bytes):
            yield self.data[start : start + self._signal_bytes[signal]]


def _signal_fields(data: bytes, signals: int, bytes_before: int, field_bytes: int) -> list[bytes]:
    """Return one field of the header for every signal. Each signal has `bytes_before` of earlier fields."""
    first = _FILE_HEADER_BYTES + bytes_before * signals
    starts = range(first, first + field_bytes * signals, field_bytes)
    return [data[start : start + field_bytes] for start in starts]


def write_edf(path: Path, recording: Recording) -> None:
    """Save a recording as EDF, with its gaps, lost values and contact quality, for `read_edf` to restore.

    Values are rounded to a step that stores the headset's own counts exactly. Raises `RecordingError` if
    there are no samples, or if the file cannot be written.
    """
    import edfio

    profile, block = recording.profile, recording.block
    if not len(block):
        raise RecordingError("There are no samples to save; record again with the headset streaming.")
    # A record holds a whole number of samples, so it lasts several seconds if the rate is not whole.
    rate = Fraction(profile.rate_hz).limit_denominator(_LONGEST_RECORD_SECONDS)
    rows_per_record, record_seconds = rate.as_integer_ratio()
    rate_hz = rows_per_record / record_seconds
    padding = (0, -len(block) % rows_per_record)  # rows to add before and after, to fill the last record

    is_lost = ~np.isfinite(block.samples)
    values = np.where(is_lost, 0.0, block.samples)
    digital_limit, step_microvolts = _scale_for(values, profile.headset)
    source = (_SOURCE_PREFIX + profile.source).encode("ascii", "ignore").decode()
    signals = [
        edfio.EdfSignal.from_digital(
            np.pad(np.round(column / step_microvolts), padding, "edge").astype(np.int16),
            rate_hz,
            label=label,
            transducer_type=source[:_TRANSDUCER_CHARACTERS],
            physical_dimension="uV",
            physical_range=(-digital_limit * step_microvolts, digital_limit * step_microvolts),
            digital_range=(-digital_limit, digital_limit),
        )
        for label, column in zip(profile.channels, values.T, strict=True)
    ]

    flags = is_lost @ _lost_bits(block)  # for each row, the sum of the bits of its lost values
    flags += np.where(block.gaps, _GAP_BIT, 0)
    extras: dict[str, NDArray[np.integer]] = {
        CONTACT_LABEL: np.pad(block.poor_signal, padding),
        FLAGS_LABEL: np.pad(flags, padding, constant_values=_PADDING_BIT),
    }
    signals += [
        edfio.EdfSignal.from_digital(
            column.astype(np.int16),
            rate_hz,
            label=label,
            physical_range=_EXTRA_SIGNAL_RANGE,
            digital_range=_EXTRA_SIGNAL_RANGE,
        )
        for label, column in extras.items()
    ]
    try:
        # Not by edfio, whose error for a full disk has no cause.
        path.write_bytes(edfio.Edf(signals, data_record_duration=record_seconds).to_bytes())
    except OSError as error:
        raise RecordingError(f"Cannot write {path}: {error.strerror}; choose another place.") from None


def rounded_as_stored(block: Block, headset: Headset) -> Block:
    """Return the block with the values that `write_edf` stores for it, if they are within the usual range."""
    step_microvolts = _usual_step(headset)
    return Block(np.round(block.samples / step_microvolts) * step_microvolts, block.poor_signal, block.gaps)


def _usual_step(headset: Headset) -> float:
    """Return the microvolts in one step of the stored numbers, at which the headset's counts are exact."""
    _, steps_per_count = KINDS[headset].edf_scale
    return MICROVOLTS_PER_COUNT[headset] / steps_per_count


def _scale_for(values: NDArray[np.float64], headset: Headset) -> tuple[int, float]:
    """Return the largest whole number to store, and the microvolts in one step of those numbers.

    The headset's own step is doubled until the largest value fits, so that nothing is clipped.
    """
    digital_limit, _ = KINDS[headset].edf_scale
    step_microvolts = _usual_step(headset)
    while np.abs(values).max() > digital_limit * step_microvolts:
        step_microvolts *= 2
    return digital_limit, step_microvolts
