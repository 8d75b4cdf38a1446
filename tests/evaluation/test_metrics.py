import numpy as np
import pytest
from scipy import stats
from sklearn import metrics as reference

from authd.evaluation.stability import intraclass_correlation
from models.metrics import RankedTrials, class_scores, confusion_matrix, resample_people, share


def ranked(genuine, impostor):
    return RankedTrials(
        np.r_[genuine, impostor].astype(float), np.arange(len(genuine) + len(impostor)) < len(genuine)
    )


@pytest.mark.parametrize(
    ("genuine", "impostor", "eer"),
    [
        ([3, 4], [1, 2], 0),
        ([1, 2], [3, 4], 1),
        ([1, 1, 1], [1, 1], 0.5),
        ([2, 5, 6, 7], [0, 1, 1, 4], 0.25),
        ([-np.inf, 5, 6, 7], [1, 2, 3, 4], 0.25),
        ([-np.inf, -np.inf, -np.inf, 7], [1, 2], 0.75),
    ],
)
def test_equal_error_rate_by_hand(genuine, impostor, eer):
    assert ranked(genuine, impostor).tradeoff().eer == pytest.approx(eer)


def test_rates_of_two_normal_distributions():
    scores = stats.norm.ppf(np.linspace(0, 1, 20_002)[1:-1])
    tradeoff = ranked(scores + 2, scores).tradeoff()
    assert tradeoff.eer == pytest.approx(stats.norm.cdf(-1), abs=1e-3)
    assert tradeoff.frr_at(0.01) == pytest.approx(stats.norm.cdf(stats.norm.ppf(0.99) - 2), abs=1e-3)


def test_the_tradeoff_is_scikit_learns_under_ties_and_weights():
    random = np.random.default_rng(0)
    genuine, weights = random.random(500) < 0.2, random.integers(1, 4, 500).astype(float)
    scores = np.round(random.standard_normal(500) + genuine, 1)
    far, accepted, _ = reference.roc_curve(genuine, scores, sample_weight=weights, drop_intermediate=False)
    tradeoff = RankedTrials(scores, genuine).tradeoff(weights)
    far, frr = far[::-1], 1 - accepted[::-1]
    # A point is left out if the curve is level on both sides of it.
    is_kept = np.r_[True, frr[2:] != frr[:-2], True]
    assert tradeoff.far == pytest.approx(far[is_kept])
    assert tradeoff.frr == pytest.approx(frr[is_kept])
    assert tradeoff.eer == pytest.approx(np.interp(0, frr - far, frr))


@pytest.mark.parametrize("weights", [[1, 1, 0, 0], [0, 0, 1, 1]])
def test_a_resample_with_only_one_kind_of_trial_has_no_equal_error_rate(weights):
    trials = RankedTrials(np.array([3.0, 1.0, 2.0, 0.0]), np.array([True, True, False, False]))
    assert np.isnan(trials.tradeoff(np.array(weights, float)).eer)


def test_trials_may_share_a_weight():
    random = np.random.default_rng(0)
    genuine, groups, weights = random.random(500) < 0.2, random.integers(0, 30, 500), np.arange(30.0) % 4
    scores = random.standard_normal(500) + genuine
    shared = RankedTrials(scores, genuine, groups).tradeoff(weights)
    apart = RankedTrials(scores, genuine).tradeoff(weights[groups])
    assert (shared.far.tolist(), shared.frr.tolist()) == (apart.far.tolist(), apart.frr.tolist())


def test_a_tie_at_the_threshold_does_not_exceed_the_false_accept_rate():
    assert ranked([2, 3], [1, 1, 2, 2]).tradeoff().frr_at(0.25) == 0.5


def test_without_impostors_there_is_no_rate():
    tradeoff = ranked([1, 2], []).tradeoff()
    assert np.isnan(tradeoff.eer)
    assert np.isnan(tradeoff.frr_at(0.01))


def estimate(errors, people):
    return resample_people(lambda weights: {"rate": share(errors, weights)}, people, people)["rate"]


def test_the_interval_reflects_the_number_of_people_and_not_of_trials():
    people = np.arange(100)
    once = estimate(people < 30, people)
    margin = 1.96 * np.sqrt(0.3 * 0.7 / 100)
    assert once.value == 0.3
    assert once.interval == pytest.approx((0.3 - margin, 0.3 + margin), abs=0.02)
    assert estimate(people.repeat(50) < 30, people.repeat(50)) == once


def test_two_people_give_no_interval():
    assert estimate(np.array([True, False]), np.arange(2)).interval is None


def test_class_scores_are_scikit_learns():
    actual, chosen = np.random.default_rng(0).integers(0, 4, (2, 200))
    confusion = confusion_matrix(actual, chosen, 5)
    *tried, absent = class_scores(confusion)
    assert confusion.tolist() == reference.confusion_matrix(actual, chosen, labels=range(5)).tolist()
    expected = np.transpose(reference.precision_recall_fscore_support(actual, chosen)[:3])
    assert np.array([(each.precision, each.recall, each.f_score) for each in tried]) == pytest.approx(
        expected
    )
    assert (absent.precision, absent.recall, absent.f_score) == (None, None, None)


def test_repeatability_follows_from_the_f_ratio():
    groups = np.random.default_rng(0).standard_normal((6, 4)) + np.arange(6)[:, None]
    ratio = stats.f_oneway(*groups).statistic
    assert intraclass_correlation(list(groups)) == pytest.approx((ratio - 1) / (ratio + 3))
