"""Rates from time stamps that are bursty, fitted or short of samples. The samples are simulated."""

import numpy as np
import pytest

from drivers.errors import RecordingError
from drivers.files import read_recording
from tests.drivers.test_tables import COUNTS, FOUR, MINDWAVE, MUSE, assert_reads, table

FILTERED = MUSE + np.random.default_rng(1).uniform(-0.2, 0.2, MUSE.shape).round(3)


def muse_table(times, values=MUSE):
    return table("time,TP9,AF7,AF8,TP10", "{unix:.3f}," + FOUR, values, 256, times)


def by_packet(count, rate, size, spacing_hz, jitter):
    """Each packet is stamped on arrival, and its samples are spaced evenly from there."""
    rows = np.arange(count)
    late = np.random.default_rng(1).exponential(jitter, count)[rows // size]
    return rows // size * size / rate + late + rows % size / spacing_hz


@pytest.mark.parametrize("values", [MUSE, FILTERED], ids=["raw", "filtered"])
@pytest.mark.parametrize("spacing_hz", [220, 250, 256, 260, 270, 333])
@pytest.mark.parametrize("jitter", [0.0005, 0.004])
def test_packets_stamped_on_arrival_are_at_the_headsets_rate(values, spacing_hz, jitter):
    text = muse_table(by_packet(len(values), 256, 12, spacing_hz, jitter), values).encode()
    assert read_recording(text).profile.rate_hz == 256
    assert read_recording(text, rate_hz=256).profile.rate_hz == 256
    with pytest.raises(RecordingError, match="256 Hz, not 220"):
        read_recording(text, rate_hz=220)


@pytest.mark.parametrize("spacing_hz", [500, 530, 700])
def test_so_are_a_mindwaves(spacing_hz):
    times = by_packet(len(COUNTS), 512, 32, spacing_hz, 0.002)
    text = table("time,raw", "{unix:.6f},{}", COUNTS, 512, times)
    assert read_recording(text.encode()).profile.rate_hz == 512


@pytest.mark.parametrize("values", [MUSE, FILTERED], ids=["raw", "filtered"])
@pytest.mark.parametrize("pace", [243.7, 251.2, 260, 264.4])
def test_a_line_fitted_near_the_headsets_rate_is_that_rate(values, pace):
    assert_reads(muse_table(np.arange(len(values)) / pace, values), values, 256)


@pytest.mark.parametrize("pace", [250, 218.3, 195.5])
def test_the_option_settles_what_the_times_leave_open(pace):
    assert_reads(muse_table(np.arange(len(MUSE)) / pace), MUSE, 256, rate_hz=256)


def test_an_even_round_rate_is_not_left_open():
    text = muse_table(np.arange(len(MUSE)) / 200, FILTERED)
    assert_reads(text, FILTERED, 200)
    with pytest.raises(RecordingError, match="200 Hz, not 256"):
        read_recording(text.encode(), rate_hz=256)


@pytest.mark.parametrize("rate", [None, 512, 900])
def test_a_polled_value_is_refused_at_any_rate(rate):
    times = np.arange(3000) / 900
    text = table("time,raw", "{unix:.6f},{}", COUNTS[(times * 512).astype(int)], 900)
    with pytest.raises(RecordingError, match="polls for the latest value"):
        read_recording(text.encode(), rate_hz=rate)


def test_sample_numbers_serve_as_times_once_the_rate_is_given():
    assert_reads(table("time,raw", "{n},{}", COUNTS, 512), MINDWAVE, 512, rate_hz=512)


@pytest.mark.parametrize("delay", [0.4, 0.8, 1.2])
def test_a_backlog_that_catches_up_does_not_raise_the_rate(delay):
    values = np.tile(MUSE, (2, 1))
    due = np.ceil(np.arange(len(values)) / 12) * 12 / 256
    assert_reads(muse_table(due + np.interp(due, [1, 3, 6.5], [0, delay, 0]), values), values, 256)


@pytest.mark.parametrize(("pace", "words"), [(190, "about 190 rows a second"), (10, "10 rows a second")])
def test_a_spreadsheets_days_are_known_at_any_pace(pace, words):
    days = 45218.4 + np.ceil(np.arange(len(MUSE)) / 12) * 12 / pace / 86400
    with pytest.raises(RecordingError, match=words):
        read_recording(table("time,TP9,AF7,AF8,TP10", "{s:.8f}," + FOUR, MUSE, pace, days).encode())
