"""Says which cues could not be measured, because signal was lost. No sign-in uses this.

Such a cue is neither answered nor unanswered. A gesture that overloads the amplifier leaves a flat signal
too, but that is no loss.
"""

import numpy as np

from models.answers.frames import Frames
from models.windows import Array

_USUAL_LAGS_SECONDS = (0.3, 0.5)  # of a wearer who gave no answer to tell by
_RISE_SECONDS = 0.1  # from an answer's start until it shows
_LONGEST_OVERLOAD_SECONDS = 3.0  # no gesture holds the amplifier at its limit for longer
_NEAR_LIMIT = 0.1  # as a share of the way from an electrode's usual level to its most extreme


def unmeasured(frames: Frames, heard: Array, cues: Array, lags: Array) -> Array:
    """Say for each cue whether any signal was lost at the time when this wearer's answers come.

    A cue's own reading plays no part. Keeping only those that seemed answered would raise every rate.

    Args:
        heard: For each frame, whether it could have shown an answer.
        lags: Those of all the answers that were read.
    """
    early, late = np.percentile(lags, (25, 75)) if len(lags) else _USUAL_LAGS_SECONDS
    moments = cues[:, None] + np.arange(early, late + _RISE_SECONDS, frames.hop_seconds)
    places = np.round((moments - frames.times[0]) / frames.hop_seconds).astype(int)
    is_measured = np.append(heard | _overloaded(frames), False)  # the last stands for all after the end
    return np.asarray(~is_measured[places.clip(0, len(heard))].all(axis=1))


def _overloaded(frames: Frames) -> Array:
    """Say for each frame whether an electrode had swung to its limit, and was held there briefly."""
    overloaded = np.zeros(len(frames.level), bool)
    for level in frames.level.T:
        is_flat = np.isnan(level)
        if is_flat.all():
            continue
        swing = level - np.nanmedian(level)
        is_at_limit = (swing > (1 - _NEAR_LIMIT) * np.nanmax(swing)) | (
            swing < (1 - _NEAR_LIMIT) * np.nanmin(swing)
        )
        edges = np.flatnonzero(np.diff(is_flat, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            is_brief = end - first <= frames.count(_LONGEST_OVERLOAD_SECONDS)
            if is_brief and first > 0 and end < len(level) and is_at_limit[[first - 1, end]].all():
                overloaded[first:end] = True
    return overloaded
