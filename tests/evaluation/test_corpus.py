"""Checks that take real recordings."""

from dataclasses import replace

import numpy as np
import pytest

from authd.evaluation.dataset import Dataset, Take, load_dataset
from authd.evaluation.experiment import Experiment
from authd.evaluation.manifest import read_manifest
from authd.evaluation.protocol import Protocol
from authd.evaluation.rates import measure
from authd.evaluation.shuffled import people_apart
from authd.evaluation.trials import score_trials
from benchmarks.accuracy.published import THESIS_ACCURACY, THESIS_PEOPLE, THESIS_SET
from models.methods import create_method

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.fixture(scope="module")
def sequence(corpus):
    return load_dataset(read_manifest(corpus / "muse-sequence"))


def with_probe_labels_shuffled(dataset):
    probes = [take for take in dataset.takes if take.entry.role == "probe"]
    people = {name: [take for take in takes if take not in probes] for name, takes in dataset.people.items()}
    labels = np.random.default_rng(0).permutation([take.entry.person for take in probes]).tolist()
    for take, label in zip(probes, labels, strict=True):
        people[label].append(Take(replace(take.entry, person=label), take.recording))
    return Dataset(dataset.name, people)


@pytest.mark.parametrize("method", ["population", "psd-vote"])
@pytest.mark.usefixtures("remembered_analyses")
def test_shuffled_person_labels_give_chance(sequence, method):
    true, shuffled = (
        measure(score_trials(Experiment(each, create_method(method), Protocol())), intervals=False).eer.value
        for each in (sequence, with_probe_labels_shuffled(sequence))
    )
    assert true < 0.35
    assert shuffled == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("method", THESIS_ACCURACY)
def test_mallikarjunas_table_is_reproduced(corpus, method):
    dataset = load_dataset(read_manifest(corpus / THESIS_SET).only(THESIS_PEOPLE))
    measured = people_apart(Experiment(dataset, create_method(method), Protocol()))
    for task, published in THESIS_ACCURACY[method].items():
        assert 100 * measured[task] >= published - 3
        assert method != "mahalanobis" or 100 * measured[task] <= published + 3
