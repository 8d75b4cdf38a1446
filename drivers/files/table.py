"""Reads a table of samples: the CSV of any recording program, or bare columns of numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from drivers.errors import RecordingError
from drivers.files.brainflow import is_athena, is_brainflow, with_athena_scale_mended
from drivers.files.columns import Certainty, Columns
from drivers.files.counters import skips_in, skips_in_brainflow
from drivers.files.header import HEADER_LINES, named_columns
from drivers.files.layouts import known_columns
from drivers.files.lists import LIST, LONGEST_ROW_WITH_LISTS, TOO_LONG, are_separate_trials, whole_rows
from drivers.files.rate import check_is_raw, settled_rate
from drivers.files.request import Request
from drivers.files.rows import Rows
from drivers.files.timing import Times, gaps_in, in_seconds, pace_of, runs_backwards
from drivers.files.units import to_microvolts
from drivers.files.unnamed import unnamed_columns
from drivers.kinds import KINDS, MINDWAVE
from drivers.signal import KNOWN_RATES_HZ, USUAL_RATE_HZ, Block, Headset, Recording

_OPENING_LINES = 2048  # enough for a clock in whole seconds to show itself
_OPENING_CHARACTERS = 1 << 18
_LONGEST_ROW_CHARACTERS = 8192
_FEWEST_SAMPLE_NUMBERS = 200  # fewer times that go up by one are simply taken for seconds
_SHORTEST_TRIAL_SECONDS = 1.5  # shorter lists with times are packets, and their times show any gaps
_WRAP_MARGIN_SECONDS = 60  # a clock has started again if it falls back by its whole period, less this


def read_table(lines: Iterator[str], request: Request) -> Recording:
    """Read a table from its lines: find the columns, read the rows, and settle the rate and the units."""
    lines = whole_rows(lines)
    opening = _opening(lines)
    columns = named_columns(opening, request) or known_columns(opening) or unnamed_columns(opening, request)
    if columns.certainty is not Certainty.GUESSED:  # `_rate` compares a guess with the user's word
        request.check_headset(columns.headset)

    rows = Rows(chain(opening[columns.first_row :], lines), columns, request)
    if not len(rows.values):
        raise RecordingError(
            "The file is no recording, or has a header but no raw EEG under it; record the raw signal."
        )
    times = _seconds(rows, columns, request)
    has_trials = _has_separate_trials(rows, times, columns.headset)
    if has_trials:
        times = None  # they say when each trial was, and nothing about the rate
    rate_hz = _rate(times, rows, columns, request)
    count = len(rows.values) if times is None else len(times)  # the times leave out a last row of totals
    request.check_length(count, rate_hz)

    values = with_athena_scale_mended(rows.values[:count], columns)
    samples = to_microvolts(
        values, rows.units, columns.headset, may_assume_microvolts=_may_assume_microvolts(columns)
    )
    block = Block.of(samples, None if times is None else gaps_in(times, rate_hz))
    if has_trials:
        block.gaps[rows.list_starts[1:]] = True
    if len(rows.counter) and is_brainflow(columns):
        block.gaps[skips_in_brainflow(rows.counter[:count], is_athena(columns))] = True
    elif len(rows.counter):
        block.gaps[skips_in(rows.counter[:count])] = True
    if len(rows.poor_signal) and columns.headset == MINDWAVE.name:
        block.poor_signal[:] = rows.poor_signal[:count]
    recording = request.recording(columns.headset, rate_hz, columns.source, block)
    if columns.labels and columns.source == "table":  # a known recorder's order is in no doubt
        labels = [columns.labels[column] for column in columns.electrodes]
        return replace(recording, warnings=request.warnings_about_order(columns.headset, labels))
    return recording


def opens_with_lists(first_lines: Sequence[str]) -> bool:
    """Say whether several rows open with a bare list of samples, which looks like the start of JSON."""
    if not LIST.match("".join(first_lines).lstrip()):
        return False
    rows = [row for row in _opening(whole_rows(iter(first_lines))) if row.strip()]
    return len(rows) > 1 and known_columns(rows) is not None


def _opening(lines: Iterator[str]) -> list[str]:
    """Take from `lines` those that the columns are found from, which are few enough to hold in memory."""
    opening: list[str] = []
    characters = 0
    for line in islice(lines, _OPENING_LINES):
        may_be_header = len(opening) < HEADER_LINES
        if may_be_header and len(LIST.sub("", line)) > _LONGEST_ROW_CHARACTERS:
            raise RecordingError(TOO_LONG)
        opening.append(line)
        characters += len(line)
        if characters > (LONGEST_ROW_WITH_LISTS if may_be_header else _OPENING_CHARACTERS):
            break
    return opening


def _has_separate_trials(rows: Rows, times: Times | None, headset: Headset) -> bool:
    """Say whether the cells list stretches of EEG that neither their times nor their values show to join."""
    if len(rows.list_starts) < 2:
        return False
    if times is not None:
        pace = pace_of(times)
        is_short = len(rows.values) < len(rows.list_starts) * _SHORTEST_TRIAL_SECONDS * USUAL_RATE_HZ[headset]
        if is_short or (pace and pace.nearby_rate(headset)):
            return False
    return are_separate_trials(rows.values, rows.list_starts)


def _may_assume_microvolts(columns: Columns) -> bool:
    """Say whether values with no stated unit may be taken for microvolts because their size is plausible.

    A MindWave's may only under the heading Fp1. Programs that call the column "Value" or "Raw" write its
    counts, so fractions there are not microvolts.
    """
    if columns.headset != MINDWAVE.name:
        return True
    return bool(columns.labels) and "fp1" in columns.labels[columns.electrodes[0]].casefold()


def _seconds(rows: Rows, columns: Columns, request: Request) -> Times | None:
    """Return each sample's time in seconds, from any origin, or None if the table has no times.

    The result is one entry short if the last row is a total (see `_without_missing`). Raises
    `RecordingError` if the times run backwards, or if they may be sample numbers and no rate is known.
    """
    if not np.isfinite(rows.times).any():
        return None
    times = _without_missing(rows.times)
    rate_hz = rows.stated_rate_hz or request.rate_hz
    if rows.clock_period:
        times = _unwrapped(times, rows.clock_period)
    elif columns.seconds_per_tick:
        times = (times - times[0]) * columns.seconds_per_tick
    elif not _may_be_sample_numbers(times):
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


def _without_missing(times: Times) -> Times:
    """Give each row that has no time the one above it, or the first time if there is none above.

    If the last row is the only one without a time, it is a row of totals, and is left out instead.
    """
    is_known = np.isfinite(times)
    if is_known[:-1].all() and not is_known[-1]:
        is_known = is_known[:-1]
    first_known_row = is_known.argmax()
    latest_known_row = np.maximum.accumulate(np.where(is_known, np.arange(len(is_known)), first_known_row))
    return times[latest_known_row]


def _unwrapped(times: Times, period_seconds: float) -> Times:
    """Make the times of a clock that starts again, as at midnight, keep rising."""
    starts_again = np.diff(times) < _WRAP_MARGIN_SECONDS - period_seconds
    periods_passed = np.append(0, np.cumsum(starts_again))
    return np.asarray(times + period_seconds * periods_passed)


def _may_be_sample_numbers(times: Times) -> bool:
    """Say whether the times start at 0 or 1 and mostly go up by one."""
    return bool(times[0] in (0, 1) and np.median(np.diff(times)) == 1)


def _rate(times: Times | None, rows: Rows, columns: Columns, request: Request) -> float:
    """Return the table's sample rate, or raise `RecordingError` if it or the headset stays in doubt.

    The headset is settled here because the rate can confirm it. The user is asked about it only after the
    check that no option can satisfy, so that nobody gives `--headset` just to learn that a file is not raw.
    """
    headset = columns.headset
    pace = None if times is None else pace_of(times)
    check_is_raw(pace, rows.values, headset, columns.source)

    # A MindWave has only one rate, so a file that shows none can be read once the user vouches for it.
    shows_no_rate = pace is None and not request.rate_hz and not rows.stated_rate_hz
    assumes_rate = shows_no_rate and headset == MINDWAVE.name
    needs_users_word = assumes_rate or columns.certainty is Certainty.GUESSED
    if needs_users_word and request.headset != headset:
        raise _unconfirmed(headset)

    given_hz = USUAL_RATE_HZ[headset] if assumes_rate else request.rate_hz
    rate_hz = settled_rate(pace, rows.values, headset, stated_hz=rows.stated_rate_hz, given_hz=given_hz)
    if columns.certainty is Certainty.SUGGESTED and rate_hz not in KNOWN_RATES_HZ[headset]:
        raise _unconfirmed(headset)
    return rate_hz


def _unconfirmed(headset: Headset) -> RecordingError:
    """Build the error that asks the user to confirm the headset that the columns fit."""
    return RecordingError(
        f"The file does not show which headset it is from, but its columns fit a {KINDS[headset].title}; "
        f"if it is from one, give --headset {headset}."
    )
