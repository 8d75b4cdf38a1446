"""A recording's rate and gaps, from time stamps that may be coarse, bursty or in an unnamed unit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.files.cells import DAY
from drivers.limits import MAX_RATE_HZ
from drivers.lsl.stamps import LEAST_GAP_SECONDS, seconds_per_tick
from drivers.signal import KNOWN_RATES_HZ, Headset

Times = NDArray[np.float64]

_OTHER_TICKS = (1e-3, 1e-6, 1e-9, DAY)
_SPREADSHEET_DAYS = (36_500, 73_000)  # from 2000 to 2100
_RESTART_SECONDS = 1.5  # a step back by more than this is a new clock, not jitter
_SPAN_SECONDS = 2.0
_CATCH_UP_SECONDS = 5.0
_CERTAIN_GAP_SECONDS = 0.3
_FEWEST_ROWS_TO_TELL_UNIT = 200


@dataclass(frozen=True)
class Pace:
    rate_hz: float
    even: bool  # whether each sample has a stamp of its own, as opposed to one for its burst

    def matches(self, rate_hz: float) -> bool:
        low, high = (0.985, 1.015) if self.even else (0.92, 1.06)
        return low <= self.rate_hz / rate_hz <= high

    def known_rate(self, headset: Headset) -> float | None:
        return next((rate for rate in KNOWN_RATES_HZ[headset] if self.matches(rate)), None)


def in_seconds(stamps: Times, headset: Headset) -> Times:
    """For stamps of no stated unit: seconds, unless only another unit gives one of the headset's rates."""
    tick = seconds_per_tick(stamps[0])
    elapsed = stamps - stamps[0]
    too_fast_for_seconds = 0 < np.ptp(stamps) < len(stamps) / MAX_RATE_HZ
    if too_fast_for_seconds and _SPREADSHEET_DAYS[0] < stamps[0] < _SPREADSHEET_DAYS[1]:
        return np.asarray(elapsed * DAY)
    if tick != 1 or stamps[0] > 1e9 or len(stamps) < _FEWEST_ROWS_TO_TELL_UNIT:
        return np.asarray(elapsed * tick)
    for tick in (1.0, *_OTHER_TICKS):
        pace = pace_of(elapsed * tick)
        if pace and pace.known_rate(headset):
            return np.asarray(elapsed * tick)
    return np.asarray(elapsed)


def runs_backwards(times: Times) -> bool:
    steps = np.diff(times)
    return bool(np.count_nonzero(steps < 0) > max(2, np.count_nonzero(steps > 0) / 2))


def pace_of(times: Times) -> Pace | None:
    """None if the stamps change too seldom to tell."""
    steps = np.diff(times)
    if len(steps) == 0:
        return None
    typical = np.median(steps)
    usual = steps[np.abs(steps - typical) <= 0.6 * typical]
    elapsed = steps[np.abs(steps) < max(1.0, 2 * typical)].sum()
    filled = usual.sum() / elapsed if elapsed > 0 else 0  # over 1 if stamps step back, which no loss explains
    prevail = typical > 0 and len(usual) > 0.85 * len(steps) and filled > 0.6
    if not (prevail and (filled > 0.999 or _is_grid(usual))):
        return _pace_over_spans(times)
    grid = Pace(float(1 / usual.mean()), even=True)
    if filled < 1.001 and (filled > 0.999 or _is_a_headsets(grid.rate_hz, 0.005)):
        return grid
    # Stamps may be a grid within each packet alone, and the packets' arrivals then tell the rate.
    overall = _pace_over_spans(times)
    is_better = overall and _is_a_headsets(overall.rate_hz, 0.015) and overall.rate_hz < 1.4 * grid.rate_hz
    return overall if is_better else grid


def _is_a_headsets(rate_hz: float, tolerance: float) -> bool:
    return any(abs(rate_hz / known - 1) < tolerance for rates in KNOWN_RATES_HZ.values() for known in rates)


def _pace_over_spans(times: Times) -> Pace | None:
    steps = np.diff(times)
    latest = np.maximum.accumulate(np.append(0, np.cumsum(np.where(steps < -_RESTART_SECONDS, 0, steps))))
    changes = np.flatnonzero(np.diff(latest) > 0) + 1
    if len(changes) < 2:
        return None
    moments = latest[changes]
    ends = np.searchsorted(moments, moments + min(_SPAN_SECONDS, (moments[-1] - moments[0]) / 2))
    starts = np.flatnonzero(ends < len(changes))
    rates = (changes[ends[starts]] - changes[starts]) / (moments[ends[starts]] - moments[starts])
    pace = Pace(float(np.percentile(rates, 70)), even=False)  # spans with a gap in them fall below
    # Spans in which a backlog catches up lie above, and the whole file then tells more.
    whole = float((changes[-1] - changes[0]) / (moments[-1] - moments[0]))
    is_known = any(map(pace.known_rate, KNOWN_RATES_HZ))
    return Pace(whole, even=False) if not is_known and _is_a_headsets(whole, 0.03) else pace


def _is_grid(steps: Times) -> bool:
    """Steps of one length, or of two a millisecond apart, as rounding leaves them."""
    low, high = np.percentile(steps, [5, 95])
    return bool(high - low < 0.05 * high or (abs(high - low - 1e-3) < 1e-5 and low > 9e-4))


def gaps_in(times: Times, rate_hz: float) -> NDArray[np.bool_]:
    """A delay that the following samples make up for was a burst. One that they never do was a gap."""
    gaps = np.zeros(len(times), bool)
    steps = np.diff(times)
    if not (steps > 0).any():
        return gaps
    pace = pace_of(times)
    period = 1 / (pace.rate_hz if pace and pace.even else rate_hz)
    restarts = steps < -_RESTART_SECONDS
    lag = np.append(0, np.cumsum(np.where(restarts, 0, steps - period)))
    resolution = float(np.median(steps[steps > 0]))
    reach = round(min(max(_CATCH_UP_SECONDS, 2 * resolution) / period, len(times)))
    floor = _least_ahead(lag, reach)
    jitter = lag - floor
    usual = float(np.percentile(jitter, 90))
    if steps.min() > 0.4 * period and usual < 0.55 * period:
        least = np.full(len(steps), 0.6 * period)
    else:
        least = np.full(len(steps), min(max(0.75 * usual, LEAST_GAP_SECONDS), _CERTAIN_GAP_SECONDS))
        # The file may end before its last burst has caught up.
        burst = float(np.percentile(jitter, 99.9))
        least[-1 - round(min(2 * burst / period, len(steps))) :] += burst
    gaps[1:] = restarts | (np.diff(floor) > least)
    return gaps


def _least_ahead(values: Times, reach: int) -> Times:
    """The minimum of each value and of at least the `reach` - 1 after it."""
    least, covered = values.copy(), 1
    while covered < reach:
        least[:-covered] = np.minimum(least[:-covered], least[covered:])
        covered *= 2
    return least
