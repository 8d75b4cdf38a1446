"""Whole attempts against templates of several visits."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from authd.evaluation.attempts import attempt
from authd.evaluation.experiment import Experiment, Kiosk
from authd.evaluation.protocol import Probe
from models.methods.base import prepared, unfamiliar
from models.windows import Windows

DAYS_ENROLLED = (1, 2, 3)
VISITS = (1, 2, 3, 10)
# Who was claimed, who wore the headset, and whether they were accepted.
Decided = tuple[str, str, bool]


def returning(experiment: Experiment, days: int, *, learns: bool = True) -> list[Decided]:
    """Each person's first days make their template, and they try it on every later day.

    Unless it `learns`, the same attempts meet a template of the first day alone.
    """
    captures, decided = _captures(experiment), []
    for kiosk in experiment.kiosks:
        templates, last_day = {}, {}
        for person in kiosk.templates:
            firsts = _first_of_each_later_day(kiosk, captures[person])
            if len(firsts) >= days:
                learned = list(firsts)[: days - 1]
                templates[person] = _template(
                    experiment, kiosk, person, [firsts[day] for day in learned if learns]
                )
                last_day[person] = max(learned, default=0)
        decided += [
            (claimed, wearer, accepted)
            for capture, (claimed, wearer, accepted) in _trials(experiment, kiosk, captures, templates)
            if claimed != wearer or capture.days_since_enrolment > last_day[claimed]
        ]
    return decided


def impostors(experiment: Experiment, visits: int) -> list[Decided]:
    """The visits after the enrolment are 10 s each, spread evenly over the person's later recordings."""
    captures, decided = _captures(experiment), []
    for kiosk in experiment.kiosks:
        templates = {}
        for person in kiosk.templates:
            own = [one.windows for one in experiment.probes if one.entry.person == person and one.windows]
            if len(own) >= visits - 1:
                chosen = np.linspace(len(own) - 1, 0, visits - 1).round().astype(int)
                templates[person] = _template(experiment, kiosk, person, [own[index] for index in chosen])
        decided += [
            (claimed, wearer, accepted)
            for _, (claimed, wearer, accepted) in _trials(experiment, kiosk, captures, templates)
            if claimed != wearer
        ]
    return decided


@lru_cache(1)  # every table of a set uses the same ones
def _captures(experiment: Experiment) -> dict[str, list[Probe]]:
    return {person: experiment.captures(person) for person in experiment.dataset.people}


def _first_of_each_later_day(kiosk: Kiosk, captures: Sequence[Probe]) -> dict[int, Windows]:
    firsts: dict[int, Windows] = {}
    for capture in sorted(captures, key=lambda each: each.days_since_enrolment):
        if capture.days_since_enrolment and capture.windows and not unfamiliar(kiosk.method, capture.windows):
            firsts.setdefault(capture.days_since_enrolment, prepared(kiosk.method, capture.windows))
    return firsts


def _template(experiment: Experiment, kiosk: Kiosk, person: str, later: Sequence[Windows]) -> object:
    return kiosk.method.enrol([experiment.enrolments.visits[person], *later])


def _trials(
    experiment: Experiment, kiosk: Kiosk, captures: dict[str, list[Probe]], templates: dict[str, object]
) -> Iterator[tuple[Probe, Decided]]:
    for wearer in kiosk.people if templates else ():
        for capture in captures[wearer]:
            trials = attempt(experiment, kiosk, capture, templates).trials
            if trials.accepted is not None:
                for claimed, accepted in zip(trials.claims, trials.accepted.tolist(), strict=True):
                    yield capture, (claimed, wearer, accepted)
