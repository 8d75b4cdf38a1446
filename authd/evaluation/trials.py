"""Try every probe against every template of its kiosk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from authd.evaluation.experiment import Experiment, Kiosk
from authd.evaluation.protocol import Probe
from models.methods.base import unfamiliar
from models.windows import Array


@dataclass(frozen=True, eq=False)
class ProbeTrials:
    """One probe's trials, one for each of its `claims`. Every array has a value for each, in that order.

    Trials grow as the square of the people, so a single trial has no object of its own.
    """

    kiosk: Kiosk
    probe: Probe
    claims: tuple[str, ...]  # the people whose templates it was tried against
    scores: Array | None  # None when the probe was refused
    accepted: Array | None = None  # None when there is no threshold
    accepted_as_shipped: Array | None = None  # with no evidence from the site
    refused: bool = False

    @property
    def person(self) -> str:
        return self.probe.entry.person


def visiting(experiment: Experiment, probes: Sequence[Probe]) -> list[tuple[Kiosk, Probe]]:
    return [
        (kiosk, probe)
        for kiosk in experiment.kiosks
        for probe in probes
        if probe.entry.person in kiosk.people
    ]


def score_probe(kiosk: Kiosk, probe: Probe, claims: Sequence[str], templates: Sequence[Any]) -> ProbeTrials:
    """Score a probe against the template of each person claimed, unless it is refused."""
    if probe.windows is None or unfamiliar(kiosk.method, probe.windows):
        return ProbeTrials(kiosk, probe, tuple(claims), None, refused=True)
    return ProbeTrials(kiosk, probe, tuple(claims), kiosk.method.score_all(templates, probe.windows))


def score_trials(experiment: Experiment) -> list[ProbeTrials]:
    """Scores alone, with no decisions yet."""
    return [
        score_probe(kiosk, probe, list(kiosk.templates), list(kiosk.templates.values()))
        for kiosk, probe in experiment.track(visiting(experiment, experiment.probes), "scoring")
    ]


def decide(experiment: Experiment, trials: Sequence[ProbeTrials]) -> list[ProbeTrials]:
    """Decide each trial as the daemon does an upload that ends at the first look."""
    if experiment.protocol.rule == "published":
        return [decide_as_published(each) for each in experiment.track(trials, "deciding")]
    wearers = list(dict.fromkeys((each.kiosk, each.person) for each in trials))
    thresholds = {
        (kiosk, wearer): experiment.thresholds(kiosk, wearer)
        for kiosk, wearer in experiment.track(wearers, "calibrating")
    }

    def passes(scores: Array | None, threshold: float | None) -> Array | None:
        if scores is None or threshold is None:
            return None
        return np.array([experiment.schedule.conclude(0, score, threshold) for score in scores.tolist()])

    return [
        replace(
            each,
            accepted=passes(each.scores, thresholds[each.kiosk, each.person].configured),
            accepted_as_shipped=passes(each.scores, thresholds[each.kiosk, each.person].shipped),
        )
        for each in trials
    ]


def decide_as_published(trials: ProbeTrials) -> ProbeTrials:
    kiosk, windows = trials.kiosk, trials.probe.windows
    if windows is None:
        return trials
    accepted = [kiosk.method.published_decision(kiosk.templates[name], windows) for name in trials.claims]
    return replace(trials, accepted=np.array(accepted, bool))
