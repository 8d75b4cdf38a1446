"""A change that every recording shares must never make people alike."""

import re

import pytest

from authd.evaluation.dataset import Dataset, load_dataset
from authd.evaluation.manifest import read_manifest
from authd.evaluation.protocol import Protocol
from authd.evaluation.results import evaluate
from benchmarks import alike
from benchmarks.alike import DISTORTIONS
from models.errors import TooFewPeopleError
from models.methods.population import Population
from models.population.fit import fit_prior

pytestmark = pytest.mark.usefixtures("remembered_analyses")

FILTERED, WIRING = "looks filtered", "swapped, inverted, delayed or scaled"


def some_of(dataset, people):
    return Dataset(dataset.name, dict(list(dataset.people.items())[people]))


def sets(corpus, *names):
    return [load_dataset(read_manifest(corpus / name)) for name in names]


@pytest.fixture(scope="module")
def muse(corpus):
    """The prior here is the shipped one. `benchmarks.alike` uses priors that have not seen the people."""
    return some_of(*sets(corpus, "muse-cueing"), slice(16))


@pytest.fixture(scope="module")
def mindwave(corpus):
    return sets(corpus, "mindwave-thesis")[0]


def tried(dataset, name):
    return alike.try_everyone(alike.distorted(dataset, DISTORTIONS[name]), Population(), alike.Tally())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gain 1000", "not EEG in microvolts"),
        ("volts", "not EEG in microvolts"),
        ("each sample twice", "repeat"),
        ("each packet twice", "repeat"),
        ("one packet in four twice", "repeat"),
        ("steps of 25 µV", "too coarse|flat"),
        ("AF7 in AF8's column too", "AF7 and AF8: one signal"),
        ("average reference", "one signal"),
        ("low-pass at 20 Hz", FILTERED),
        ("high-pass at 8 Hz", FILTERED),
        ("10 Hz tone of 40 µV", "a tone"),
        ("nearly unworn", "mostly noise"),
        ("TP9 and AF7 swapped", WIRING),
    ],
)
def test_a_plain_fault_is_refused_with_its_cause(muse, name, cause):
    tally = tried(some_of(muse, slice(8)), name)
    assert sum(bool(re.search(cause, why)) for why in tally.refusals) >= 0.75 * tally.people
    assert tally.accepted(rightful=False) <= 0.02


@pytest.mark.parametrize(
    "name",
    [
        "low-pass at 40 Hz",
        "high-pass at 3 Hz",
        "band-stop from 40 to 65 Hz",
        "AF7 inverted",
        "gain 3 on AF7",
        "TP9 a sample late",
        "left and right swapped",
        "AF7 and AF8 half bridged",
        "4 Hz square wave of 15 µV",
        "pink noise of 10 µV",
        "a quarter of all packets lost evenly",
    ],
)
def test_a_subtler_fault_lets_no_more_strangers_in(muse, name):
    assert tried(muse, name).accepted(rightful=False) <= 0.02


@pytest.fixture(scope="module")
def before(muse):
    return tried(muse, "unchanged")


@pytest.mark.parametrize("name", ["gain 0.25", "gain 3", "gain 4.55", "a tenth of two electrodes lost"])
def test_a_shared_gain_or_ordinary_loss_changes_few_decisions(muse, before, name):
    after = tried(muse, name)
    assert len(after.refusals) == len(before.refusals) == 0
    assert after.accepted(rightful=False) <= 0.02
    assert after.accepted(rightful=True) == pytest.approx(before.accepted(rightful=True), abs=0.15)
    assert before.accepted(rightful=True) > 0.4


@pytest.mark.parametrize(
    "name", ["gain 3", "each packet twice", "high-pass at 8 Hz", "low-pass at 30 Hz", "10 Hz tone of 40 µV"]
)
def test_nor_does_a_fault_on_a_mindwave(mindwave, name):
    assert tried(mindwave, name).accepted(rightful=False) <= 0.02


def test_noise_cannot_enrol_on_a_mindwave(mindwave):
    assert ["mostly noise" in why for why in tried(mindwave, "nearly unworn").refusals] == [True] * 9


def test_a_sound_muse_with_a_smooth_spectrum_enrols(corpus):
    enrolments, probes = alike.refusals(*sets(corpus, "muse-games"), Population())
    assert (enrolments, sum(probes)) == ([False] * 4, 0)


def test_evaluation_counts_what_the_prior_refuses(muse):
    sound, faulty = some_of(muse, slice(3)), some_of(muse, slice(3, 5))
    mixed = sound.people | alike.distorted(faulty, DISTORTIONS["high-pass at 8 Hz"]).people
    result = evaluate(Dataset("mixed", mixed), ["population"], Protocol())[0].methods["population"]
    assert (result.enrolled, set(result.failed_to_enrol)) == (3, set(faulty.people))
    assert result.rates.refused_probes >= 6
    assert result.sequential.refused_attempts >= 2


def test_everyone_of_the_lossy_set_enrols_and_few_probes_are_refused(corpus):
    enrolments, probes = alike.refusals(*sets(corpus, "muse-lossy"), Population())
    assert enrolments == [False] * 4
    assert len(probes) > 100
    assert sum(probes) <= 0.1 * len(probes)


def test_the_people_of_many_rooms_are_never_compared(corpus):
    (solo,) = sets(corpus, "muse-solo")
    with pytest.raises(TooFewPeopleError, match="some of them in one set"):
        fit_prior("muse", {solo.name: solo.for_fitting()})
    report, _ = evaluate(some_of(solo, slice(2)), ["band-ratio"], Protocol())
    assert "Quote no error rate" in report.warnings[0]
