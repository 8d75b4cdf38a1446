"""Intervals that count people."""

import pytest
from scipy.stats import binomtest

from authd.evaluation.intervals import pooled_median, pooled_share


def share(*people):
    """Each person is a string of their trials, with y where the event came."""
    events = [trial == "y" for trials in people for trial in trials]
    return pooled_share(events, [str(place) for place, trials in enumerate(people) for _ in trials])


@pytest.mark.parametrize(("passing", "people"), [(3, 4), (0, 3), (12, 12), (7, 30)])
def test_the_interval_is_the_exact_binomial_one_however_many_trials_each_makes(passing, people):
    exact = pytest.approx(tuple(binomtest(passing, people).proportion_ci()))
    for trials in (1, 50):
        assert share(*["y" * trials] * passing, *["n" * trials] * (people - passing)).interval == exact


def test_a_failure_never_raises_the_lower_end():
    assert share("yyyyyn", *["yyyyyy"] * 11).interval[0] < share(*["yyyyyy"] * 12).interval[0]


def test_someone_who_made_most_trials_is_not_taken_for_many_people():
    assert share("y" * 100, *["y"] * 11).interval[0] < share("y", "y", "y").interval[0]


def test_two_people_give_no_interval():
    assert share("yn", "yy").interval is None
    assert pooled_median([17, 30], ["a", "b"]).interval is None


@pytest.mark.parametrize(("people", "ends"), [(3, (1, 3)), (6, (1, 6)), (12, (3, 10)), (30, (10, 21))])
def test_a_medians_interval_has_the_ranks_of_the_sign_test(people, ends):
    times = range(people, 0, -1)
    assert pooled_median(times, list(map(str, times))).interval == ends


def test_few_people_cannot_rule_out_any_time_seen_as_the_median():
    median = pooled_median([17] * 15 + [24], list("abcd") * 4)
    assert (median.value, median.interval) == (17, (17, 24))
