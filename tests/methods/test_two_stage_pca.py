"""Palaniappan's PCA, against an independent computation and on degenerate features."""

from dataclasses import replace

import numpy as np
import pytest

from models.errors import PoorSignalError
from models.methods import create_method
from models.methods.base import prepared
from tests.methods.test_methods import captured, site

PLAIN, WITH_PCA = create_method("two-stage"), create_method("two-stage-pca")


def vectors(*rows):
    return replace(captured("mindwave", 0)[: len(rows)], extras={"two-stage": np.array(rows, float)})


def features(windows):
    return windows.extras["two-stage"][windows.usable].astype(float)


def manhattan(rows, others):
    return np.abs(rows[:, None] - others).sum(axis=-1)


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_it_agrees_with_the_eigenvectors_of_the_covariance(headset):
    _, ((first,), *_), _, (second, *strangers) = site("two-stage", headset)
    halves = [np.array_split(features(visit), 2) for visit in (first, second)]
    training, validation = (np.vstack([each[half] for each in halves]) for half in (0, 1))
    variances, directions = np.linalg.eigh(np.cov(training.T))
    kept = 1
    while variances[-kept:].sum() <= 0.9999 * variances.sum():
        kept += 1

    def distances(rows):
        centre, axes = training.mean(axis=0), directions[:, -kept:]
        return manhattan((rows - centre) @ axes, (training - centre) @ axes)

    template = WITH_PCA.enrol([first, second])
    least, most = distances(validation).min(), distances(validation).max()
    assert 1 < len(template.axes) == kept < training.shape[1]
    assert (template.first_limit, template.second_limit) == pytest.approx((least, most))
    for probe in strangers:
        expected = -np.median(distances(features(probe)).min(axis=1)) / most
        assert WITH_PCA.score(template, probe) == pytest.approx(expected)


@pytest.mark.parametrize(("minor", "kept"), [(0.0099, 1), (0.0101, 2)])
def test_a_component_goes_if_it_holds_under_a_ten_thousandth_of_the_variance(minor, kept):
    half = [(1, minor), (1, -minor), (-1, minor), (-1, -minor)]
    assert len(WITH_PCA.enrol([vectors(*half, *half)]).axes) == kept


def test_only_the_training_half_chooses_the_components():
    visit = vectors((0, 0), (1, 0), (3, 500), (10, -500))
    template = WITH_PCA.enrol([visit], others=[[vectors((0, 900), (0, -900))]])
    assert (template.first_limit, template.second_limit) == pytest.approx((2, 10))
    assert WITH_PCA.score(template, vectors((6, 70))) == pytest.approx(-0.5)
    assert WITH_PCA.published_decision(template, vectors((10.9, 9000)))
    assert not WITH_PCA.published_decision(template, vectors((11.1, 0)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows",
    [[(1, 2), (3, 5)], [(0.1, 0.7)] * 3 + [(3, 5)] * 3, [(1, 2)] * 4],
    ids=["one training row", "training rows alike", "all rows alike"],
)
def test_training_rows_without_variance_keep_their_features(rows):
    visit, stranger = vectors(*rows), vectors((40, 2), (1, 50))
    template = WITH_PCA.enrol([visit])
    assert WITH_PCA.score(template, stranger) == PLAIN.score(PLAIN.enrol([visit]), stranger) < -1
    assert not WITH_PCA.published_decision(template, stranger)


def test_one_window_is_too_little_to_enrol():
    with pytest.raises(PoorSignalError, match="record for longer"):
        WITH_PCA.enrol([vectors((1, 2))])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gains", [(0, 1, 1, 1), (0, 0, 0, 0), (1e4, 1, 1, 1)])
def test_flat_or_wild_electrodes_give_a_finite_score(gains):
    capture = captured("muse", 0)
    visit = prepared(WITH_PCA, replace(capture, waveform=capture.waveform * np.array(gains)[:, None]))
    template = WITH_PCA.enrol([visit])
    stranger = site("two-stage", "muse")[3][1]
    assert -np.inf < WITH_PCA.score(template, stranger) < 0


def test_both_methods_store_the_same_visit():
    plain, with_pca = (prepared(method, captured("mindwave", 0)) for method in (PLAIN, WITH_PCA))
    np.testing.assert_equal(with_pca.to_arrays(), plain.to_arrays())
