"""Closed-set identification: which of the enrolled people is this?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from authd.evaluation.experiment import Experiment
from authd.evaluation.trials import ProbeTrials
from models.metrics import ClassScores, Estimate, class_scores, confusion_matrix, resample_people, share


@dataclass(frozen=True)
class Identification:
    rank_1: Estimate
    candidates: float  # how many people a probe is chosen among, on average
    by_person: dict[str, ClassScores]
    confusion: list[list[int]]  # rows are wearers and columns choices, both in the order of `by_person`


def identify(experiment: Experiment, trials: Sequence[ProbeTrials]) -> Identification | None:
    """None unless some enrolled person's usable probe could be mistaken for another's."""
    choices = list(_choices(experiment, trials))
    if not choices:
        return None
    names = sorted(experiment.enrolments.visits)
    positions = {name: position for position, name in enumerate(names)}
    actual, chosen = np.array([(positions[wearer], positions[choice]) for wearer, choice, _ in choices]).T
    confusion = confusion_matrix(actual, chosen, len(names))
    figures = resample_people(lambda weights: {"rank_1": share(actual == chosen, weights)}, actual, actual)
    return Identification(
        figures["rank_1"],
        float(np.mean([candidates for _, _, candidates in choices])),
        dict(zip(names, class_scores(confusion), strict=True)),
        confusion.tolist(),
    )


def _choices(experiment: Experiment, trials: Sequence[ProbeTrials]) -> Iterator[tuple[str, str, int]]:
    """Each probe's wearer, the person it is taken for, and the number of candidates."""
    visits = experiment.enrolments.visits
    by_probe = {(each.kiosk, each.probe): each for each in trials}
    # There are no impostors here, so only a refitted prior calls for halves.
    galleries = [(kiosk, list(kiosk.templates)) for kiosk in experiment.kiosks]
    if experiment.fitting is None:
        galleries = [(experiment.kiosks[0], experiment.enrolments.enrolled)]
    for kiosk, names in experiment.track(galleries, "identifying"):
        if len(names) < 2:
            continue
        identifier = kiosk.method.train_identifier([[visits[name]] for name in names])
        for probe in experiment.probes:
            if probe.windows is not None and probe.entry.person in names:
                if identifier is not None:
                    yield probe.entry.person, names[identifier(probe.windows)], len(names)
                elif (tried := by_probe.get((kiosk, probe))) and tried.scores is not None:
                    scores = dict(zip(tried.claims, tried.scores.tolist(), strict=True))
                    yield probe.entry.person, max(names, key=scores.__getitem__), len(names)
