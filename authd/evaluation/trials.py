"""Try every probe against every template of its kiosk."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from authd.evaluation.experiment import Experiment, Kiosk
from authd.evaluation.protocol import Probe
from models.methods.base import unfamiliar


@dataclass(frozen=True, slots=True)
class Trial:
    kiosk: Kiosk
    probe: Probe
    claimed: str
    score: float | None  # None when the probe was refused
    accepted: bool | None = None  # None when there is no threshold
    accepted_as_shipped: bool | None = None  # with no evidence from the site
    refused: bool = False

    @property
    def person(self) -> str:
        return self.probe.entry.person

    @property
    def genuine(self) -> bool:
        return self.claimed == self.person


def visiting(experiment: Experiment, probes: Sequence[Probe]) -> list[tuple[Kiosk, Probe]]:
    return [
        (kiosk, probe)
        for kiosk in experiment.kiosks
        for probe in probes
        if probe.entry.person in kiosk.people
    ]


def score_probe(kiosk: Kiosk, probe: Probe, templates: Mapping[str, Any]) -> Iterator[Trial]:
    if probe.windows is None or unfamiliar(kiosk.method, probe.windows):
        return (Trial(kiosk, probe, claimed, None, refused=True) for claimed in templates)
    scores = kiosk.method.score_all(list(templates.values()), probe.windows).tolist()
    return (Trial(kiosk, probe, claimed, score) for claimed, score in zip(templates, scores, strict=True))


def score_trials(experiment: Experiment) -> list[Trial]:
    """Scores alone, with no decisions yet."""
    return [
        trial
        for kiosk, probe in experiment.track(visiting(experiment, experiment.probes), "scoring")
        for trial in score_probe(kiosk, probe, kiosk.templates)
    ]


def decide(experiment: Experiment, trials: Sequence[Trial]) -> list[Trial]:
    """Decide each trial as the daemon does an upload that ends at the first look."""
    if experiment.protocol.rule == "published":
        return [decide_as_published(trial) for trial in experiment.track(trials, "deciding")]
    wearers = list(dict.fromkeys((trial.kiosk, trial.person) for trial in trials))
    thresholds = {
        (kiosk, wearer): experiment.thresholds(kiosk, wearer)
        for kiosk, wearer in experiment.track(wearers, "calibrating")
    }

    def passes(score: float | None, threshold: float | None) -> bool | None:
        if score is None or threshold is None:
            return None
        return experiment.schedule.conclude(0, score, threshold)

    return [
        replace(
            trial,
            accepted=passes(trial.score, thresholds[trial.kiosk, trial.person].configured),
            accepted_as_shipped=passes(trial.score, thresholds[trial.kiosk, trial.person].shipped),
        )
        for trial in trials
    ]


def decide_as_published(trial: Trial) -> Trial:
    if trial.probe.windows is None:
        return trial
    template = trial.kiosk.templates[trial.claimed]
    return replace(trial, accepted=trial.kiosk.method.published_decision(template, trial.probe.windows))
