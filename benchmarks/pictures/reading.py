"""How often right answers pass as pictures, and how often anything else does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from authd.pictures import DECK
from benchmarks.pictures.assembly import Gestures, background, one_of
from benchmarks.pictures.kiosk import kiosk_with
from benchmarks.pictures.wearer import LONGEST_SECONDS, Condition, Wearer
from drivers.signal import Recording
from drivers.simulator import simulate
from models.answers.cues import LEAD_SECONDS

# From the secret and the other pictures in a random order, the ones to answer.
Answering = Callable[[list[str], list[str], np.random.Generator], Sequence[str]]

RIGHT = "The right pictures"
ANSWERS: dict[str, Answering] = {
    RIGHT: lambda own, _, __: own,
    "One wrong picture": lambda own, others, _: [*own[1:], others[0]],
    "Every picture": lambda _, __, ___: DECK,
    "None, so EEG alone": lambda _, __, ___: (),
    "A random guess": lambda own, _, chance: chance.choice(DECK, len(own), replace=False).tolist(),
    "Four of the five": lambda own, _, __: own[1:],
    "The five and one more": lambda own, others, _: [*own, others[0]],
}


@dataclass(frozen=True)
class Trial:
    passed: bool
    is_guess: bool
    seconds: float | None  # from the first cue; None if the signal was refused as poor
    repeats: int
    own_repeats: int


def try_answers(
    gestures: Gestures,
    people: Sequence[Sequence[Recording]],
    answers: str,
    condition: Condition,
    count: int,
    seed: int,
) -> list[Trial]:
    """Each trial draws a person's EEG. Pictures are required, so that the EEG cannot pass in their place."""
    chance, trials = np.random.default_rng(seed), []
    with kiosk_with(pictures="required", replay_check=False) as kiosk:
        secret = kiosk.enrol("user", [simulate(people[0][0].profile.headset, "user", 60, seed=0)])
        for _ in range(count):
            eeg = background(one_of(people, chance), LONGEST_SECONDS, chance)
            own, others = (
                chance.permutation(each).tolist() for each in (secret, sorted({*DECK} - {*secret}))
            )
            wearer = Wearer(eeg, gestures, ANSWERS[answers](own, others, chance), chance, condition)
            result, repeated = kiosk.challenge("user", wearer), wearer.seen[len(DECK) :]
            trials.append(
                Trial(
                    result is not None and "pictures" in result.factors,
                    result is not None and result.reason != "unclear_answers",
                    result.seconds_used - LEAD_SECONDS if result else None,
                    len(repeated),
                    sum(picture in secret for picture in repeated),
                )
            )
    return trials
