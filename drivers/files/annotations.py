"""Marks the breaks in a signal that its annotations name, for EDF+ and the formats that MNE reads."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from drivers.signal import Block

# BrainVision puts a marker's type before its text, as in "Comment/BAD boundary". EEGLAB's -99 is a boundary
# among events that have numbers for names.
_BREAK = re.compile(r"(.*/)?((bad|edge)[ _])?boundary|new segment(/.*)?|-99(\.0)?", re.IGNORECASE)
_NOT_RECORDED = re.compile(r"(.*/)?bad_acq_skip", re.IGNORECASE)
_ROUND_UP_FROM = 0.25  # of a sample; EEGLAB puts a boundary halfway between two


class Annotation(NamedTuple):
    onset: float  # in seconds of samples from the first
    seconds: float
    text: str


def mark_breaks(block: Block, annotations: Iterable[Annotation], rate_hz: float) -> int:
    """Mark a gap at each break, in place, and return the number of rows before any filling at the end.

    MNE fills a stretch that was not recorded. Its rows are kept, as lost values with a gap after them, so
    that the times of later events still fit the samples.
    """
    real_rows = len(block)
    for onset, seconds, text in annotations:
        if _NOT_RECORDED.fullmatch(text):
            first, after = _row_at(onset, rate_hz), _row_at(onset + np.nan_to_num(seconds), rate_hz)
            block.samples[first:after] = np.nan
            if first > 0 and after >= len(block):
                real_rows = min(real_rows, first)
        elif _BREAK.fullmatch(text):
            after = _row_at(onset, rate_hz)  # its duration is that of what was cut out
        else:
            continue
        block.gaps[after : after + 1] = True
    return real_rows


def _row_at(seconds: float, rate_hz: float) -> int:
    """Return the first row that is at or after a time."""
    return max(0, int(np.ceil(seconds * rate_hz - _ROUND_UP_FROM)))
