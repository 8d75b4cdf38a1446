"""Replay each person's days in order, with and without learning from captures confirmed by PIN."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from authd.evaluation.attempts import attempt
from authd.evaluation.experiment import Experiment, Kiosk
from authd.evaluation.protocol import Probe
from authd.evaluation.rates import Rates, frr_at_far, measure
from authd.evaluation.trials import ProbeTrials, decide, score_probe
from models.metrics import Estimate
from models.windows import Windows


@dataclass(frozen=True)
class Learning:
    """Both are measured on the same trials: those from each person's third day on."""

    people: int
    without_learning: Rates
    with_learning: Rates
    # Learning moves both error rates, so false rejects are also compared at one false accept rate:
    # that of the threshold in force without learning, or the target if that is higher.
    equal_far: float
    frr_without_learning: Estimate | None
    frr_with_learning: Estimate | None


@dataclass(frozen=True)
class _Morning:
    """A person's template as it stands before their first attempt of a day."""

    person: str
    day: int
    template: Any


def run_learning(experiment: Experiment) -> Learning | None:
    """None if nobody has probes on two days besides the day of enrolment."""
    fixed: list[ProbeTrials] = []
    learned: list[ProbeTrials] = []
    for kiosk in experiment.kiosks:
        mornings = [
            _Morning(person, day, template)
            for person in experiment.track(list(kiosk.templates), "day by day")
            for day, template in _templates_by_day(experiment, kiosk, person)
        ]
        probes = [probe for probe in experiment.probes if probe.entry.person in kiosk.people]
        for probe in experiment.track(probes, "scoring each day"):
            # An impostor tries every morning's template, and its owner only that of the probe's day.
            tried = [
                one for one in mornings if one.person != probe.entry.person or one.day == probe.entry.day
            ]
            if claims := [one.person for one in tried]:
                fixed.append(score_probe(kiosk, probe, claims, [kiosk.templates[name] for name in claims]))
                learned.append(score_probe(kiosk, probe, claims, [one.template for one in tried]))
    if not fixed:
        return None
    before, after = measure(decide(experiment, fixed)), measure(decide(experiment, learned))
    far = max(experiment.protocol.target_far, before.at_threshold.far.value if before.at_threshold.far else 0)
    people = len({name for each in fixed for name in each.claims})
    return Learning(people, before, after, far, frr_at_far(fixed, far), frr_at_far(learned, far))


def _templates_by_day(experiment: Experiment, kiosk: Kiosk, person: str) -> Iterator[tuple[int, Any]]:
    """The template as it stands on the morning of the person's third day and of each later one.

    What is learned on a day never scores that day, since one wearing resembles itself.
    """
    own = [probe for probe in experiment.probes if probe.entry.person == person]
    days = sorted({probe.entry.day for probe in own if probe.days_since_enrolment})
    if len(days) < 2:
        return
    captures = experiment.captures(person)
    visits, template = [experiment.enrolments.visits[person]], kiosk.templates[person]
    for day, next_day in pairwise(days):
        that_day = [capture for capture in captures if capture.entry.day == day]
        if (visit := _first_rejected(experiment, kiosk, that_day, template)) is not None:
            visits = [visits[0], *[*visits[1:], visit][1 - experiment.protocol.max_visits :]]
            template = kiosk.method.enrol(visits, kiosk.others)
        yield next_day, template


def _first_rejected(
    experiment: Experiment, kiosk: Kiosk, captures: list[Probe], template: Any
) -> Windows | None:
    """Only a rejection leads to the PIN pad, and so to a capture that may be learned."""
    for capture in captures:
        tried = attempt(experiment, kiosk, capture, {capture.entry.person: template})
        if tried.trials.accepted is not None and not tried.trials.accepted[0]:
            return tried.heard[0]
    return None
