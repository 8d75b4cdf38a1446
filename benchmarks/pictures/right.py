"""The tables of right answers: how often they pass, how soon, and what their cues give away."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from benchmarks.corpus import print_table
from benchmarks.pictures.assembly import Gestures
from benchmarks.pictures.material import HEADSETS, LONG_GESTURES, Material, People, is_fitted_on
from benchmarks.pictures.onlooker import chance_of_guessing
from benchmarks.pictures.reading import (
    Job,
    Scene,
    Trial,
    median_seconds,
    pooled,
    run_jobs,
    share_passed,
    share_without_repeats,
)
from benchmarks.pictures.wearer import CONDITIONS, MUSE_CONDITIONS, QUICK, Condition, Wearer

_TIME_COLUMNS = ["No repeats", "Median time", "Onlooker's chance"]
_LATE_PACE = 6
_LATE_SECONDS = (0.7, 3.7)  # a clip's own lag of about 0.3 s comes on top


def _time_cells(trials: Sequence[Trial]) -> list[str]:
    followed = [trial.seen for trial in trials if trial.seen.rounds]
    chance = chance_of_guessing(followed, np.random.default_rng(0))
    return [f"{share_without_repeats(trials):.0%}", f"{median_seconds(trials):.1f} s", f"{chance:.2%}"]


def _blink_settings(material: Material) -> dict[str, list[tuple[Gestures, People]]]:
    """Return, under a label for each setting, each scored person's blinks and the EEG to put under them."""
    on_mindwave, on_muse = material.scored_blinks("mindwave"), material.scored_blinks("muse")
    on_ganglion = material.cued_blinks("ganglion-letters")
    return {
        "MindWave, calm": [(each, material.calm_eeg(each)) for each in on_mindwave],
        "MindWave, busy": [(each, material.busy_eeg("mindwave")) for each in on_mindwave],
        "Muse, busy": [(each, material.busy_eeg("muse")) for each in on_muse],
        "Ganglion, calm": [(each, material.calm_eeg(each)) for each in on_ganglion],
    }


def blinks(material: Material, count: int) -> None:
    """Print how ordinary blinks fare at 0.8 s a picture."""

    def row(label: str, wearers: Sequence[tuple[Gestures, People]]) -> list[str]:
        by_person = run_jobs([Job(*wearer, QUICK, 3 * count) for wearer in wearers])
        trials = [trial for own in by_person for trial in own]
        worst = min(map(share_passed, by_person))
        return [label, str(len(wearers)), f"{share_passed(trials):.1%}", f"{worst:.1%}", *_time_cells(trials)]

    rows = (row(*setting) for setting in _blink_settings(material).items())
    print_table(["Ordinary blinks", "People", "Passed", "Worst person", *_TIME_COLUMNS], rows)


def long_gestures(material: Material, count: int) -> None:
    """Print how slow blinks, clenches and brows fare at 1.5 s a picture, in all and for each person."""
    summary, by_person = [], []
    for headset, label in HEADSETS.items():
        everyone = material.long_gestures(headset)
        results = run_jobs(
            [Job(each, material.busy_eeg(headset), Condition(), 2 * count) for each in everyone]
        )
        shares: dict[tuple[str, bool], dict[str, float]] = {}
        scored_trials = []
        for each, trials in zip(everyone, results, strict=True):
            shares.setdefault((each.person, is_fitted_on(each)), {})[each.name] = share_passed(trials)
            scored_trials += [] if is_fitted_on(each) else trials

        scored = [list(own.values()) for (_, is_fitted), own in shares.items() if not is_fitted]
        best, any_one = fmean(map(max, scored)), fmean(map(fmean, scored))
        summary.append(
            [label, str(len(scored)), f"{best:.1%}", f"{any_one:.1%}", *_time_cells(scored_trials)]
        )
        for (person, is_fitted), own in shares.items():
            cells = [f"{own[name]:.0%}" if name in own else "" for name in LONG_GESTURES]
            by_person.append([f"{person} (fitted on)" if is_fitted else person, *cells])
    print_table(["Headset", "People", "Best gesture", "Any one gesture", *_TIME_COLUMNS], summary)
    print()
    print_table(["Person", "Slow blink", "Clench", "Brow"], by_person)


def conditions(material: Material, count: int) -> None:
    """Print how the scored people's gestures fare under harder conditions."""

    def cell(headset: str, everyone: Sequence[Gestures], name: str, usual: Condition, count: int) -> str:
        if headset != "muse" and name in MUSE_CONDITIONS:
            return ""
        trouble = (CONDITIONS | MUSE_CONDITIONS)[name]
        condition = replace(
            usual, late_seconds=trouble.late_seconds, gain=trouble.gain, disturb=trouble.disturb
        )
        if trouble.late_seconds:
            condition = replace(condition, pace=trouble.pace)
        jobs = [Job(each, material.busy_eeg(headset), condition, count) for each in everyone]
        return f"{share_passed(pooled(jobs)):.0%}"

    def row(name: str) -> list[str]:
        cells = [name]
        for headset in HEADSETS:
            scored = material.scored_long_gestures(headset)
            cells.append(cell(headset, scored, name, Condition(), count // 3))
        return cells + [
            cell(each, material.scored_blinks(each), name, QUICK, count // 3) for each in HEADSETS
        ]

    columns = [
        f"{gesture}, {label}" for gesture in ("Long gestures", "Blinks") for label in ("Muse", "forehead")
    ]
    print_table(["Passed, with", *columns], map(row, CONDITIONS | MUSE_CONDITIONS))


def late(material: Material, count: int) -> None:
    """Print how someone fares who answers 1 to 4 s late, at 6 s a picture."""
    uneven = Condition(pace=_LATE_PACE, reaction_seconds=_LATE_SECONDS, left_out=QUICK.left_out)

    def steadily(scene: Scene) -> Wearer:
        lag = scene.chance.uniform(*_LATE_SECONDS)
        return scene.wearer(scene.own, replace(uneven, reaction_seconds=(lag, lag)))

    def row(label: str, wearers: Sequence[tuple[Gestures, People]]) -> list[str]:
        jobs = [Job(*wearer, uneven, count // 3) for wearer in wearers]
        cells = [label]
        for trials in (pooled([replace(job, answering=steadily) for job in jobs]), pooled(jobs)):
            cells.append(f"{share_passed(trials):.1%} in {median_seconds(trials):.0f} s")
        return cells

    settings = {f"Blinks: {label}": each for label, each in _blink_settings(material).items()}
    del settings["Blinks: Ganglion, calm"]
    settings["Slow blinks and brows: both headsets, busy"] = [
        (each, material.busy_eeg(headset))
        for headset in HEADSETS
        for each in material.scored_long_gestures(headset)
        if each.name != "clench"
    ]
    columns = ["Late answers", "A steady lag of 1 to 4 s", "Each answer anywhere from 1 to 4 s"]
    print_table(columns, (row(*setting) for setting in settings.items()))
