"""Every published method on simulated wearers. This checks the plumbing, and says nothing about accuracy."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.distance import cdist
from sklearn.svm import SVC

from authd.capture.features import windows_of
from drivers.simulator import simulate
from models.errors import MissingTemplateError, PoorSignalError, TooFewPeopleError, UnsuitableMethodError
from models.methods import METHODS, MOST_OTHERS, create_method, fladby, han, palaniappan
from models.methods.base import prepared
from models.methods.classifier import without_overlap
from models.methods.fladby import warped_distance
from models.methods.learners import NearestByMahalanobis, SupportVectors
from models.quality import Verdict
from models.windows import Windows

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
PUBLISHED = [name for name in METHODS if name != "population"]
CLASSIFIERS = ["mahalanobis", "band-mlp", "band-svm", "dft-svm", "dft-dnn"]
SUITED = [
    (name, headset)
    for name in PUBLISHED
    for headset in ("mindwave", "muse")
    if (name, headset) != ("coherence-vote", "mindwave")
]


@cache
def captured(headset, person, seconds=10, seed=1):
    """Each person also has a band that all electrodes share: the simulator's coherences differ too little."""
    recording = simulate(headset, person, seconds, seed=seed)
    low = 12 + 8 * person
    band = signal.butter(4, (low, low + 6), "bandpass", fs=recording.profile.rate_hz, output="sos")
    shared = signal.sosfilt(band, np.random.default_rng(seed).normal(0, 40, len(recording.block)))
    recording.block.samples[:] += shared[:, None]
    return windows_of(recording)


@cache
def site(name, headset):
    """The method, three people's visits, the first one's template, and a later probe of each."""
    method = create_method(name)
    people = [[prepared(method, captured(headset, person, 40, seed=0))] for person in range(3)]
    probes = [prepared(method, captured(headset, person)) for person in range(3)]
    return method, people, method.enrol(people[0], people[1:]), probes


@pytest.mark.parametrize(("name", "headset"), SUITED)
def test_the_rightful_wearer_scores_highest(name, headset):
    method, _, template, probes = site(name, headset)
    own, *others = (method.score(template, probe) for probe in probes)
    assert method.name == name
    assert method.score_all([template, template], probes[0]).tolist() == [own, own]
    assert np.isfinite([own, *others]).all()
    if name == "dtw":
        # It compares waveforms, and the simulator's, like people's, do not repeat.
        own = method.score(method.enrol([probes[0]]), probes[0])
        assert own == 0
    assert own > max(others)


@pytest.mark.parametrize(("name", "headset"), SUITED)
def test_a_stored_visit_gives_the_same_template(name, headset):
    method, ((visit,), *others), template, probes = site(name, headset)
    stored = Windows.from_arrays(visit.spec, visit.to_arrays())
    assert method.can_use(stored)
    assert method.score(method.enrol([stored], others), probes[1]) == method.score(template, probes[1])


@pytest.mark.parametrize("name", [*CLASSIFIERS, "psd-vote", "coherence-vote"])
def test_the_papers_rule_and_identifier_tell_known_people_apart(name):
    method, people, template, probes = site(name, "muse")
    assert method.has_published_rule
    assert [method.published_decision(template, probe) for probe in (people[0][0], *probes[1:])] == [
        True,
        False,
        False,
    ]
    assert list(map(method.train_identifier(people), probes)) == [0, 1, 2]


@pytest.mark.parametrize(("name", "share"), [("mahalanobis", 0.6), ("dft-svm", 0.5)])
def test_a_classifiers_rule_needs_more_than_its_share_of_windows(name, share):
    method, people, template, _ = site(name, "muse")
    own, other = (without_overlap(visits[0])[:10] for visits in people[:2])

    def decision(own_windows):
        rows = np.r_[own.extras[method.extra][:own_windows], other.extras[method.extra][own_windows:]]
        return method.published_decision(template, replace(own, extras={method.extra: rows}))

    assert not decision(round(10 * share))
    assert decision(round(10 * share) + 1)


def test_dtw_scores_each_template_by_its_nearest_visit():
    method, _, _, probes = site("dtw", "muse")
    first, second, probe = (method.enrol([each])[0] for each in probes)
    one, other = (-np.mean(list(map(warped_distance, visit, probe))) for visit in (first, second))
    templates = [[first, second], [first], [second], [second, probe, first]]
    assert method.score_all(templates, probes[2]).tolist() == [max(one, other), one, other, 0]
    assert len(method.score_all([], probes[2])) == 0


def test_coherence_refuses_a_single_electrode():
    with pytest.raises(UnsuitableMethodError, match="Use psd-vote, or a Muse"):
        create_method("coherence-vote").prepare(captured("mindwave", 0))


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_classifier_says_how_many_others_it_needs(name):
    method, people, _, _ = site(name, "mindwave")
    from_another_method = [replace(people[2][0], extras={})]
    with pytest.raises(TooFewPeopleError, match="needs 2 others enrolled under it, and has 1"):
        method.enrol(people[0], [people[1], from_another_method])


def test_more_rivals_of_the_same_kind_do_not_shift_the_score():
    random = np.random.default_rng(0)
    rows = random.standard_normal((21, 200, 4)) + random.standard_normal((21, 1, 4))

    def support(people):
        classifier = NearestByMahalanobis(np.concatenate(rows[people]), np.arange(len(people)).repeat(200))
        return classifier.support(rows[0]).mean()

    among_few = np.mean([support([0, rival, rival + 1]) for rival in range(1, 21, 2)])
    assert support(list(range(21))) == pytest.approx(among_few)


def test_a_classifier_learns_from_a_bounded_number_of_others():
    method, people, _, probes = site("mahalanobis", "mindwave")
    crowd = [people[1]] * MOST_OTHERS
    full, overfull = method.enrol(people[0], crowd), method.enrol(people[0], [*crowd, people[2]])
    assert method.score(full, probes[2]) == method.score(overfull, probes[2])


@pytest.mark.parametrize("name", [name for name in PUBLISHED if name not in ("band-ratio", "psd-vote")])
def test_a_visit_from_another_method_is_no_template(name):
    method, ((visit,), *others), _, _ = site(name, "muse")
    spectra_only = replace(visit, extras={})
    assert not method.can_use(spectra_only)
    with pytest.raises(MissingTemplateError, match="enrolled under another method"):
        method.enrol([spectra_only], others)


@pytest.mark.parametrize("name", PUBLISHED)
def test_unusable_windows_play_no_part(name):
    method, _, template, _ = site(name, "muse")
    clean = captured("muse", 0)
    verdicts = clean.verdicts.copy()
    verdicts[:5] = Verdict.MOVEMENT
    scores = [
        method.score(template, prepared(method, windows))
        for windows in (replace(clean, verdicts=verdicts), clean[5:])
    ]
    assert scores[0] == pytest.approx(scores[1])
    with pytest.raises(PoorSignalError):
        method.score(template, prepared(method, replace(clean, verdicts=verdicts)[:5]))


def test_the_papers_feature_counts():
    windows = captured("muse", 0)
    assert len(fladby.describe(windows)) == 25
    assert create_method("dft-svm").prepare(windows).extras["dft-features"].shape[1] == 196
    six = np.random.default_rng(0).standard_normal((2, 6, 250))
    assert palaniappan.describe(six, ("C3", "C4", "P3", "P4", "O1", "O2")).shape == (2, 126)
    bands = create_method("mahalanobis").describe(windows.waveform)
    assert bands.shape[1:] == (4, 8)
    assert np.linalg.norm(bands, axis=-1) == pytest.approx(1)


def test_band_ratio_distance_by_hand():
    x, y = np.array([2.0, 1, 3, 3]), np.array([1.0, 1, 3, 1])
    assert fladby.ratio_distance(x, y) == pytest.approx((2 - 1 / 2) + (3 - 1 / 3) + (2 - 1) + (3 - 1))


def test_the_two_stage_rule_by_hand():
    method = create_method("two-stage")

    def vectors(*values):
        return replace(captured("mindwave", 0)[: len(values)], extras={"two-stage": np.c_[list(values)]})

    template = method.enrol([vectors(0, 1, 3, 10)])
    assert (template.first_limit, template.second_limit) == (2, 10)
    assert method.score(template, vectors(6)) == pytest.approx(-0.5)
    assert method.published_decision(template, vectors(10.9))
    assert not method.published_decision(template, vectors(11))


def test_the_pairs_that_drift_between_visits_lose_their_vote():
    first, second = np.random.default_rng(0).standard_normal((2, 5, 6, 20))
    second[:, [0, 2, 5]] += 3
    assert han.stable_voters([first, second]).tolist() == [1, 3, 4]
    assert han.stable_voters([first]).tolist() == [0, 1, 2, 3, 4, 5]


@pytest.fixture
def clusters():
    classes = np.repeat(np.arange(4), 30)
    random = np.random.default_rng(0)
    return random.standard_normal((120, 5)) * (1 + classes[:, None]) + random.standard_normal((4, 5))[
        classes
    ], classes


def test_support_vector_margins_are_libsvms(clusters):
    rows, classes = clusters
    scaled = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    reference = SVC(gamma="auto", decision_function_shape="ovo").fit(scaled, classes)
    assert SupportVectors(rows, classes).margins(rows) == pytest.approx(
        reference.decision_function(scaled)[:, :3]
    )


def test_mahalanobis_uses_each_classs_own_covariance(clusters):
    rows, classes = clusters
    groups = [rows[classes == label] for label in range(4)]
    expected = [
        cdist([group.mean(axis=0)], rows, "mahalanobis", VI=np.linalg.inv(np.cov(group.T, bias=True)))[0]
        for group in groups
    ]
    assert NearestByMahalanobis(rows, classes).distances(rows) == pytest.approx(np.array(expected), rel=0.005)
