"""Gaps in a live stream, from its time stamps.

Only differences are used, as bridges stamp with several clocks. Stamps taken on arrival run ahead after a
stall and fall back in the burst that follows, whereas loss only ever moves them ahead. So the furthest they
have lately fallen back tells how large a step ahead is still no gap.
"""

import numpy as np
from numpy.typing import NDArray

LEAST_GAP_SECONDS = 0.03  # a Muse packet lasts 47 ms
_CERTAIN_GAP_SECONDS = 0.5
_MEMORY_SECONDS = 30.0


def seconds_per_tick(stamp: float) -> float:
    """Unix time is recognisable in nanoseconds, microseconds (as uvicMUSE sends it) and milliseconds."""
    return next((tick for tick in (1e-9, 1e-6, 1e-3) if 1e9 < stamp * tick < 1e10), 1.0)


class GapFinder:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last: float | None = None
        self._fallen = 0.0  # how far the stamps are behind the furthest they ran ahead
        self._jitter = 0.0

    def missing_before(self, stamps: NDArray[np.float64]) -> NDArray[np.int64]:
        """For each of one or more samples, how many were lost directly before it."""
        seconds = stamps * seconds_per_tick(stamps[0])
        period = 1 / self._rate_hz
        previous = seconds[0] - period if self._last is None else self._last
        self._last = float(seconds[-1])
        excess = seconds - np.append(previous, seconds[:-1]) - period
        missing = np.zeros(len(stamps), np.int64)
        for row in np.flatnonzero(~(np.abs(excess) < period / 2)).tolist():
            step = float(excess[row])
            if not abs(step) < _MEMORY_SECONDS:  # another clock, or muselsl's packet counter wrapping
                missing[row] = 1
                continue
            if step > min(LEAST_GAP_SECONDS + 1.5 * self._jitter, _CERTAIN_GAP_SECONDS):
                missing[row] = round(step * self._rate_hz)
            self._fallen = min(max(0.0, self._fallen - step), _CERTAIN_GAP_SECONDS)
            self._jitter = max(self._jitter, self._fallen)
        fading = max(0.0, 1 - len(stamps) * period / _MEMORY_SECONDS)
        self._fallen *= fading
        self._jitter *= fading
        return missing
