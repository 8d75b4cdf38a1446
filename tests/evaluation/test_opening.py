"""The words with which a report opens, and the marks in its plots."""

from dataclasses import replace

import pytest

from authd.evaluation.dataset import Dataset
from authd.evaluation.presentation import opening, plots
from authd.evaluation.rates import Decisions
from authd.evaluation.results import evaluate
from models.metrics import Estimate
from tests.evaluation.simulated import SHORT, site, take, with_takes


@pytest.fixture(scope="module")
def pair():
    return site(2)


def opened(dataset, method="band-ratio", *, studies=(), refit=None, **protocol):
    """The opening's text, and functions that draw the scores and the error curves."""
    report, trials = evaluate(dataset, [method], replace(SHORT, **protocol), studies=studies, refit=refit)
    [outcome] = opening.outcomes(report)
    return (
        " ".join([opening.scope(report), *outcome.figures, outcome.basis]),
        lambda: plots.score_distributions(method, trials[method], report.methods[method].threshold_range),
        lambda: plots.det_curves(report, trials),
    )


def test_no_error_seen_is_not_called_certain(pair):
    text, scores, _ = opened(pair, threshold=-1e9)
    assert "Rightful users get in on 6 of 6 probes, or 100.0% (likely 50.0% to 100.0%)." in text
    assert "Impostors get in on 6 of 6 probes, or 100.0% (too little data to say how sure)." in text
    assert "threshold -1e+09, off the scale" in scores()


@pytest.mark.parametrize(
    ("options", "count", "length"),
    [
        ({}, "0 of 6 probes", "Measuring that takes --study sequential"),
        ({"studies": ["sequential"]}, "0 of 2 attempts", "listens for 10 s, and up to 30 s when unsure."),
        ({"max_probe_seconds": 10}, "0 of 6 attempts", "An attempt listens for 10 s."),
    ],
)
def test_probes_are_not_passed_off_as_whole_attempts(pair, options, count, length):
    text, _, _ = opened(pair, threshold=1e9, **options)
    assert f"Rightful users get in on {count}" in text
    assert length in text


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ((0, 0), "tested on the day they enrolled"),
        ((1, 40), "tested on a later day"),
        ((0, 3), "3 are from the day they enrolled and 3 from a later day"),
    ],
)
def test_the_day_of_the_test_is_that_of_peoples_own_probes(days, words):
    people = {
        name: [take(name, "enroll"), take(name, "probe", day=day)]
        for name, day in zip("ab", days, strict=True)
    }
    people["guest"] = [take("guest", "probe")]
    assert words in opened(Dataset("site", people), threshold=0)[0]


def test_whoever_is_left_out_of_the_figures_is_counted(pair):
    restless = [take("restless", "enroll"), take("restless", "probe", flat=(10, 30))]
    people = with_takes(pair, restless=restless, unplugged=[take("unplugged", "enroll", flat=(0, 30))])
    text, _, _ = opened(people, threshold=0)
    assert "Not counted: 2 of 9 probes, refused for poor signal. 1 of 4 people could not enrol." in text


@pytest.mark.parametrize(
    ("far", "why"),
    [
        (Estimate(0.01, (0, 0.3)), "An attempt listens"),
        (Estimate(0.2, (0, 0.7)), "More got in here, which can be chance"),
        (Estimate(0.2, (0.1, 0.3)), "More got in here, so these people's signals are more alike"),
    ],
)
def test_more_impostors_than_the_threshold_aims_at_are_explained(pair, far, why):
    report, _ = evaluate(pair, ["population"], SHORT)
    result = report.methods["population"]
    attempts = replace(result.sequential, at_threshold=Decisions(far=far))
    report.methods["population"] = replace(result, sequential=attempts)
    [outcome] = opening.outcomes(report)
    assert f"aims to let in 1% of impostors. {why}" in outcome.basis


def test_one_person_has_no_impostors():
    assert "Impostors made no probes that could be scored." in opened(site(1), threshold=0)[0]


def test_a_count_pooled_over_splits_is_not_called_exact():
    assert "get in on about 12 of 12 probes" in opened(site(4), refit=[], splits=2, threshold=-1e9)[0]


def test_without_a_threshold_nothing_is_claimed_or_marked(pair):
    text, scores, curves = opened(pair)
    assert "Who gets in is unknown. No threshold could be set." in text
    assert "threshold" not in scores() + curves()


def test_a_published_rule_is_marked_on_the_curve_but_is_no_threshold(pair):
    text, scores, curves = opened(pair, "psd-vote", rule="published")
    assert "of 6 attempts" in text
    assert "published rule decides. An attempt listens for 10 s." in text
    assert "published rule" in (svg := curves())
    assert "threshold" not in scores() + svg
