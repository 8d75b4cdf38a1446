"""Turns what MNE has opened into a recording, for `fif`, `eeglab` and `brainvision`.

MNE gives every format's samples in volts, and its events as "annotations", some of which mark breaks.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import RecordingError
from drivers.files.annotations import Annotation, mark_breaks
from drivers.files.archive import check_expansion
from drivers.files.edf import CONTACT_LABEL, FLAGS_LABEL, apply_flags
from drivers.files.request import Request
from drivers.files.roles import ROWS_TO_JUDGE_BY, check_unnamed
from drivers.files.units import to_microvolts
from drivers.signal import Block, Headset, Recording

Raw = Any  # an `mne.io.BaseRaw`; MNE is imported only when a file needs it

EPOCHED = "The file holds epochs or averages, not a continuous recording; export the data before epoching."
MOST_CHANNELS = 1024
_MICROVOLTS_PER_VOLT = 1e6
_DECIMALS = 8  # undoes the error of storing volts, after which a filler of 1 µV would not be recognised
# EEG's median change from one sample to the next lies far inside this range, if its unit is the stated one.
_LEAST_CHANGE_VOLTS = 1e-9
_GREATEST_CHANGE_VOLTS = 0.05
_WRONG_UNIT = "The file's values cannot be in the unit that it states, so they were read as {}."

_mne_in_use = threading.Lock()


@contextmanager
def quiet_mne() -> Iterator[Any]:
    """Yield MNE, with its messages and warnings off. That setting is global, so threads take turns."""
    import mne

    with _mne_in_use, mne.use_log_level("critical"):
        yield mne


def recording_from(
    parts: Sequence[Raw], request: Request, source: str, size_bytes: int, rate_hz: float | None = None
) -> Recording:
    """Read a headset's electrodes from the consecutive parts of one recording, which is usually just one.

    `size_bytes` is that of the files, unpacked. No sample is loaded until the length has been checked.
    `rate_hz` overrules a rate that the format could only store rounded.
    """
    first = parts[0]
    if any((part.ch_names, part.info["sfreq"]) != (first.ch_names, first.info["sfreq"]) for part in parts):
        raise RecordingError("The parts of the split file differ in channels or rate; save it again.")
    labels = [
        name for name, kind in zip(first.ch_names, first.get_channel_types(), strict=True) if kind != "stim"
    ]
    found = request.find_electrodes(labels)
    if found is None:
        raise request.wrong_channels(labels)
    headset, places = found
    request.check_headset(headset)
    electrodes = [labels[place] for place in places]

    rate_hz = rate_hz or float(first.info["sfreq"])
    request.check_rate(rate_hz)
    rows = sum(int(part.n_times) for part in parts)
    request.check_length(rows, rate_hz)
    check_expansion(rows * len(electrodes), size_bytes)  # FIF stores a pause of any length in a few bytes

    block = Block.join([_block_in_volts(part, electrodes) for part in parts])
    block.gaps[:1] = False
    check_unnamed(electrodes, block.samples)
    samples, warnings = _in_microvolts(block.samples, headset)
    recording = request.recording(headset, rate_hz, source, replace(block, samples=samples))
    return replace(recording, warnings=(*warnings, *request.warnings_about_order(headset, electrodes)))


def _block_in_volts(raw: Raw, electrodes: list[str]) -> Block:
    """Load the electrodes' samples, with a gap at each break."""
    picks = [raw.ch_names.index(name) for name in electrodes]
    block = Block.of(raw.get_data(picks=picks).T.astype(np.float64, order="C", casting="safe"))
    notes = raw.annotations
    annotations = map(Annotation, notes.onset - raw.first_time, notes.duration, notes.description)
    mark_breaks(block, annotations, raw.info["sfreq"])

    # An EDF file from `eeg-authd record` keeps these two signals when MNE converts it.
    if (contact := _byte_signal(raw, CONTACT_LABEL)) is not None:
        block.poor_signal[:] = contact
    if (flags := _byte_signal(raw, FLAGS_LABEL)) is not None:
        block = apply_flags(block, flags)
    return block


def _byte_signal(raw: Raw, label: str) -> NDArray[np.uint8] | None:
    """Return a channel of small whole numbers that have no unit, or None if there is no such channel."""
    if label not in raw.ch_names:
        return None
    (values,) = raw.get_data(picks=[raw.ch_names.index(label)])
    return np.asarray(np.nan_to_num(values).round().clip(0, np.iinfo(np.uint8).max), np.uint8)


def _in_microvolts(
    volts: NDArray[np.float64], headset: Headset
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """Convert the values, and return them with a warning if they were plainly not in the stated unit.

    Scripts often hand MNE a headset's microvolts or counts as they are, or hand EEGLAB volts. Both are wrong
    by a factor of about a million, which leaves no doubt.
    """
    change = _typical_change(volts)
    if change is not None and change > _GREATEST_CHANGE_VOLTS:
        values = np.round(volts, _DECIMALS)
        return to_microvolts(values, [""] * volts.shape[1], headset), (
            _WRONG_UNIT.format("the headset's own"),
        )
    microvolts = volts * _MICROVOLTS_PER_VOLT
    if change is not None and change < _LEAST_CHANGE_VOLTS:
        values = np.round(microvolts * _MICROVOLTS_PER_VOLT, _DECIMALS)
        if change * _MICROVOLTS_PER_VOLT < _LEAST_CHANGE_VOLTS:
            raise RecordingError("The file's values are far too small for EEG; check its units.")
        return values, (_WRONG_UNIT.format("volts"),)
    return np.round(microvolts, _DECIMALS, out=microvolts), ()


def _typical_change(values: NDArray[np.float64]) -> float | None:
    """Return the median change between rows, from all over the recording, or None if nothing changes."""
    stride = 1 + len(values) // ROWS_TO_JUDGE_BY
    changes = np.abs(values[1::stride] - values[:-1:stride])
    changes = changes[changes > 0]
    return float(np.median(changes)) if len(changes) else None
