"""Finds where the eyes close, however long they then stay shut. No sign-in uses this.

A challenge asks for one gesture, and repeats a picture whose answer looks unlike the rest. People in other
experiments mix quick blinks with held ones, which differ in outline and peak, but begin alike.
"""

import numpy as np

from models.answers.eyes import FAINTEST_PEAK_UV, SLOPE_SECONDS, eyelids, has_ears
from models.answers.frames import Frames
from models.answers.gestures import Sightings, Sign, blink_strengths
from models.answers.neighbours import around, greatest, least
from models.windows import Array


def find_closings(frames: Frames, channels: tuple[str, ...]) -> dict[Sign, Sightings]:
    """Return the closings under the signs of a blink, whose fitted figures they share."""
    lids = eyelids(frames, channels)
    heard = np.isfinite(lids.level)
    found: dict[Sign, Sightings] = {"blink": _steep_rises(frames, lids.trace, heard)}
    if not has_ears(channels):
        found["inverted_blink"] = _steep_rises(frames, -lids.trace, heard)
    return found


def _steep_rises(frames: Frames, trace: Array, heard: Array) -> Sightings:
    """Describe each rise by its height alone, and time it where it is halfway up."""
    times = frames.trace_times
    slope = round(SLOPE_SECONDS / (times[1] - times[0]))
    before = around(trace, slope, 0)
    rises = np.nan_to_num(trace - least(before))
    is_top = (rises > 0) & (rises == greatest(around(rises, slope, slope)))
    usual_rise = float(np.median(rises[is_top])) if is_top.any() else 0.0
    tops = np.flatnonzero(is_top & (rises > FAINTEST_PEAK_UV))

    halfway = trace[tops] - rises[tops] / 2
    points_back = np.argmax(before[tops, ::-1] < halfway[:, None], axis=1)
    strengths = blink_strengths(rises[tops], usual_rise)
    return Sightings(
        times[tops - points_back], strengths, np.log(strengths)[:, None], heard, np.empty((0, 2))
    )
