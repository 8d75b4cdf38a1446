"""Tables of samples: the CSV of every recording program, and bare columns of numbers."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from drivers.errors import RecordingError
from drivers.files.brainflow import rescaled
from drivers.files.columns import Columns
from drivers.files.header import HEADER_LINES, named_columns
from drivers.files.rate import check_is_raw, settled_rate
from drivers.files.request import Request
from drivers.files.roles import skips_in
from drivers.files.rows import Rows
from drivers.files.timing import Times, gaps_in, in_seconds, pace_of, runs_backwards
from drivers.files.units import to_microvolts
from drivers.files.unnamed import unnamed_columns
from drivers.kinds import KINDS, MINDWAVE
from drivers.signal import KNOWN_RATES_HZ, USUAL_RATE_HZ, Block, Recording

_OPENING_LINES = 2048  # enough for a clock in whole seconds to show itself
_OPENING_CHARACTERS = 1 << 18
_LONGEST_ROW = 8192
_FEWEST_SAMPLE_NUMBERS = 200


def read_table(lines: Iterator[str], request: Request) -> Recording:
    opening = _opening(lines)
    columns = named_columns(opening, request) or unnamed_columns(opening, request)
    if not columns.guessed:
        request.check_headset(columns.headset)
    rows = Rows(chain(opening[columns.first_row :], lines), columns, request)
    if not len(rows.values):
        raise RecordingError(
            "The file is no recording, or has a header but no raw EEG under it; record the raw signal."
        )
    times = _seconds(rows, columns, request)
    rate_hz = _rate(times, rows, columns, request)
    count = len(rows.values if times is None else times)
    request.check_length(count, rate_hz)
    # Programs that call the column "Value" or "Raw" write a MindWave's counts, so fractions there are not µV.
    named = columns.headset != MINDWAVE.name or "fp1" in columns.labels[columns.electrodes[0]].casefold()
    values = rescaled(rows.values[:count], columns)
    samples = to_microvolts(values, rows.units, columns.headset, fractions_are_microvolts=named)
    block = Block.of(samples, None if times is None else gaps_in(times, rate_hz))
    if len(rows.counter):
        block.gaps[skips_in(rows.counter[:count])] = True
    if len(rows.poor_signal) and columns.headset == MINDWAVE.name:
        block.poor_signal[:] = rows.poor_signal[:count]
    return request.recording(columns.headset, rate_hz, columns.source, block)


def _opening(lines: Iterator[str]) -> list[str]:
    opening = list(islice(lines, HEADER_LINES))
    if any(len(line) > _LONGEST_ROW for line in opening):
        raise RecordingError(
            "The file's lines are too long for a table of samples; put each sample on its own row."
        )
    characters = 0
    for line in islice(lines, _OPENING_LINES - len(opening)):
        opening.append(line)
        if (characters := characters + len(line)) > _OPENING_CHARACTERS:
            break
    return opening


def _seconds(rows: Rows, columns: Columns, request: Request) -> Times | None:
    """A row with no time shares the one above; but a last one alone is a total, and is left out."""
    known = np.isfinite(rows.times)
    if not known.any():
        return None
    if known[:-1].all():
        known = known[: known.sum()]
    times = rows.times[np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))]
    rate_hz = rows.rate_hz or request.rate_hz
    if period := rows.clock_period:
        times = times + period * np.append(0, np.cumsum(np.diff(times) < 60 - period))
    elif columns.tick:
        times = (times - times[0]) * columns.tick
    elif times[0] not in (0, 1) or np.median(np.diff(times)) != 1:
        times = in_seconds(times, columns.headset)
    elif rate_hz:
        times = times / rate_hz
    elif len(times) >= _FEWEST_SAMPLE_NUMBERS:
        raise RecordingError(
            "The file's times go up by one. A row every 1 s is not raw EEG, but if they are sample numbers, "
            f"give the rate, as in --rate {USUAL_RATE_HZ[columns.headset]:g}."
        )
    if runs_backwards(times):
        raise RecordingError("The file's times run backwards; sort its rows by time, oldest first.")
    return times


def _rate(times: Times | None, rows: Rows, columns: Columns, request: Request) -> float:
    """Also has the user confirm a headset that is in doubt, once nothing worse stands in the way."""
    headset, pace = columns.headset, None if times is None else pace_of(times)
    check_is_raw(pace, rows.values, headset, columns.source)
    unconfirmed = RecordingError(
        f"The file does not show which headset it is from, but its columns fit a {KINDS[headset].title}; "
        f"if it is from one, give --headset {headset}."
    )
    given = request.rate_hz
    if pace is None and headset == MINDWAVE.name and not (given or rows.rate_hz):
        if request.headset != headset:
            raise unconfirmed
        given = USUAL_RATE_HZ[headset]
    if columns.guessed and request.headset != headset:
        raise unconfirmed
    rate_hz = settled_rate(pace, rows.values, headset, rows.rate_hz, given)
    if not columns.certain and rate_hz not in KNOWN_RATES_HZ[headset]:
        raise unconfirmed
    return rate_hz
