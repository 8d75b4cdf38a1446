"""Tables of samples: the CSV of every recording program, and bare columns of numbers."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from drivers.errors import RecordingError
from drivers.files.columns import Columns, find_columns
from drivers.files.request import Request
from drivers.files.rows import Rows
from drivers.files.timing import Pace, Times, gaps_in, in_seconds, pace_of, runs_backwards
from drivers.files.units import is_from_later_muse, to_microvolts
from drivers.kinds import MINDWAVE, MUSE
from drivers.limits import MIN_RATE_HZ, rate_fault
from drivers.signal import KNOWN_RATES_HZ, USUAL_RATE_HZ, Block, Headset, Recording

_OPENING_LINES = 100
_LONGEST_ROW = 8192


def read_table(lines: Iterator[str], request: Request) -> Recording:
    opening = list(islice(lines, _OPENING_LINES))
    if any(len(line) > _LONGEST_ROW for line in opening):
        raise RecordingError(
            "The file's lines are too long for a table of samples; put each sample on its own row."
        )
    columns = find_columns(opening, request)
    rows = Rows(chain(opening[columns.first_row :], lines), columns, request)
    if not len(rows.values):
        raise RecordingError(
            "The file is no recording, or has a header but no raw EEG under it; record the raw signal."
        )
    times = _seconds(rows, columns, request)
    rate_hz = _rate(times, rows, columns, request)
    if not columns.certain and rate_hz not in KNOWN_RATES_HZ[columns.headset]:
        raise RecordingError("The file does not show which headset it is from; name it with --headset.")
    count = len(rows.values if times is None else times)
    request.check_length(count, rate_hz)
    # Programs that call the column "Value" or "Raw" write a MindWave's counts, so fractions there are not µV.
    named = columns.headset != MINDWAVE.name or "fp1" in columns.labels[columns.electrodes[0]].casefold()
    samples = to_microvolts(rows.values[:count], rows.units, columns.headset, fractions_are_microvolts=named)
    block = Block.of(samples, None if times is None else gaps_in(times, rate_hz))
    if len(rows.poor_signal) and columns.headset == MINDWAVE.name:
        block.poor_signal[:] = rows.poor_signal[:count]
    return request.recording(columns.headset, rate_hz, columns.source, block)


def _seconds(rows: Rows, columns: Columns, request: Request) -> Times | None:
    """A row with no time shares the one above; but a last one alone is a total, and is left out."""
    known = np.isfinite(rows.times)
    if not known.any():
        return None
    if known[:-1].all():
        known = known[: known.sum()]
    times = rows.times[np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))]
    if period := rows.clock_period:
        times = times + period * np.append(0, np.cumsum(np.diff(times) < 60 - period))
    elif columns.tick:
        times = (times - times[0]) * columns.tick
    elif (request.rate_hz or rows.rate_hz) and times[0] in (0, 1) and np.median(np.diff(times)) == 1:
        times = times / (request.rate_hz or rows.rate_hz or 1)  # sample numbers
    else:
        times = in_seconds(times, columns.headset)
    if runs_backwards(times):
        raise RecordingError("The file's times run backwards; sort its rows by time, oldest first.")
    return times


def _rate(times: Times | None, rows: Rows, columns: Columns, request: Request) -> float:
    pace, stated = None if times is None else pace_of(times), rows.rate_hz
    if pace and pace.rate_hz < MIN_RATE_HZ * 0.95:
        every = (
            f"a row every {1 / pace.rate_hz:.2g} s"
            if pace.rate_hz < 2
            else f"{pace.rate_hz:.0f} rows a second"
        )
        remedy = "record every raw sample"
        if columns.source == "mindmonitor":
            remedy = "set Mind Monitor's recording interval to Constant and record again"
        raise RecordingError(f"The file has {every}, which is not raw EEG; {remedy}.")
    if claimed := stated or request.rate_hz:
        if fault := rate_fault(claimed):
            raise RecordingError(f"The file states {fault}; record the raw signal at its full rate.")
        if pace and not pace.matches(claimed) and (pace.even or not 0.7 < pace.rate_hz / claimed < 1.3):
            remedy = "export it again" if stated else "leave out --rate"
            raise RecordingError(f"The file's times show {pace.rate_hz:.0f} Hz, not {claimed:g}; {remedy}.")
        return claimed
    if pace is None:
        if request.headset == columns.headset == MINDWAVE.name:
            return MINDWAVE.rates_hz[0]
        remedy = (
            "name the headset with --headset or " * (columns.headset == MINDWAVE.name) + "give it with --rate"
        )
        raise RecordingError(f"The file has no times, or too few, to tell its sample rate; {remedy}.")
    return _measured_rate(
        pace, columns.headset, columns.headset == MUSE.name and is_from_later_muse(rows.values)
    )


def _measured_rate(pace: Pace, headset: Headset, later_muse: bool) -> float:
    """Lost packets slow the pace down, which must not make a 256 Hz Muse pass for a slower one."""
    known, usual = pace.known_rate(headset), USUAL_RATE_HZ[headset]
    if known and (pace.even or known == usual or not later_muse):
        return known
    if pace.even:
        # muselsl can fit a line to its times, across any loss. A rate that someone chose is round.
        fitted = later_muse and replace(pace, even=False).matches(usual) and round(pace.rate_hz, 1) % 10
        return usual if fitted else round(pace.rate_hz)
    raise RecordingError(
        f"The file's times show about {pace.rate_hz:.0f} rows a second, where the headset sends {usual:g}, "
        "so samples may have been lost; record again, or give the true rate with --rate."
    )
