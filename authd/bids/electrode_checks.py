"""Judges by their samples which of another device's electrodes can show answers. No label is looked at."""

from collections.abc import Sequence

import numpy as np

from drivers.kinds import MUSE
from drivers.signal import Recording

_LIVE_MICROVOLTS = 1.0  # any skin gives a wider swing than this in a second
_BLINK_HZ = (1, 8)


def live_share(recording: Recording, electrode: int = 0) -> float:
    """Return the share of the seconds in which an electrode was neither lost nor flat."""
    samples = recording.block.samples[:, electrode]
    starts = np.arange(0, len(samples), round(recording.profile.rate_hz))
    swings = np.fmax.reduceat(samples, starts) - np.fmin.reduceat(samples, starts)
    return float(np.mean(swings > _LIVE_MICROVOLTS))


def ears_show_blinks(recording: Recording) -> bool:
    """Say whether a Muse's four electrodes show blinks best at the ears, where its reader looks for them.

    They do if the reference is on the forehead, as a Muse's is. With a cap's usual references, blinks are far
    larger at the forehead.
    """
    return _shared_power(recording, ("TP9", "TP10")) > _shared_power(recording, ("AF7", "AF8"))


def _shared_power(recording: Recording, pair: Sequence[str]) -> float:
    """Return the power in the band of blinks that two sites have in common, or that of the only live one.

    A blink moves both sides alike, and a poor contact moves only one.
    """
    from scipy.signal import butter, sosfilt

    live = [place for place in map(MUSE.electrodes.index, pair) if live_share(recording, place) > 0]
    if not live:
        return 0.0
    # Summing the steps takes out the offset, and holds the signal still wherever it was lost.
    samples = np.nancumsum(np.diff(recording.block.samples[:, live], axis=0), axis=0)
    band = butter(2, _BLINK_HZ, "bandpass", fs=recording.profile.rate_hz, output="sos")
    slow = sosfilt(band, samples, axis=0)
    return max(0.0, float(np.mean(slow[:, 0] * slow[:, -1])))
