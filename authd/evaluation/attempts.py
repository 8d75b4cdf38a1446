"""Whole attempts as the daemon runs them: look, and listen longer only when unsure."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from authd.evaluation.by_day import ByDay, split_by_day
from authd.evaluation.experiment import Experiment, Kiosk
from authd.evaluation.protocol import Probe
from authd.evaluation.rates import Decisions, measure
from authd.evaluation.trials import ProbeTrials, visiting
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
    by_day: ByDay


@dataclass(frozen=True, eq=False)
class Attempt:
    """One capture, tried against several templates."""

    trials: ProbeTrials
    heard: list[Windows]  # what had been heard at each trial's decision; empty if none was decided


def attempt(experiment: Experiment, kiosk: Kiosk, capture: Probe, templates: Mapping[str, Any]) -> Attempt:
    """Try one capture against each person's template, listening for as long as each decision takes."""
    schedule, claims = experiment.schedule, tuple(templates)
    thresholds = experiment.thresholds(kiosk, capture.entry.person)
    refused = capture.windows is None or bool(
        unfamiliar(kiosk.method, capture.windows.first(schedule.looks[0]))
    )
    if refused or capture.windows is None or thresholds.configured is None:
        return Attempt(ProbeTrials(kiosk, capture, claims, None, refused=refused), [])
    heard = [
        prepared(kiosk.method, capture.windows.first(seconds))
        for seconds in schedule.looks
        if capture.windows.has(seconds)
    ]
    by_look = np.array([kiosk.method.score_all(list(templates.values()), windows) for windows in heard])
    by_claim = by_look.T.tolist()
    looks, accepted = zip(*(schedule.decide(own, thresholds.configured) for own in by_claim), strict=True)
    as_shipped = None
    if thresholds.shipped is not None:
        as_shipped = np.array([schedule.decide(own, thresholds.shipped)[1] for own in by_claim])
    scores = np.array([own[look] for own, look in zip(by_claim, looks, strict=True)])
    trials = ProbeTrials(kiosk, capture, claims, scores, np.array(accepted), as_shipped)
    return Attempt(trials, [heard[look] for look in looks])


def run_sequential(experiment: Experiment) -> Sequential | None:
    """None if nobody has enough probe signal in one day for the longest attempt."""
    trials, waits = [], {True: array("d"), False: array("d")}
    for person in experiment.track(list(experiment.dataset.people), "whole attempts"):
        captures = experiment.captures(person)
        # The trials outlast this person's turn, and must not keep their signal in memory.
        emptied = {capture: replace(capture, windows=None) for capture in captures}
        for kiosk, capture in visiting(experiment, captures):
            tried = attempt(experiment, kiosk, capture, kiosk.templates)
            trials.append(replace(tried.trials, probe=emptied[capture]))
            for claimed, heard in zip(tried.trials.claims, tried.heard, strict=False):
                waits[claimed == person].append(float(heard.start_s[-1] - heard.start_s[0]) + WINDOW_SECONDS)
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
        by_day=split_by_day(trials, rates),
    )


def _wait(seconds: Sequence[float]) -> Wait | None:
    if not seconds:
        return None
    return Wait(float(np.mean(seconds)), float(np.median(seconds)), float(np.percentile(seconds, 90)))
