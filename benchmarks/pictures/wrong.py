"""The table of wrong answers, which must make one guess at most, and pass no more often than chance."""

from collections.abc import Callable, Sequence

import numpy as np

from authd.pictures import DECK
from benchmarks.corpus import print_table
from benchmarks.pictures.material import HEADSETS, Material
from benchmarks.pictures.reading import Job, Scene, Trial, pooled
from benchmarks.pictures.wearer import QUICK, Condition, Wearer


def _rhythmically(scene: Scene) -> Wearer:
    """Gesture in a steady rhythm, from once a picture to once in four, without watching the cues."""
    wearer, pace = scene.wearer(()), scene.job.condition.pace
    period = pace * scene.chance.choice([1, 2, 3, len(DECK) / len(scene.own), 4])
    for time in np.arange(scene.chance.uniform(0, period), wearer.recording.seconds, period):
        wearer.gesture_after(time)
    return wearer


def _by_replay(scene: Scene) -> Wearer:
    """Send again the signal of a rightful sign-in. The replay guard is off, so only the shuffle stops it."""
    rightful = scene.wearer(scene.own)
    scene.attempt(rightful)
    return Wearer(rightful.recording, scene.job.gestures, (), scene.chance)


_ANSWERS: dict[str, Callable[[Scene], Wearer]] = {
    "One wrong picture": lambda scene: scene.wearer([*scene.own[1:], scene.others[0]]),
    "Every picture": lambda scene: scene.wearer(DECK),
    "None, with whatever blinks come naturally": lambda scene: scene.wearer(()),
    "A steady rhythm": _rhythmically,
    "A replay of a right answer": _by_replay,
    "Four of the five": lambda scene: scene.wearer(scene.own[1:]),
    "The five and one more": lambda scene: scene.wearer([*scene.own, scene.others[0]]),
}


def wrong_answers(material: Material, count: int) -> None:
    """Print how often each kind of wrong answer is read as a guess, and how often that guess passes."""
    calm = [(each, material.calm_eeg(each), QUICK) for each in material.scored_blinks("mindwave")]
    busy = [
        (each, material.busy_eeg(name), QUICK) for name in HEADSETS for each in material.scored_blinks(name)
    ]
    long = [
        (each, material.busy_eeg(name), Condition())
        for name in HEADSETS
        for each in material.scored_long_gestures(name)
    ]

    def cell(trials: Sequence[Trial]) -> str:
        guesses, passes = sum(trial.is_guess for trial in trials), sum(trial.passed for trial in trials)
        return f"{passes} / {guesses} / {len(trials)}"

    def row(name: str) -> list[str]:
        groups = (
            [Job(*each, count // len(group), _ANSWERS[name]) for each in group]
            for group in (calm, busy, long)
        )
        return [name, *(cell(pooled(jobs)) for jobs in groups)]

    columns = ["Passes / guesses / attempts", "Blinks, calm", "Blinks, busy", "Long gestures, busy"]
    print_table(columns, map(row, _ANSWERS))
