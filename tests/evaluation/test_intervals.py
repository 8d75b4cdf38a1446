"""Intervals that count people."""

import pytest

from authd.evaluation.intervals import pooled_median, pooled_share


def share(*people):
    """Each person is a string of their trials, with y where the event came."""
    events = [trial == "y" for trials in people for trial in trials]
    return pooled_share(events, [str(place) for place, trials in enumerate(people) for _ in trials])


def test_when_all_pass_only_more_people_narrow_the_interval():
    assert (
        share(*["y"] * 12).interval == share(*["y" * 50] * 12).interval == pytest.approx((0.779, 1), abs=1e-3)
    )
    assert share(*["y"] * 300).interval == pytest.approx((1 - 3 / 300, 1), abs=1e-4)
    assert share(*["n"] * 12).interval == pytest.approx((0, 0.221), abs=1e-3)


def test_a_failure_never_raises_the_lower_end():
    assert share("yyyyyn", *["yyyyyy"] * 11).interval[0] < share(*["yyyyyy"] * 12).interval[0]


def test_people_who_differ_widen_the_interval():
    alike, unlike = share(*["yn"] * 12), share(*["yy", "nn"] * 6)
    assert alike.value == unlike.value == 0.5
    assert unlike.interval[0] < alike.interval[0] < 0.5 < alike.interval[1] < unlike.interval[1]


def test_two_people_give_no_interval():
    assert share("yn", "yy").interval is None
    assert pooled_median([17, 30], ["a", "b"]).interval is None


def test_a_median_that_no_resampling_moves_spans_the_times_seen():
    median = pooled_median([17, 17, 30] * 3, list("aaabbbccc"))
    assert (median.value, median.interval) == (17, (17, 30))
