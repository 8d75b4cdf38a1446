"""Measures a recording's pace and finds its gaps, from its time stamps.

Stamps are seldom exact. They may be rounded, even to whole seconds, or be in a unit that the file does not
name. Many programs stamp samples when they arrive, which is in bursts. Here a "step" is the time from one
row to the next, and the "pace" is the rows per second that the stamps show. The module `rate` decides which
sample rate a pace stands for.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.files.cells import DAY_SECONDS, EARLIEST_UNIX_TIME
from drivers.limits import MAX_RATE_HZ
from drivers.lsl.stamps import LEAST_GAP_SECONDS, seconds_per_tick
from drivers.signal import KNOWN_RATES_HZ, Headset

Times = NDArray[np.float64]


class Ratios(NamedTuple):
    """The range in which a pace, divided by a rate, counts as that rate."""

    lowest: float
    highest: float

    def include(self, ratio: float) -> bool:
        return self.lowest <= ratio <= self.highest


NEAR = Ratios(0.92, 1.06)  # what bursts and a little loss can make of a rate
_EXACT = Ratios(0.985, 1.015)  # what is expected of even stamps

# Telling the unit.
_POSSIBLE_TICKS_SECONDS = (1.0, 1e-3, 1e-6, 1e-9, DAY_SECONDS)
_EARLIEST_SPREADSHEET_DAY = 36_500  # about the year 2000, as spreadsheets count days from 1900
_LATEST_SPREADSHEET_DAY = 73_000  # about 2100
_FEWEST_ROWS_TO_TELL_UNIT = 200

# Steps back.
_RESTART_SECONDS = 1.5  # a step back by more than this is a new clock, not jitter
_FORGIVEN_STEPS_BACK = 2

# Telling even stamps. A "regular" step is one near the median, and the "filled" share is the part of the
# elapsed time that the regular steps make up.
_REGULAR_STEP_SPREAD = 0.6  # as a share of the median step
_SHORTEST_PAUSE_SECONDS = 1.0  # a pause is left out of the elapsed time
_LEAST_REGULAR_SHARE = 0.85  # of the steps
_LEAST_FILLED_SHARE = 0.6
_WHOLLY_FILLED_FROM, _WHOLLY_FILLED_TO = 0.999, 1.001
_GRID_SPREAD = 0.05  # steps that differ by less than this share are of one length
_MILLISECOND = 1e-3
_MILLISECOND_TOLERANCE = 1e-5
_SHORTEST_ROUNDED_STEP_SECONDS = 9e-4  # a millisecond, less the error of floating point

# How close, as a share, each way of measuring must come to some headset's rate to be preferred to another.
_GRID_TOLERANCE = 0.005
_SPANS_TOLERANCE = 0.015
_WHOLE_FILE_TOLERANCE = 0.03
_GREATEST_SPANS_TO_GRID_RATIO = 1.4

# Measuring uneven stamps.
_SPAN_SECONDS = 2.0
_SPAN_PERCENTILE = 70  # above the median, because spans with a gap in them are slow

# Finding gaps. A "period" is the time that one sample should take.
_CATCH_UP_SECONDS = 5.0  # how long a burst has to make up for a delay
_CERTAIN_GAP_SECONDS = 0.3
_USUAL_JITTER_PERCENTILE = 90
_WORST_JITTER_PERCENTILE = 99.9
_STEADY_SHORTEST_STEP_PERIODS = 0.4
_STEADY_MOST_JITTER_PERIODS = 0.55
_STEADY_LEAST_GAP_PERIODS = 0.6
_LEAST_GAP_SHARE_OF_JITTER = 0.75


@dataclass(frozen=True)
class Pace:
    """The rows per second that a file's time stamps show."""

    rate_hz: float
    is_even: bool  # whether each sample has an evenly spaced stamp of its own, and not one for its burst

    def is_near(self, rate_hz: float) -> bool:
        """Say whether inexact stamps could have made this pace of a recording at `rate_hz`."""
        return NEAR.include(self.rate_hz / rate_hz)

    def matches(self, rate_hz: float) -> bool:
        """Say whether this pace is `rate_hz`, as closely as its stamps can show: even ones must be exact."""
        ratios = _EXACT if self.is_even else NEAR
        return ratios.include(self.rate_hz / rate_hz)

    def nearby_rate(self, headset: Headset) -> float | None:
        """Return the headset's rate that this pace `is_near`, or None if there is none."""
        return next(filter(self.is_near, KNOWN_RATES_HZ[headset]), None)

    def is_any_headsets(self, tolerance: float) -> bool:
        """Say whether this pace differs from a rate of any headset by less than a share, such as 0.03.

        This only chooses between two ways of measuring a pace, so it is stricter than `is_near`.
        """
        known_rates = (rate_hz for rates in KNOWN_RATES_HZ.values() for rate_hz in rates)
        return any(abs(self.rate_hz / rate_hz - 1) < tolerance for rate_hz in known_rates)


def in_seconds(stamps: Times, headset: Headset) -> Times:
    """Convert stamps of no stated unit to the seconds since the first.

    A date shows its unit by its size, whatever the pace, be it a Unix time or a spreadsheet's. Other stamps
    are taken for seconds, unless only another unit gives one of the headset's rates. Days are among those
    units too, since a spreadsheet keeps a time with no date as a fraction of a day.
    """
    elapsed = stamps - stamps[0]
    if _are_spreadsheet_dates(stamps):
        return np.asarray(elapsed * DAY_SECONDS)
    if stamps[0] > EARLIEST_UNIX_TIME:
        return np.asarray(elapsed * seconds_per_tick(stamps[0]))
    if len(stamps) >= _FEWEST_ROWS_TO_TELL_UNIT:
        for tick in _POSSIBLE_TICKS_SECONDS:
            pace = pace_of(elapsed * tick)
            if pace and any(map(pace.matches, KNOWN_RATES_HZ[headset])):
                return np.asarray(elapsed * tick)
    return np.asarray(elapsed)


def _are_spreadsheet_dates(stamps: Times) -> bool:
    """Say whether the stamps are the size of a spreadsheet's dates, and too close together to be seconds."""
    too_fast_for_seconds = 0 < np.ptp(stamps) < len(stamps) / MAX_RATE_HZ
    return bool(too_fast_for_seconds and _EARLIEST_SPREADSHEET_DAY < stamps[0] < _LATEST_SPREADSHEET_DAY)


def runs_backwards(times: Times) -> bool:
    """Say whether the times step back too often for jitter: more than half as often as they step forward."""
    steps = np.diff(times)
    steps_back, steps_forward = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    return bool(steps_back > max(_FORGIVEN_STEPS_BACK, steps_forward / 2))


def pace_of(times: Times) -> Pace | None:
    """Measure the pace of times in seconds, or return None if they change too seldom to tell.

    If most steps are alike, the stamps form a grid, and its spacing gives the pace whatever was lost in
    between. Otherwise the rows are counted over spans of time.
    """
    steps = np.diff(times)
    if len(steps) == 0:
        return None
    median_step = np.median(steps)
    regular = steps[np.abs(steps - median_step) <= _REGULAR_STEP_SPREAD * median_step]
    elapsed = steps[np.abs(steps) < max(_SHORTEST_PAUSE_SECONDS, 2 * median_step)].sum()
    # Under 1 if samples were lost or late. Over 1 if stamps step back, which no loss explains.
    filled = regular.sum() / elapsed if elapsed > 0 else 0

    mostly_regular = (
        median_step > 0 and len(regular) > _LEAST_REGULAR_SHARE * len(steps) and filled > _LEAST_FILLED_SHARE
    )
    leaves_no_holes = filled > _WHOLLY_FILLED_FROM
    if not (mostly_regular and (leaves_no_holes or _is_grid(regular))):
        return _pace_over_spans(times)

    grid = Pace(float(1 / regular.mean()), is_even=True)
    never_overlaps = filled < _WHOLLY_FILLED_TO
    if never_overlaps and (leaves_no_holes or grid.is_any_headsets(_GRID_TOLERANCE)):
        return grid
    # Stamps may be a grid within each packet alone, and the packets' arrivals then tell the rate.
    spans = _pace_over_spans(times)
    if spans is None or not spans.is_any_headsets(_SPANS_TOLERANCE):
        return grid
    return spans if spans.rate_hz < _GREATEST_SPANS_TO_GRID_RATIO * grid.rate_hz else grid


def _is_grid(steps: Times) -> bool:
    """Say whether nearly all steps are of one length, or of two a millisecond apart, as after rounding."""
    short, long = np.percentile(steps, [5, 95])
    are_alike = long - short < _GRID_SPREAD * long
    differ_by_a_millisecond = abs(long - short - _MILLISECOND) < _MILLISECOND_TOLERANCE
    return bool(are_alike or (differ_by_a_millisecond and short > _SHORTEST_ROUNDED_STEP_SECONDS))


def _pace_over_spans(times: Times) -> Pace | None:
    """Measure the pace of uneven stamps by counting the rows in overlapping spans of about two seconds.

    Returns None if the time advances fewer than two times.
    """
    steps = np.diff(times)
    # The latest time so far at each row, on a clock that runs on across any restart.
    latest = np.maximum.accumulate(np.append(0, np.cumsum(np.where(steps < -_RESTART_SECONDS, 0, steps))))
    # Spans start and end only where that time advances, so that each holds whole bursts.
    rows = np.flatnonzero(np.diff(latest) > 0) + 1
    if len(rows) < 2:
        return None
    moments = latest[rows]
    duration = moments[-1] - moments[0]
    ends = np.searchsorted(moments, moments + min(_SPAN_SECONDS, duration / 2))
    starts = np.flatnonzero(ends < len(rows))  # of the spans that end within the file
    ends = ends[starts]
    rates = (rows[ends] - rows[starts]) / (moments[ends] - moments[starts])
    pace = Pace(float(np.percentile(rates, _SPAN_PERCENTILE)), is_even=False)
    if any(pace.nearby_rate(headset) for headset in KNOWN_RATES_HZ):
        return pace
    # Spans in which a backlog catches up are fast, and the whole file then tells more.
    whole_file = Pace(float((rows[-1] - rows[0]) / duration), is_even=False)
    return whole_file if whole_file.is_any_headsets(_WHOLE_FILE_TOLERANCE) else pace


def gaps_in(times: Times, rate_hz: float) -> NDArray[np.bool_]:
    """Mark each row that does not directly follow the one before, given the rows' times in seconds.

    A delay that the following samples make up for was only a burst. One that they never make up for was a
    gap, and so is a restart of the clock.
    """
    gaps = np.zeros(len(times), bool)
    steps = np.diff(times)
    if not (steps > 0).any():
        return gaps
    # Even stamps are judged by their own pace, which may differ a little from the rate that was settled.
    pace = pace_of(times)
    period = 1 / (pace.rate_hz if pace and pace.is_even else rate_hz)
    restarts = steps < -_RESTART_SECONDS
    # How much later each row is than it would be if every sample had taken one period.
    lag = np.append(0, np.cumsum(np.where(restarts, 0, steps - period)))

    # The part of that lag which the following rows do not make up. Coarse stamps need longer to show it.
    resolution = float(np.median(steps[steps > 0]))
    catch_up_seconds = max(_CATCH_UP_SECONDS, 2 * resolution)
    lasting_lag = _least_ahead(lag, reach=round(min(catch_up_seconds / period, len(times))))

    jitter = lag - lasting_lag
    shortest_gaps = _shortest_gaps(steps, jitter, period)
    gaps[1:] = restarts | (np.diff(lasting_lag) > shortest_gaps)
    return gaps


def _shortest_gaps(steps: Times, jitter: Times, period: float) -> Times:
    """Return, for each step, the seconds by which the lasting lag must rise there to count as a gap.

    Steady stamps show a single lost sample. The more that stamps jitter, the longer a gap must be.
    """
    usual_jitter = float(np.percentile(jitter, _USUAL_JITTER_PERCENTILE))
    has_no_bursts = steps.min() > _STEADY_SHORTEST_STEP_PERIODS * period
    if has_no_bursts and usual_jitter < _STEADY_MOST_JITTER_PERIODS * period:
        return np.full(len(steps), _STEADY_LEAST_GAP_PERIODS * period)

    seconds = max(_LEAST_GAP_SHARE_OF_JITTER * usual_jitter, LEAST_GAP_SECONDS)
    shortest = np.full(len(steps), min(seconds, _CERTAIN_GAP_SECONDS))
    # The file may end before its last burst has caught up, so a gap near the end must be a burst longer.
    burst_seconds = float(np.percentile(jitter, _WORST_JITTER_PERCENTILE))
    last_steps = 1 + round(min(2 * burst_seconds / period, len(steps)))
    shortest[-last_steps:] += burst_seconds
    return shortest


def _least_ahead(values: Times, reach: int) -> Times:
    """Return, for each value, the least in the window that starts at it and holds at least `reach` values.

    The window doubles on each pass, which takes few passes, and so its length is a power of two.
    """
    least = values.copy()
    window = 1
    while window < reach:
        least[:-window] = np.minimum(least[:-window], least[window:])
        window *= 2
    return least
