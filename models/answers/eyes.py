"""Measures blinks, both ordinary and slow.

Closing the eyes lifts the signal at the forehead and lowers it at the ears. `Eyelids` hides that difference.
"""

from dataclasses import dataclass

import numpy as np

from models.answers.frames import Frames
from models.answers.neighbours import around, greatest, least, quantile
from models.windows import Array

EARS = ("TP9", "TP10")

FAINTEST_PEAK_UV = 20.0
SLOPE_SECONDS = 0.2  # within which an ordinary blink rises, and within which it falls again
_PEAKS_APART_SECONDS = 0.06
_OUTLINE_SECONDS = np.arange(-0.1, 0.27, 0.02)  # around the peak

_SHUT_SECONDS = (0.35, 1.5)  # of a slow blink
# Each of these is what gives a slow blink a strength of 1.
_LEAST_SHUT_UV_SECONDS = 6.0
_LEAST_OPENING_UV = 30.0


@dataclass(frozen=True)
class Eyelids:
    """One signal that rises as the eyes close. It is NaN where it was not heard.

    Attributes:
        level: Its value at each frame, less its slow drift.
        trace: Its value at several points in each frame, as one row.
    """

    level: Array
    trace: Array


@dataclass(frozen=True)
class Peaks:
    """Sharp peaks of a trace, in time order. Blinks are the tall ones.

    Attributes:
        times: In seconds from the first sample.
        heights: In microvolts, as the smaller of the rise before a peak and the fall after it.
        outlines: A row for each peak, with the trace around it less its slope.
        usual_height: The height of the EEG's own waves.
    """

    times: Array
    heights: Array
    outlines: Array
    usual_height: float


def has_ears(channels: tuple[str, ...]) -> bool:
    return set(EARS) <= set(channels)


def eyelids(frames: Frames, channels: tuple[str, ...]) -> Eyelids:
    """Return the signal of the eyelids, from both ears, or without them from the first electrode."""
    electrodes = [channels.index(ear) for ear in EARS] if has_ears(channels) else [0]
    sign = -1 if has_ears(channels) else 1
    levels = frames.level[:, electrodes]
    drift = quantile(around(levels, frames.count(1), frames.count(1)), 0.5)
    levels = levels - drift
    traces = frames.trace[:, electrodes] - drift[..., None]

    # Both ears show a blink alike, so the calmer one is believed.
    unrest = np.nansum(around(levels**2, frames.count(2), frames.count(2)), axis=-1).clip(1)
    trust = np.where(np.isfinite(levels), 1 / unrest**2, 0)
    total = trust.sum(axis=1, keepdims=True)
    shares = sign * trust / np.where(total > 0, total, np.nan)
    level = (np.nan_to_num(levels) * shares).sum(axis=1)
    trace = (np.nan_to_num(traces) * shares[..., None]).sum(axis=1)
    return Eyelids(level, trace.ravel())


def sharp_peaks(frames: Frames, trace: Array) -> Peaks:
    """Find the peaks that rise and fall as fast as an ordinary blink does."""
    times = frames.trace_times
    step_seconds = times[1] - times[0]
    slope, apart = round(SLOPE_SECONDS / step_seconds), round(_PEAKS_APART_SECONDS / step_seconds)
    foot = np.maximum(least(around(trace, slope, 0)), least(around(trace, 0, slope)))
    heights = np.nan_to_num(trace - foot)
    is_peak = (heights > 0) & (heights == greatest(around(heights, apart, apart)))
    usual_height = float(np.median(heights[is_peak])) if is_peak.any() else 0.0
    points = np.flatnonzero(is_peak & (heights > FAINTEST_PEAK_UV))

    offsets = np.round(_OUTLINE_SECONDS / step_seconds).astype(int)
    outlines = trace[(points[:, None] + offsets).clip(0, len(trace) - 1)]
    outlines = np.where(np.isnan(outlines), foot[points, None], outlines)
    line = np.column_stack([np.ones(len(offsets)), offsets])
    outlines = outlines - outlines @ line @ np.linalg.pinv(line)
    return Peaks(times[points], heights[points], outlines, usual_height)


def slow_blink(frames: Frames, level: Array) -> Array:
    """Return the strength of a slow blink that starts at each frame. About 1 is the least for an answer.

    The level rises as the eyelids fall and dips as they lift, so its running sum follows the lids themselves.
    """
    lids = np.nancumsum(level) * frames.hop_seconds
    shortest, longest = map(frames.count, _SHUT_SECONDS)
    shut = least(around(lids, 0, shortest))
    open_before = least(around(lids, frames.count(0.55), 0))
    open_after = least(around(lids, 0, longest))
    depth = (shut - np.maximum(open_before, open_after)) / _LEAST_SHUT_UV_SECONDS
    opening = -least(around(level, 0, longest)[..., frames.count(0.25) :]) / _LEAST_OPENING_UV
    return np.where(np.isnan(level), np.nan, np.minimum(depth, opening))
