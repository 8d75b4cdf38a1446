"""Notices when a stream loses too many samples, whether it marks them or they go missing without a trace."""

from collections import deque
from itertools import pairwise
from statistics import median

import numpy as np

from drivers.signal import Block

_TOLERATED_SHARE = 0.1
_FEWEST_SECONDS, _MOST_SECONDS = 3, 5
# Near a third, bridging fails. The second share ends the alarm, so that it does not flicker.
_TOO_MANY_MARKED, _FEW_MARKED = 0.3, 0.2


class ShortfallMeter:
    """Follows how far the stream lags at its best in each second, so bursts and one stall do not count."""

    def __init__(self, rate_hz: float, now: float) -> None:
        self._rate_hz = rate_hz
        self._due = now  # when the samples so far would have been complete, at the nominal rate
        self._second_end = now + 1
        self._least_lag = float("inf")
        self._lags: deque[float] = deque(maxlen=_MOST_SECONDS + 1)
        self.share = 0.0  # of the samples that are going missing; 0 while that is tolerable

    def count(self, rows: int, now: float) -> None:
        self._due += rows / self._rate_hz
        lag = now - self._due
        if now >= self._second_end:
            self._second_end = now + 1
            self._lags.append(self._least_lag)
            self._least_lag = lag
            if len(self._lags) > _FEWEST_SECONDS:
                growth = median(later - earlier for earlier, later in pairwise(self._lags))
                self.share = min(growth, 1.0) if growth > _TOLERATED_SHARE else 0.0
        if lag < self._least_lag:
            self._least_lag = lag
        if self.share and lag < self._lags[-2]:  # they were only late
            self._lags.clear()
            self.share = 0.0


class MarkedLossMeter:
    """Follows the share of values marked as lost, on the worst electrode, over the last few seconds."""

    def __init__(self) -> None:
        self._recent = np.zeros(1)
        self.share = 0.0  # 0 while that is tolerable

    def count(self, block: Block, rate_hz: float) -> None:
        weight = min(len(block) / rate_hz / _MOST_SECONDS, 1)
        self._recent = (1 - weight) * self._recent + weight * np.isnan(block.samples).mean(axis=0)
        worst = float(self._recent.max())
        self.share = worst if worst > (_FEW_MARKED if self.share else _TOO_MANY_MARKED) else 0.0
