"""EDF, EDF+ and BDF. Two extra signals carry what the formats have no place for."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.errors import RecordingError
from drivers.files.request import Request
from drivers.files.roles import check_unnamed
from drivers.files.units import to_microvolts
from drivers.kinds import KINDS
from drivers.signal import MICROVOLTS_PER_COUNT, Block, Recording

EDF_MAGIC = b"0       "
BDF_MAGIC = b"\xffBIOSEMI"

_CONTACT_LABEL = "Poor signal"
_FLAGS_LABEL = "Sample flags"
_GAP, _PADDING, _FIRST_LOST = 1, 2, 4  # one "lost" bit for each electrode in turn
_SOURCE_PREFIX = "Recorded from "


def is_edf(data: bytes) -> bool:
    return data.startswith(BDF_MAGIC) or (data.startswith(EDF_MAGIC) and b"\n" not in data[:88])


def read_edf(data: bytes, request: Request) -> Recording:
    import edfio

    layout = _Layout(data)
    read = edfio.read_bdf if layout.is_bdf else edfio.read_edf
    signals = read(layout.data, header_encoding="latin-1").signals
    extras = {signal.label: signal for signal in signals if signal.label in (_CONTACT_LABEL, _FLAGS_LABEL)}
    candidates = [signal for signal in signals if signal.label not in extras]
    headset, columns = request.electrodes([signal.label for signal in candidates])
    request.check_headset(headset)
    chosen = [candidates[column] for column in columns]
    rate_hz = chosen[0].sampling_frequency
    if any(signal.sampling_frequency != rate_hz for signal in [*chosen, *extras.values()]):
        raise RecordingError("The electrodes in the file differ in sample rate; export them at one rate.")
    if any(s.digital_min >= s.digital_max or s.physical_min == s.physical_max for s in chosen):
        raise RecordingError("The file gives an electrode no amplitude range; export it again.")
    per_record = chosen[0].samples_per_data_record
    request.check_length((layout.records - 1) * per_record, rate_hz)
    # A micro sign written as UTF-8 reads as two Latin-1 characters.
    units = [re.sub("\xc2\xb5|\xce\xbc", "u", signal.physical_dimension) for signal in chosen]
    block = Block.of(to_microvolts(np.stack([signal.data for signal in chosen], axis=1), units, headset))
    check_unnamed([signal.label for signal in chosen], block.samples)
    block.gaps[layout.records_after_gaps(0.5 / rate_hz) * per_record] = True
    if _CONTACT_LABEL in extras:
        block.poor_signal[:] = extras[_CONTACT_LABEL].digital.clip(0, 255)
    if _FLAGS_LABEL in extras:
        flags = extras[_FLAGS_LABEL].digital
        block.gaps[flags & _GAP != 0] = True
        block.samples[flags[:, None] & (_FIRST_LOST << np.arange(len(chosen))) != 0] = np.nan
        block = block[: np.count_nonzero(flags & _PADDING == 0)]
    origin = re.fullmatch(_SOURCE_PREFIX + r"([\w .-]+)", chosen[0].transducer_type, re.ASCII)
    return request.recording(headset, rate_hz, origin[1] if origin else layout.kind, block)


class _Layout:
    """Checks the header against the file's size, since edfio would only warn, and finds EDF+D's gaps."""

    def __init__(self, data: bytes) -> None:
        self.is_bdf = data.startswith(BDF_MAGIC)
        self.kind = "bdf" if self.is_bdf else "edf"
        cut_short = RecordingError(f"The {self.kind.upper()} file is cut short; copy or export it again.")
        if len(data) < 256 or len(data) < 256 * (int(data[252:256]) + 1):
            raise cut_short
        count = int(data[252:256])
        self._header_bytes = 256 * (count + 1)
        self._labels = [data[256 + 16 * index : 272 + 16 * index].strip() for index in range(count)]
        lengths = data[256 + 216 * count : 256 + 224 * count]
        sizes = [int(lengths[8 * index : 8 * index + 8]) * (2 + self.is_bdf) for index in range(count)]
        if count < 1 or min(sizes) < 1 or int(data[184:192]) != self._header_bytes:
            raise ValueError("senseless header")
        self._offsets = np.cumsum([0, *sizes]).tolist()
        present = (len(data) - self._header_bytes) // sum(sizes)
        declared = int(data[236:244])
        self.records = present if declared == -1 else declared  # -1: the recorder never closed the file
        if not 0 < self.records <= present:
            raise cut_short
        if self.records < present:
            raise RecordingError(
                f"The {self.kind.upper()} file is longer than its header says; export it again."
            )
        if declared == -1:
            data = data[:236] + b"%-8d" % present + data[244:]
        self.data = data[: self._header_bytes + self.records * sum(sizes)]

    def records_after_gaps(self, tolerance_s: float) -> NDArray[np.intp]:
        if self.data[193:197] != b"DF+D":
            return np.empty(0, np.intp)
        signal = self._labels.index(self.kind.upper().encode() + b" Annotations")
        starts = range(self._header_bytes + self._offsets[signal], len(self.data), self._offsets[-1])
        onsets = [float(self.data[start : start + 32].partition(b"\x14")[0]) for start in starts]
        return np.flatnonzero(np.abs(np.diff(onsets) - float(self.data[244:252])) > tolerance_s) + 1


def write_edf(path: Path, recording: Recording) -> None:
    import edfio

    profile, block = recording.profile, recording.block
    if not len(block):
        raise RecordingError("There are no samples to save; record again with the headset streaming.")
    per_record, record_seconds = Fraction(profile.rate_hz).limit_denominator(100).as_integer_ratio()
    rate_hz = per_record / record_seconds
    padding = (0, -len(block) % per_record)
    lost = ~np.isfinite(block.samples)
    values = np.where(lost, 0.0, block.samples)
    limit, steps_per_count = KINDS[profile.headset].edf_scale
    step = MICROVOLTS_PER_COUNT[profile.headset] / steps_per_count
    while np.abs(values).max() > limit * step:
        step *= 2
    signals = [
        edfio.EdfSignal.from_digital(
            np.pad(np.round(column / step), padding, "edge").astype(np.int16),
            rate_hz,
            label=label,
            transducer_type=(_SOURCE_PREFIX + profile.source).encode("ascii", "ignore").decode()[:80],
            physical_dimension="uV",
            physical_range=(-limit * step, limit * step),
            digital_range=(-limit, limit),
        )
        for label, column in zip(profile.channels, values.T, strict=True)
    ]
    flags = block.gaps * _GAP + lost @ (_FIRST_LOST << np.arange(lost.shape[1]))
    for label, column in (
        (_CONTACT_LABEL, np.pad(block.poor_signal, padding)),
        (_FLAGS_LABEL, np.pad(flags, padding, constant_values=_PADDING)),
    ):
        signals.append(
            edfio.EdfSignal.from_digital(
                column.astype(np.int16), rate_hz, label=label, physical_range=(0, 255), digital_range=(0, 255)
            )
        )
    try:
        edfio.Edf(signals, data_record_duration=record_seconds).write(path)
    except OSError as error:
        raise RecordingError(f"Cannot write {path}: {error.strerror}; choose another place.") from None
