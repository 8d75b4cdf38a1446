"""Whole attempts as the daemon runs them: look, and listen longer only when unsure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from authd.evaluation.experiment import Experiment, Kiosk
from authd.evaluation.protocol import Probe, cut_attempts
from authd.evaluation.rates import Decisions, measure
from authd.evaluation.trials import Trial, visiting
from models.methods.base import prepared, unfamiliar
from models.windows import WINDOW_SECONDS, Windows


@dataclass(frozen=True)
class Wait:
    """Seconds from the start of capture to the decision, unusable signal included."""

    mean_s: float
    median_s: float
    percentile_90_s: float


@dataclass(frozen=True)
class Sequential:
    looks_s: tuple[float, ...]
    attempts: int
    refused_attempts: int
    genuine_trials: int
    impostor_trials: int
    at_threshold: Decisions
    at_shipped_threshold: Decisions
    genuine_wait: Wait | None
    impostor_wait: Wait | None


def attempt(
    experiment: Experiment, kiosk: Kiosk, capture: Probe, templates: Mapping[str, Any]
) -> Iterator[tuple[Trial, Windows | None]]:
    """Try one capture against each template, giving the trial and what had been heard at its decision."""
    schedule = experiment.schedule
    thresholds = experiment.thresholds(kiosk, capture.entry.person)
    refused = capture.windows is None or bool(
        unfamiliar(kiosk.method, capture.windows.first(schedule.looks[0]))
    )
    if refused or capture.windows is None or thresholds.configured is None:
        yield from ((Trial(kiosk, capture, claimed, None, refused=refused), None) for claimed in templates)
        return
    heard = [
        prepared(kiosk.method, capture.windows.first(seconds))
        for seconds in schedule.looks
        if capture.windows.has(seconds)
    ]
    scores = np.array([kiosk.method.score_all(list(templates.values()), windows) for windows in heard])
    for claimed, looks in zip(templates, scores.T.tolist(), strict=True):
        look, accepted = schedule.decide(looks, thresholds.configured)
        as_shipped = None if thresholds.shipped is None else schedule.decide(looks, thresholds.shipped)[1]
        yield Trial(kiosk, capture, claimed, looks[look], accepted, as_shipped), heard[look]


def run_sequential(experiment: Experiment) -> Sequential | None:
    """None if nobody has enough probe signal in one day for the longest attempt."""
    trials, waits = [], {True: list[float](), False: list[float]()}
    for takes in experiment.track(list(experiment.dataset.people.values()), "whole attempts"):
        for kiosk, capture in visiting(experiment, list(cut_attempts(takes, experiment.protocol))):
            for trial, heard in attempt(experiment, kiosk, capture, kiosk.templates):
                trials.append(trial)
                if heard is not None:
                    waits[trial.genuine].append(float(np.ptp(heard.start_s)) + WINDOW_SECONDS)
    if not trials:
        return None
    rates = measure(trials)
    return Sequential(
        experiment.schedule.looks,
        rates.probes,
        rates.refused_probes,
        rates.genuine_trials,
        rates.impostor_trials,
        rates.at_threshold,
        rates.at_shipped_threshold,
        genuine_wait=_wait(waits[True]),
        impostor_wait=_wait(waits[False]),
    )


def _wait(seconds: list[float]) -> Wait | None:
    if not seconds:
        return None
    return Wait(float(np.mean(seconds)), float(np.median(seconds)), float(np.percentile(seconds, 90)))
