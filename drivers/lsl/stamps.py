"""Gaps in a live stream and its true rate, from its time stamps.

Only differences are used, as bridges stamp with several clocks. Stamps taken on arrival run ahead after a
stall and fall back in the burst that follows, whereas loss only ever moves them ahead. So the furthest they
have lately fallen back tells how large a step ahead is still no gap.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

LEAST_GAP_SECONDS = 0.03  # a Muse packet lasts 47 ms
_CERTAIN_GAP_SECONDS = 0.5
_MEMORY_SECONDS = 30.0
# Times the declared rate. A stream faster still is a recording played at speed, and is judged by its signal.
_EXCESSIVE_RATES = (1.1, 3.5)
_LAP_SECONDS, _LAPS = 2, 3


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


class RateCheck:
    """Times the stream over short laps. The burst after a stall makes one lap quick, but not all."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._lap_rows = round(_LAP_SECONDS * rate_hz)
        self._until_lap = 0
        self._laps: deque[float] = deque(maxlen=_LAPS + 1)
        self.excessive_hz: float | None = None  # the rate, while it is above the declared one

    def count(self, stamps: NDArray[np.float64]) -> None:
        for stamp in stamps[self._until_lap :: self._lap_rows].tolist():
            self._laps.append(stamp * seconds_per_tick(stamp))
            if len(self._laps) > _LAPS:
                ratios = _LAP_SECONDS / np.diff(self._laps).clip(1e-9)
                excessive = (ratios > _EXCESSIVE_RATES[0]) & (ratios < _EXCESSIVE_RATES[1])
                if not excessive.any():
                    self.excessive_hz = None
                elif excessive.all() and not self.excessive_hz:
                    self.excessive_hz = _LAPS * self._lap_rows / (self._laps[-1] - self._laps[0])
        self._until_lap = (self._until_lap - len(stamps)) % self._lap_rows
