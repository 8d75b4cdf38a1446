"""The papers' protocol: pool a person's signal, shuffle it, train on 70% and test on the rest.

This is optimistic. Training and test come from the same recordings, so a method may recognise the fit of the
headset or the noise of the room, and not the person.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from authd.capture.features import windows_of
from authd.evaluation.dataset import Take
from authd.evaluation.experiment import Experiment
from authd.evaluation.protocol import cut_pieces
from models.methods.base import Identifier, Method, Visits, prepared
from models.methods.classifier import without_overlap
from models.windows import Windows, chain

# On a small set the mean of the papers' 10 runs varies by several points with the seed, so runs go on until
# enough samples have been tested.
MOST_RUNS, ENOUGH_SAMPLES = 50, 3000
TRAINING_SHARE = 0.7


def people_apart(experiment: Experiment) -> dict[str, float]:
    """For each task, the share of samples given to the right person."""
    groups, accuracies = _groups(experiment), {}
    for task in experiment.track(_tasks(experiment), "shuffled people"):
        results = [
            _accuracy(method, [_samples(experiment, person, task) for person in people])
            for method, people in groups
        ]
        if measured := [result for result in results if result is not None]:
            accuracies[task] = float(np.mean(measured))
    return accuracies


def tasks_apart(experiment: Experiment) -> dict[str, float]:
    """For each person, the share of their samples given to the right task."""
    methods = {person: method for method, people in _groups(experiment) for person in people}
    accuracies = {}
    for person in experiment.track(sorted(methods), "shuffled tasks"):
        classes = [_samples(experiment, person, task) for task in _tasks(experiment)]
        if (accuracy := _accuracy(methods[person], classes)) is not None:
            accuracies[person] = accuracy
    return accuracies


def _groups(experiment: Experiment) -> list[tuple[Method[Any], Sequence[str]]]:
    if experiment.fitting is not None and experiment.method.uses_prior:
        return [(kiosk.method, kiosk.people) for kiosk in experiment.kiosks]
    return [(experiment.method, list(experiment.dataset.people))]


def _tasks(experiment: Experiment) -> list[str]:
    return sorted({take.entry.task for take in experiment.dataset.takes})


def _samples(experiment: Experiment, person: str, task: str) -> list[Windows]:
    return [
        sample
        for take in experiment.dataset.people[person]
        if take.entry.task == task and take.entry.role != "extra"
        for sample in _samples_of(take, experiment.method, experiment.protocol.probe_seconds)
    ]


def _samples_of(take: Take, method: Method[Any], seconds: float) -> list[Windows]:
    """Single windows for a method that classifies them, else pieces as long as a probe."""
    if not method.classifies_windows:
        pieces = cut_pieces(take.recording, seconds)
        return [prepared(method, windows) for _, windows in pieces if windows is not None]
    whole = windows_of(take.recording)
    if not whole.usable.any():
        return []
    windows = prepared(method, without_overlap(whole))
    return [windows[index : index + 1] for index in range(len(windows))]


def _accuracy(method: Method[Any], classes: Sequence[list[Windows]]) -> float | None:
    classes = [samples for samples in classes if len(samples) > 1]
    if len(classes) < 2:
        return None
    random = np.random.default_rng(0)
    hits: list[bool] = []
    for _ in range(MOST_RUNS):
        training, testing = [], []
        for label, samples in enumerate(classes):
            shuffled = [samples[index] for index in random.permutation(len(samples))]
            cut = round(TRAINING_SHARE * len(samples))
            training.append([chain(shuffled[:cut])])
            testing += [(label, sample) for sample in shuffled[cut:]]
        identifier = method.train_identifier(training) or _by_best_score(method, training)
        hits += [identifier(sample) == label for label, sample in testing]
        if len(hits) >= ENOUGH_SAMPLES:
            break
    return float(np.mean(hits))


def _by_best_score(method: Method[Any], classes: Sequence[Visits]) -> Identifier:
    templates = [method.enrol(visits) for visits in classes]
    return lambda probe: int(method.score_all(templates, probe).argmax())
